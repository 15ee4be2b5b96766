package irckind

import (
	"strings"
	"unicode"
	"unicode/utf8"
)

// maxNameBytes is RFC 1459's limit on a room's name, and far more than any server allows a nick.
const maxNameBytes = 200

// Fold gives a name the spelling that ids have. It lowers only ASCII letters, on which all servers
// agree: some take "[" and "{" for one letter, but on the others they tell two people apart.
func Fold(name string) string {
	folded := []byte(name)
	for i, b := range folded {
		if 'A' <= b && b <= 'Z' {
			folded[i] = b + 'a' - 'A'
		}
	}
	return string(folded)
}

// IsRoom reports whether name is one room, and nothing else to a server.
func IsRoom(name string) bool {
	return len(name) > 1 && strings.ContainsAny(name[:1], "#&+!") && isWord(name, ":")
}

// IsNick reports whether name is one person, and nothing else to a server.
func IsNick(name string) bool { return isWord(name, "!@*?:#&+$%~.") }

// NickOf returns the nick in a nick!user@host.
func NickOf(mask string) (nick string, ok bool) {
	nick, userHost, _ := strings.Cut(mask, "!")
	user, host, _ := strings.Cut(userHost, "@")
	return nick, IsNick(nick) && isWord(user, "") && isWord(host, "@")
}

// isWord reports whether s fits in one parameter of a command, is no list, and lacks the other characters.
func isWord(s, other string) bool {
	return s != "" && len(s) <= maxNameBytes && utf8.ValidString(s) && !strings.ContainsAny(s, ","+other) &&
		!strings.ContainsFunc(s, func(r rune) bool { return unicode.IsSpace(r) || unicode.IsControl(r) })
}

// OneLine makes text safe to send. Line breaks and tabs become spaces. Other control characters,
// with which a text could become a request to the reader's client, are dropped.
func OneLine(text string) string {
	return strings.Map(func(r rune) rune {
		switch {
		case unicode.IsControl(r) && unicode.IsSpace(r):
			return ' '
		case unicode.IsControl(r):
			return -1
		default:
			return r
		}
	}, text)
}
