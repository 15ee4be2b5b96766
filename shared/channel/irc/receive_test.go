package irc_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/shared/channel/irc/irckind"
	"github.com/spiny-gateway/spiny/shared/channel/irc/ircmock"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/message"
)

// hear returns the messages that lines from a server make.
func hear(t *testing.T, options ircmock.Options, settings *irckind.Settings, lines ...string) *holder {
	server := ircmock.New(t, options)
	h := connect(t, server, settings)
	server.Push(lines...)
	pass(0)
	equal(t, "dials", server.Dials(), 1)
	return h
}

func TestMessagesNameTheirPlaceAndSender(t *testing.T) {
	simulate(t, func(t *testing.T) {
		got := hear(t, ircmock.Options{}, botSettings(),
			":Alice!~A@Home PRIVMSG #ROOM :Bot: hi", "@bot :Alice!~A@Home PRIVMSG BOT :hi").messages()
		for i := range got {
			got[i].EventID, got[i].ReceivedAt = "", time.Time{}
		}
		const alice = "alice!~a@home"
		equal(t, "messages", got, []message.Inbound{{
			Origin:  message.Origin{Channel: "irc", Account: "default", Peer: message.Peer{Kind: message.Group, ID: "#room"}},
			ReplyTo: message.Address{Channel: "irc", Account: "default", Chat: "#room"},
			Sender:  message.Sender{ID: alice, Name: "Alice"}, ChatTitle: "#Room", Text: "Bot: hi", Addressed: true,
		}, {
			Origin:  message.Origin{Channel: "irc", Account: "default", Peer: message.Peer{Kind: message.Direct, ID: alice}},
			ReplyTo: message.Address{Channel: "irc", Account: "default", Chat: alice},
			Sender:  message.Sender{ID: alice, Name: "Alice", Bot: true}, Text: "hi",
		}})
	})
}

func TestTextAndMentions(t *testing.T) {
	type heard struct {
		Text      string
		Addressed bool
	}
	for said, want := range map[string]heard{
		"thanks, BOT!":                  {"thanks, BOT!", true},
		"@bot's turn":                   {"@bot's turn", true},
		"botさん":                         {"botさん", true},
		"robot bot_ bot2 [bot] boté":    {"robot bot_ bot2 [bot] boté", false},
		"bot: /status":                  {"/status", true},
		"@Bot,  /model fast":            {"/model fast", true},
		"other: /status":                {"other: /status", false},
		"\x02bot\x02: \x0304,01red\x0f": {"bot: red", true},
		"\x01ACTION pokes bot\x01":      {"* alice pokes bot", true},
		"\x01ACTION /reset":             {"* alice /reset", false},
		"caf\xe9 \x805":                 {"café €5", false},
		"日本\xe8\xaa":                    {"日本\uFFFD", false},
	} {
		t.Run(said, func(t *testing.T) {
			simulate(t, func(t *testing.T) {
				m := hear(t, ircmock.Options{}, botSettings(), ":alice!a@h PRIVMSG #room :"+said).messages()[0]
				equal(t, "message", heard{m.Text, m.Addressed}, want)
			})
		})
	}
}

func TestWhatNobodySaidToTheBotIsIgnored(t *testing.T) {
	simulate(t, func(t *testing.T) {
		h := hear(t, ircmock.Options{}, botSettings(),
			":alice!a@h NOTICE bot :a notice",
			":alice!a@h PRIVMSG bot :\x01VERSION\x01",
			":alice!a@h PRIVMSG bot :\x02 \x0f",
			":alice!a@h PRIVMSG @#room :for operators",
			":alice!a@h PRIVMSG $* :for everybody",
			":alice!a@h PRIVMSG #elsewhere :bot: hi",
			":bot!~bot@client.test PRIVMSG #room :an echo",
			":NickServ!s@services.test PRIVMSG bot :This nick is registered",
			":irc.test PRIVMSG bot :from the server",
			":al\xffce!a@h PRIVMSG bot :an id that cannot be stored",
			"", ":", "@", "PRIVMSG", ":alice!a@h PRIVMSG bot :a\x00b",
			":alice!a@h PRIVMSG bot :the only one")
		equal(t, "texts", h.texts(), []string{"the only one"})
	})
}

func TestTheServerSaysWhichNamesAreOne(t *testing.T) {
	for mapping, want := range map[string][]ids.Chat{"rfc1459": {"#a[b]", "alice!a@h"}, "ascii": nil} {
		t.Run(mapping, func(t *testing.T) {
			simulate(t, func(t *testing.T) {
				settings := botSettings()
				settings.Nick, settings.Rooms = "bot[1]", []irckind.Room{{Name: "#A[b]"}}
				var chats []ids.Chat
				for _, m := range hear(t, ircmock.Options{CaseMapping: mapping}, settings,
					":alice!a@h PRIVMSG #a{b} :hi", ":alice!a@h PRIVMSG bot{1} :hi").messages() {
					chats = append(chats, m.Origin.Peer.ID)
				}
				equal(t, "chats", chats, want)
			})
		})
	}
}

func TestOnlyARepeatedMessageIDRepeatsAnEventID(t *testing.T) {
	simulate(t, func(t *testing.T) {
		const line = ":alice!a@h PRIVMSG #room :hi"
		m := hear(t, ircmock.Options{}, botSettings(),
			"@msgid=1 "+line, "@msgid=1 "+line, "@msgid=1 :alice!a@h PRIVMSG bot :hi", "@msgid=2 "+line, line, line).messages()
		distinct := map[string]bool{}
		for _, m := range m {
			distinct[m.EventID] = true
		}
		equal(t, "the repeat's id", m[1].EventID, m[0].EventID)
		equal(t, "distinct ids", len(distinct), 5)
	})
}

func TestHistoryIsNotAnswered(t *testing.T) {
	const old, fresh = ":alice!a@h PRIVMSG #room :old", ":alice!a@h PRIVMSG #room :new"
	for name, c := range map[string]struct {
		capabilities, history, want []string
	}{
		"in a batch": {[]string{"batch"}, []string{"BATCH +h chathistory #room", "@batch=h " + old, "BATCH -h", fresh}, []string{"new", "new"}},
		"dated": {
			[]string{"server-time"},
			[]string{"@time=1999-12-31T23:59:59.000Z " + old, "@time=2000-01-01T00:00:00.000Z " + fresh}, []string{"new", "new"},
		},
		"announced": {nil, []string{":irc.test NOTICE #room :Replaying up to 5 lines of pre-join history", old}, []string{"new"}},
	} {
		t.Run(name, func(t *testing.T) {
			simulate(t, func(t *testing.T) {
				options := ircmock.Options{Capabilities: c.capabilities, Rooms: map[string]ircmock.Room{"#room": {History: c.history}}}
				// A server whose clock is behind may date a later line before the join.
				equal(t, "texts", hear(t, options, botSettings(), "@time=1999-12-31T23:59:59.000Z "+fresh).texts(), c.want)
			})
		})
	}
}

func TestMessagesOutlastAStoreOutageAndTheirConnection(t *testing.T) {
	simulate(t, func(t *testing.T) {
		server := ircmock.New(t, ircmock.Options{})
		h := connect(t, server, botSettings())
		h.breakStore(errors.New("the disk is full"))
		server.Push(":alice!a@h PRIVMSG bot :too early")
		pass(2 * time.Minute)
		server.Push(":alice!a@h PRIVMSG bot :one", ":alice!a@h PRIVMSG bot :two")
		pass(4 * time.Minute)
		equal(t, "dials", server.Dials(), 1)
		server.SetDown(true)
		h.breakStore(nil)
		pass(10 * time.Second)
		equal(t, "texts", h.texts(), []string{"one", "two"})
		equal(t, "losses logged", strings.Count(h.logged(), "lost an IRC message"), 1)
	})
}

func TestAFloodDuringAnOutageIsBounded(t *testing.T) {
	simulate(t, func(t *testing.T) {
		server := ircmock.New(t, ircmock.Options{})
		h := connect(t, server, botSettings())
		h.breakStore(errors.New("the disk is full"))
		for i := range 1500 {
			server.Push(fmt.Sprint(":alice!a@h PRIVMSG bot :", i))
			pass(0)
		}
		// What waits is still stored as the link stops.
		h.breakStore(nil)
		h.finish()
		equal(t, "stored and lost", []int{len(h.texts()), strings.Count(h.logged(), "lost an IRC message")}, []int{1001, 499})
	})
}
