package irc

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/ergochat/irc-go/ircfmt"
	"github.com/ergochat/irc-go/ircmsg"
	"golang.org/x/text/encoding/charmap"

	"github.com/spiny-gateway/spiny/shared/channel/irc/irckind"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/message"
)

// decode turns a PRIVMSG into a message, if a person has just said it to the bot or in its room.
func (v *view) decode(account ids.Account, m ircmsg.Message) (message.Inbound, bool) {
	v.mu.Lock()
	defer v.mu.Unlock()
	nick, isPerson := irckind.NickOf(m.Source)
	target, text := param(m, 0), readable(nick, param(m, 1))
	room := v.find(target)
	if !isPerson || text == "" || v.same(nick, v.self.Name) || v.isService(nick) || v.replays.holds(m, room != nil) {
		return message.Inbound{}, false
	}
	mask := irckind.Fold(m.Source)
	inbound := message.Inbound{
		EventID: eventID(m),
		Origin:  message.Origin{Channel: irckind.Name, Account: account},
		Sender:  message.Sender{ID: ids.User(mask), Name: nick, Bot: m.HasTag("bot")},
		Text:    v.withoutAddress(text),
	}
	switch {
	case room != nil:
		inbound.Origin.Peer = message.Peer{Kind: message.Group, ID: ids.Chat(irckind.Fold(room.Name))}
		inbound.ChatTitle, inbound.Addressed = room.Name, v.mentionsSelf(text)
	case v.same(target, v.self.Name):
		inbound.Origin.Peer = message.Peer{Kind: message.Direct, ID: ids.Chat(mask)}
	default:
		// It went to a whole server, or to a room's operators, and an answer has no such place to go.
		return message.Inbound{}, false
	}
	inbound.ReplyTo = message.Address{Channel: irckind.Name, Account: account, Chat: inbound.Origin.Peer.ID}
	return inbound, true
}

// eventID is random unless the server gave an id. One id may serve a message to several rooms.
func eventID(m ircmsg.Message) string {
	_, id := m.GetTag("msgid")
	if id == "" {
		return rand.Text()
	}
	sum := sha256.Sum256([]byte(id + " " + param(m, 0)))
	return hex.EncodeToString(sum[:16])
}

// readable returns text without colours and controls. Of the requests that one client can make of
// another (CTCP), only "/me" is something said.
func readable(nick, text string) string {
	request, isRequest := strings.CutPrefix(text, "\x01")
	action, isAction := strings.CutPrefix(request, "ACTION ")
	switch {
	case isRequest && isAction:
		return "* " + nick + " " + plain(action)
	case isRequest:
		return ""
	default:
		return plain(text)
	}
}

func plain(text string) string {
	return strings.TrimSpace(irckind.OneLine(ircfmt.Strip(asUTF8(text))))
}

// asUTF8 repairs text. Without one proper sequence of several bytes it comes from an old client,
// which most likely writes Windows-1252. With one, it is UTF-8 that a server has cut short.
func asUTF8(text string) string {
	if utf8.ValidString(text) || strings.ContainsFunc(text, func(r rune) bool { return r > unicode.MaxASCII && r != utf8.RuneError }) {
		return strings.ToValidUTF8(text, "\uFFFD")
	}
	var decoded strings.Builder
	for _, b := range []byte(text) {
		decoded.WriteRune(charmap.Windows1252.DecodeByte(b))
	}
	return decoded.String()
}

func (v *view) mentionsSelf(text string) bool {
	inNick := func(r rune) bool {
		return unicode.IsLetter(r) && r < firstUnspacedScript || unicode.IsDigit(r) || strings.ContainsRune("-_[]\\`^{|}", r) ||
			strings.ContainsRune(v.self.Name, r)
	}
	for word := range strings.FieldsFuncSeq(text, func(r rune) bool { return !inNick(r) }) {
		if v.same(word, v.self.Name) {
			return true
		}
	}
	return false
}

// firstUnspacedScript is where Thai begins. It and later scripts, such as Chinese, set no space after a name.
const firstUnspacedScript = 0x0E00

// withoutAddress turns "bot: /status" into "/status". Clients keep a line that starts with a slash to themselves.
func (v *view) withoutAddress(text string) string {
	first, rest, _ := strings.Cut(text, " ")
	rest = strings.TrimSpace(rest)
	if strings.HasPrefix(rest, "/") && v.same(strings.Trim(first, "@:,"), v.self.Name) {
		return rest
	}
	return text
}
