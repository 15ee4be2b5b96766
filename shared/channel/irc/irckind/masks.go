package irckind

import (
	"cmp"
	"strings"
	"unicode"

	"github.com/spiny-gateway/spiny/internal/chat"
	"github.com/spiny-gateway/spiny/internal/setting"
	"github.com/spiny-gateway/spiny/shared/message"
)

const wildcards = "*?"

// mask is a nick!user@host, or a pattern for one. The parts are matched one by one, so that what a
// person chooses as a user name can never pass for the host.
type mask struct{ nick, user, host string }

// parseMask fills in "*" for the parts that "nick", "nick!user" and "nick@host" leave out.
func parseMask(text string) (mask, bool) {
	rest, host, hasHost := strings.Cut(text, "@")
	nick, user, hasUser := strings.Cut(rest, "!")
	ok := IsNick(strings.NewReplacer("*", "x", "?", "x").Replace(nick)) && (!hasUser || isWord(user, "")) && (!hasHost || isWord(host, "@"))
	return mask{nick, cmp.Or(user, "*"), cmp.Or(host, "*")}, ok
}

func (m mask) String() string { return m.nick + "!" + m.user + "@" + m.host }

// senderSyntax reads a hostmask. byNick allows one that rests on a nick alone, which anybody can take.
func senderSyntax(byNick bool) chat.SenderSyntax {
	return func(item setting.Cursor, text string) string {
		m, ok := parseMask(spell(text))
		switch {
		case !ok:
			item.Expected(`a hostmask such as "nick!user@host" or "*!*@host", or "*"; this entry admits nobody`)
		case matchesAll(m.nick) && matchesAll(m.user) && matchesAll(m.host):
			return chat.Any
		case isVague(m.nick) && isVague(m.user) && isVague(m.host):
			item.Warn(setting.KindSecurity, `this mask names nobody in particular, so it admits nobody; write "*" to admit everybody`)
		case byNick || !isVague(m.host):
			return m.String()
		default:
			item.Warn(setting.KindSecurity, `anybody can take a nick or a user name, so this entry admits nobody; write "nick!user@host", `+
				"or, for an account's own lists, set dangerouslyAllowNameMatching")
		}
		return ""
	}
}

// matchesAll reports whether a pattern matches every text that is not empty.
func matchesAll(pattern string) bool {
	return strings.Contains(pattern, "*") && len(strings.ReplaceAll(pattern, "*", "")) <= 1 && strings.Trim(pattern, wildcards) == ""
}

// isVague reports whether a pattern says no more than how a name is built, as "*.*" and "~*" do.
func isVague(pattern string) bool {
	return strings.ContainsAny(pattern, wildcards) &&
		!strings.ContainsFunc(pattern, func(r rune) bool { return unicode.IsLetter(r) || unicode.IsDigit(r) })
}

func covers(entry string, sender message.Sender) bool {
	nick, isMask := NickOf(string(sender.ID))
	if !isMask || !strings.ContainsAny(entry, wildcards) {
		return false
	}
	user, host, _ := strings.Cut(string(sender.ID[len(nick)+1:]), "@")
	pattern, ok := parseMask(entry)
	return ok && matches(pattern.nick, nick) && matches(pattern.user, user) && matches(pattern.host, host)
}

// matches knows only * and ?. Brackets, backslashes and slashes are ordinary in nicks and hosts,
// which rules out [path.Match]. It takes at most the product of the two lengths in steps.
func matches(glob, text string) bool {
	pattern, name := []rune(glob), []rune(text)
	p, n, star, resume := 0, 0, -1, 0
	for n < len(name) {
		switch {
		case p < len(pattern) && pattern[p] == '*':
			star, resume = p, n
			p++
		case p < len(pattern) && (pattern[p] == '?' || pattern[p] == name[n]):
			p, n = p+1, n+1
		case star >= 0:
			resume++
			p, n = star+1, resume
		default:
			return false
		}
	}
	return strings.Trim(string(pattern[p:]), "*") == ""
}
