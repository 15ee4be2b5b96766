package irc

import (
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"

	"github.com/ergochat/irc-go/ircmsg"

	"github.com/spiny-gateway/spiny/shared/channel/irc/irckind"
)

func FuzzServerLines(f *testing.F) {
	f.Add(":bot!u@h JOIN #room\n:alice!a@h PRIVMSG #room :\x0304bot: /status\xff")
	f.Add("005 bot CASEMAPPING=ascii CHANTYPES=\n:bot NICK\n396\nKICK\nINVITE\nBATCH\n:a!b@c PRIVMSG bot :\x01ACTION x")
	f.Add(":bot!u@h JOIN #other\n@msgid=1;time=x;batch=b :a!b@c PRIVMSG #other :x\n:x KICK #other bot\n:bot PART #room")
	f.Fuzz(func(t *testing.T, lines string) {
		v := newView(&irckind.Settings{Nick: "bot", NickServ: irckind.NickServ{Service: "NickServ"}, Rooms: []irckind.Room{{Name: "#room"}}})
		for line := range strings.Lines("001 bot\n" + lines) {
			m, err := ircmsg.ParseLine(line)
			if err != nil {
				continue
			}
			v.observe(m)
			for _, due := range v.roomsDue() {
				v.noteAttempt(due.Name, "refused")
			}
			inbound, ok := v.decode("default", m)
			if !ok {
				continue
			}
			chat := string(inbound.ReplyTo.Chat)
			if _, isMask := irckind.NickOf(chat); !isMask && !irckind.IsRoom(chat) {
				t.Errorf("%q would be answered at %q", line, chat)
			}
			if text := inbound.Text; text == "" || !utf8.ValidString(text) || strings.ContainsFunc(text, unicode.IsControl) {
				t.Errorf("%q gives the text %q", line, text)
			}
		}
	})
}

func FuzzLinesOf(f *testing.F) {
	f.Add("one two\r\nQUIT :three", uint8(10))
	f.Add(":日本語\x00\x01\xff\uFFFD", uint8(4))
	f.Add("!op mallory and !kick alice", uint8(20))
	f.Add("語", uint8(2))
	visible := func(text string) string { return strings.TrimSpace(strings.ReplaceAll(text, notACommand, "")) }
	f.Fuzz(func(t *testing.T, text string, budget uint8) {
		commands, _ := linesOf("#room", text, int(budget))
		var shown string
		for _, m := range commands {
			wire, err := m.Line()
			line, ok := strings.CutPrefix(strings.TrimSuffix(wire, "\r\n"), "PRIVMSG #room :")
			if err != nil || !ok || len(line) > int(budget) || !utf8.ValidString(line) || strings.ContainsFunc(line, unicode.IsControl) ||
				strings.HasPrefix(strings.TrimLeft(line, " "), "!") {
				t.Errorf("%q gives %q, %v", text, wire, err)
			}
			shown += line
		}
		if want := irckind.OneLine(text); commands != nil && visible(shown) != visible(want) {
			t.Errorf("%q shows as %q", want, shown)
		}
	})
}
