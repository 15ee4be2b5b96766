package irc_test

import (
	"fmt"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/ergochat/irc-go/ircmsg"

	"github.com/spiny-gateway/spiny/shared/channel"
	"github.com/spiny-gateway/spiny/shared/channel/irc/irckind"
	"github.com/spiny-gateway/spiny/shared/channel/irc/ircmock"
)

func TestRepliesKeepTheirOrderWithinTheFloodLimit(t *testing.T) {
	simulate(t, func(t *testing.T) {
		server := ircmock.New(t, ircmock.Options{})
		server.Arrive("alice!a@home")
		server.Arrive("bot!x@elsewhere") // Claiming the nick costs too.
		h := connect(t, server, botSettings())
		var want []ircmock.Line
		for i := range 100 {
			chat := []string{"#room", "alice!a@home"}[i%2]
			equal(t, "outcome", h.send(chat, fmt.Sprint(i)), nil)
			want = append(want, ircmock.Line{To: strings.TrimSuffix(chat, "!a@home"), Text: fmt.Sprint(i)})
		}
		equal(t, "lines", server.Relayed(), want)
	})
}

func TestTextNeverBecomesACommand(t *testing.T) {
	simulate(t, func(t *testing.T) {
		server := ircmock.New(t, ircmock.Options{})
		h := connect(t, server, botSettings())
		for text, want := range map[string]string{
			"a\r\nQUIT :b":        "a  QUIT :b",
			"a\rPART #room":       "a PART #room",
			"a\nJOIN #other\x00b": "a JOIN #otherb",
			"\x01DCC SEND x\x01":  "DCC SEND x",
			":\x1b[2J\x07\u009b":  ":[2J",
		} {
			equal(t, "outcome", h.send("#room", text), nil)
			lines := server.Relayed()
			equal(t, "line", lines[len(lines)-1].Text, want)
		}
		failed(t, h.send("#room", "\x01\r\n"), channel.Permanent, "nothing that IRC can show")
		equal(t, "lines and dials", []int{len(server.Relayed()), server.Dials()}, []int{5, 1})
	})
}

func TestOnlyOneRoomOrPersonIsATarget(t *testing.T) {
	simulate(t, func(t *testing.T) {
		server := ircmock.New(t, ircmock.Options{Accounts: map[string]string{}})
		h := connect(t, server, botSettings())
		for _, to := range []string{
			"", "#room,alice", "alice,bob!b@h", "#room :x", "#room\r\nQUIT", "@#room", "$*", "*status", ":x", "alice@server",
			"#elsewhere", "NickServ", "chanserv!c@services.test",
		} {
			failed(t, h.send(to, "hello"), channel.Permanent, "")
		}
		equal(t, "lines", len(server.Received("PRIVMSG"))+len(server.Received("USERHOST")), 0)
	})
}

func TestALineIsNeverCutByTheServer(t *testing.T) {
	simulate(t, func(t *testing.T) {
		server, settings := ircmock.New(t, ircmock.Options{}), botSettings()
		room := "#" + strings.Repeat("r", 150)
		settings.Rooms = []irckind.Room{{Name: room}}
		h := connect(t, server, settings)
		// Services may give the bot a longer host at any time.
		cloak := strings.Repeat("h", 63)
		server.Configure(func(o *ircmock.Options) { o.Host = cloak })
		server.Push(":irc.test 396 bot " + cloak + " :is now your displayed host")
		pass(0)
		text := strings.Repeat("語", 116)
		equal(t, "outcome", h.send(room, text), nil)
		var shown string
		for _, line := range server.Relayed() {
			equal(t, "valid UTF-8", utf8.ValidString(line.Text), true)
			shown += line.Text
		}
		equal(t, "text", shown, text)
		failed(t, h.send(room, strings.Repeat(text, 10)), channel.Permanent, "does not fit")
	})
}

func TestAPrivateReplyWaitsForItsPersonAndReachesNoOther(t *testing.T) {
	simulate(t, func(t *testing.T) {
		server := ircmock.New(t, ircmock.Options{})
		h := connect(t, server, botSettings())
		const alice = "alice!~a@2001:db8::1"
		failed(t, h.send(alice, "one"), channel.Temporary, "alice is not on the server")
		server.Arrive("Alice!~A@2001:DB8::1")
		equal(t, "outcome", h.send(alice, "two"), nil)
		for _, other := range []string{"alice!~a@2001:db8::2", "alice!a@2001:db8::1"} {
			server.Arrive(other)
			failed(t, h.send(alice, "three"), channel.Permanent, "has passed to somebody other")
		}
		equal(t, "lines", server.Relayed(), []ircmock.Line{{To: "alice", Text: "two"}})
	})
}

func TestRefusalsAreLabelled(t *testing.T) {
	simulate(t, func(t *testing.T) {
		server := ircmock.New(t, ircmock.Options{Rooms: map[string]ircmock.Room{"#room": {Moderated: true}}})
		h := connect(t, server, botSettings())
		failed(t, h.send("#room", "hello"), channel.Permanent, "Cannot send to channel (404)")
		failed(t, h.send("nobody", "hello"), channel.Temporary, "No such nick (401)")

		server.Arrive("alice!a@home")
		answeredWith := func(line string) error {
			server.Break(on("PING", ircmock.Ignore))
			outcome := make(chan error)
			pass(5 * time.Second)
			go func() { outcome <- h.send("alice", "hello") }()
			pass(0)
			pings := server.Received("PING")
			server.Break(nil)
			server.Push(line, ":irc.test PONG irc.test "+strings.TrimPrefix(pings[len(pings)-1], "PING "))
			return <-outcome
		}
		failed(t, answeredWith(":irc.test 707 bot alice :Targets changing too fast"), channel.Throttled, "too fast")
		failed(t, answeredWith(":irc.test 716 bot alice :is in +g mode"), channel.Permanent, "+g mode")
		equal(t, "an absence", answeredWith(":irc.test 301 bot alice :Away"), nil)
	})
}

func TestOnlyALineThatLeftIsInDoubt(t *testing.T) {
	for name, c := range map[string]struct {
		fault func(ircmsg.Message) ircmock.Fault
		to    string
		want  channel.Failure
	}{
		"hang-up at the line":    {on("PRIVMSG", ircmock.HangUp), "#room", channel.Unknown},
		"hang-up after the line": {on("PING", ircmock.HangUp), "#room", channel.Unknown},
		"silence after the line": {on("PING", ircmock.Ignore), "#room", channel.Unknown},
		"hang-up at the look-up": {on("USERHOST", ircmock.HangUp), "alice!a@home", channel.Temporary},
		"silence at the look-up": {on("", ircmock.Ignore), "alice!a@home", channel.Temporary},
	} {
		t.Run(name, func(t *testing.T) {
			simulate(t, func(t *testing.T) {
				server := ircmock.New(t, ircmock.Options{})
				server.Arrive("alice!a@home")
				h := connect(t, server, botSettings())
				server.Break(c.fault)
				failed(t, h.send(c.to, "hello"), c.want, "")
				server.Break(nil)
				equal(t, "the next outcome", h.send(c.to, "again"), nil)
				equal(t, "dials", server.Dials(), 2)
			})
		})
	}
}

func TestAShutdownWaitsForTheSendUnderWay(t *testing.T) {
	simulate(t, func(t *testing.T) {
		server := ircmock.New(t, ircmock.Options{})
		server.Arrive("alice!a@home")
		h := connect(t, server, botSettings())
		server.Break(func(m ircmsg.Message) ircmock.Fault {
			if m.Command == "USERHOST" {
				h.stop()
			}
			return ircmock.None
		})
		equal(t, "outcome", h.send("alice!a@home", "hello"), nil)
		equal(t, "error", <-h.ended, nil)
		equal(t, "lines", len(server.Relayed()), 1)
	})
}
