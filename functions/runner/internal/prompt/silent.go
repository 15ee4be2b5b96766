package prompt

import (
	"slices"
	"strings"
	"unicode"
)

// SilentToken is the reply with which a model chooses to say nothing.
const SilentToken = "NO_REPLY"

const skipToken = "ANNOUNCE_SKIP" //nolint:gosec // a word for models, not a credential

// silentTokens adds those that workspace files teach for heartbeats and talk between agents.
var silentTokens = []string{SilentToken, "HEARTBEAT_OK", skipToken, "REPLY_SKIP"}

// IsSilent reports whether the reply is a silent token and nothing else, allowing for the case,
// emphasis and full stop that models add. A reply that merely mentions a token is not silent.
func IsSilent(reply string) bool { return slices.Contains(silentTokens, asToken(reply)) }

// MayBeSilent reports whether a reply that begins with soFar can still turn out silent.
func MayBeSilent(soFar string) bool {
	start := asToken(strings.TrimSuffix(soFar, `\`))
	return slices.ContainsFunc(silentTokens, func(token string) bool { return strings.HasPrefix(token, start) })
}

// SkipsAnnounce reports whether a sub-agent's reply asks that its parent not be told.
func SkipsAnnounce(reply string) bool { return asToken(reply) == skipToken }

func asToken(text string) string {
	return strings.ToUpper(strings.TrimFunc(strings.ReplaceAll(text, `\_`, "_"), func(r rune) bool {
		return unicode.IsSpace(r) || unicode.Is(unicode.Cf, r) || strings.ContainsRune("*_`~.。", r)
	}))
}
