package prompt

import (
	"strings"
	"unicode"
)

// SilentToken is the reply with which a model chooses to say nothing.
const SilentToken = "NO_REPLY"

// IsSilent reports whether the reply is [SilentToken] and nothing else, allowing for the case,
// emphasis and full stop that models add. A reply that merely mentions the token is not silent.
func IsSilent(reply string) bool {
	bare := strings.TrimFunc(reply, func(r rune) bool {
		return unicode.IsSpace(r) || strings.ContainsRune("*_`~.。", r)
	})
	return strings.EqualFold(bare, SilentToken) || strings.EqualFold(bare, `NO\_REPLY`)
}
