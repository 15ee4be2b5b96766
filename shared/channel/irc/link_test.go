package irc_test

import (
	"strings"
	"testing"
	"time"

	"github.com/ergochat/irc-go/ircmsg"

	"github.com/spiny-gateway/spiny/internal/link"
	"github.com/spiny-gateway/spiny/shared/channel"
	"github.com/spiny-gateway/spiny/shared/channel/irc/irckind"
	"github.com/spiny-gateway/spiny/shared/channel/irc/ircmock"
	"github.com/spiny-gateway/spiny/shared/secret"
)

// on applies a fault to one command, or to all if it is empty.
func on(command string, fault ircmock.Fault) func(ircmsg.Message) ircmock.Fault {
	return func(m ircmsg.Message) ircmock.Fault {
		if command == "" || m.Command == command {
			return fault
		}
		return ircmock.None
	}
}

func TestAnIdleConnectionLastsAndEndsWithAQuit(t *testing.T) {
	simulate(t, func(t *testing.T) {
		server := ircmock.New(t, ircmock.Options{})
		h := connect(t, server, botSettings())
		pass(time.Hour)
		equal(t, "status", h.status(), link.Status{Identity: "bot"})
		equal(t, "dials", server.Dials(), 1)
		h.finish()
		equal(t, "farewell", server.Received("QUIT"), []string{"QUIT"})
	})
}

func TestReconnectionBacksOff(t *testing.T) {
	simulate(t, func(t *testing.T) {
		server := ircmock.New(t, ircmock.Options{})
		h := connect(t, server, botSettings())
		server.SetDown(true)
		pass(time.Hour)
		contains(t, "trouble", h.status().Trouble, "irc.test:6667", "connection refused", "check host and port")
		if dials := server.Dials(); dials < 25 || dials > 40 {
			t.Errorf("%d attempts in an hour, want one about every two minutes", dials)
		}
		server.SetDown(false)
		pass(10 * time.Minute)
		equal(t, "status", h.status(), link.Status{Identity: "bot"})

		// A connection that lasted is followed at once by the next.
		server.SetDown(true)
		server.SetDown(false)
		pass(2 * time.Second)
		equal(t, "in the room", server.InRoom("#room"), true)
	})
}

func TestASilentServerIsLeft(t *testing.T) {
	simulate(t, func(t *testing.T) {
		server := ircmock.New(t, ircmock.Options{})
		h := connect(t, server, botSettings())
		server.Break(on("", ircmock.Ignore))
		pass(55 * time.Second)
		contains(t, "trouble", h.status().Trouble, "stopped answering")
		pass(time.Minute)
		contains(t, "trouble", h.status().Trouble, "did not welcome the bot")
		server.Break(nil)
		pass(2 * time.Minute)
		equal(t, "in the room", server.InRoom("#room"), true)
	})
}

func TestAHangUpAtAnyLineIsSurvived(t *testing.T) {
	for _, command := range []string{"PASS", "CAP", "NICK", "USER", "AUTHENTICATE", "PING", "JOIN"} {
		t.Run(command, func(t *testing.T) {
			simulate(t, func(t *testing.T) {
				server := ircmock.New(t, ircmock.Options{Password: "sesame", Capabilities: []string{"sasl"}, Accounts: map[string]string{"bot": "pw"}})
				server.Break(on(command, ircmock.HangUp))
				settings := withAccount("pw")
				settings.Password = secret.New("sesame")
				h := connect(t, server, settings)
				contains(t, "trouble", h.status().Trouble, "the connection broke")
				server.Break(nil)
				equal(t, "outcome", h.send("#room", "hello"), nil)
				equal(t, "account", server.Account(), "bot")
			})
		})
	}
}

func TestStoppingDoesNotWaitForASilentServer(t *testing.T) {
	for _, command := range []string{"USER", "PING", "QUIT"} {
		t.Run(command, func(t *testing.T) {
			simulate(t, func(t *testing.T) {
				server := ircmock.New(t, ircmock.Options{})
				server.Break(on(command, ircmock.Ignore))
				h := connect(t, server, botSettings())
				start := time.Now()
				h.finish()
				if took := time.Since(start); took > time.Second {
					t.Errorf("stopping took %s", took)
				}
			})
		})
	}
}

func TestATakenNickIsRegained(t *testing.T) {
	simulate(t, func(t *testing.T) {
		server := ircmock.New(t, ircmock.Options{})
		server.Arrive("bot!x@elsewhere")
		server.Arrive("bot_!x@elsewhere")
		h := connect(t, server, botSettings())
		pass(5 * time.Minute)
		equal(t, "status", h.status(), link.Status{Identity: "bot2"})
		server.Push(":alice!a@h PRIVMSG #room :bot: hi", ":alice!a@h PRIVMSG #room :bot2: hi")
		server.Leave("bot")
		pass(30 * time.Second)
		equal(t, "status", h.status(), link.Status{Identity: "bot"})
		server.Push(":alice!a@h PRIVMSG #room :bot: hi")
		pass(0)
		m := h.messages()
		equal(t, "addressed", []bool{m[0].Addressed, m[1].Addressed, m[2].Addressed}, []bool{false, true, true})
	})
}

func TestANickThatServicesHoldIsRegained(t *testing.T) {
	simulate(t, func(t *testing.T) {
		server := ircmock.New(t, ircmock.Options{Held: "bot"})
		h := connect(t, server, botSettings())
		equal(t, "status", h.status(), link.Status{Identity: "bot_"})
		server.Configure(func(o *ircmock.Options) { o.Held = "" })
		pass(time.Minute)
		equal(t, "status", h.status(), link.Status{Identity: "bot"})
	})
}

func TestANickIsClaimedWhenItsHolderQuits(t *testing.T) {
	simulate(t, func(t *testing.T) {
		server := ircmock.New(t, ircmock.Options{})
		server.Arrive("bot!x@elsewhere")
		h := connect(t, server, botSettings())
		server.Leave("bot")
		server.Push(":BOT!x@elsewhere QUIT :Ping timeout")
		pass(time.Second)
		equal(t, "identity", h.status().Identity, "bot")
	})
}

func TestARoomThatRefusesHoldsUpNoOther(t *testing.T) {
	simulate(t, func(t *testing.T) {
		server := ircmock.New(t, ircmock.Options{Rooms: map[string]ircmock.Room{"#locked": {Key: "k3y"}, "#keyed": {Key: "k3y"}}})
		settings := botSettings()
		settings.Rooms = []irckind.Room{{Name: "#locked"}, {Name: "&local"}, {Name: "#keyed", Key: secret.New("k3y")}}
		h := connect(t, server, settings)
		equal(t, "outcome", h.send("#keyed", "hello"), nil)
		failed(t, h.send("#locked", "hello"), channel.Temporary, "put the room's key after its name")
		failed(t, h.send("&local", "hello"), channel.Temporary, "no rooms that start with &")
		contains(t, "log", h.logged(), "cannot join an IRC room", "#locked")
		pass(time.Hour)
		if tries := len(server.Received("JOIN #locked")); tries > 15 {
			t.Errorf("%d attempts in an hour", tries)
		}
		server.Configure(func(o *ircmock.Options) { delete(o.Rooms, "#locked") })
		server.Push(":op!op@h INVITE bot #locked", ":op!op@h INVITE bot #other")
		pass(5 * time.Second)
		equal(t, "in the rooms", []bool{server.InRoom("#locked"), server.InRoom("#other")}, []bool{true, false})
	})
}

func TestAKickIsFollowedByAPauseThatGrows(t *testing.T) {
	simulate(t, func(t *testing.T) {
		server := ircmock.New(t, ircmock.Options{})
		h := connect(t, server, botSettings())
		for _, pause := range []time.Duration{4 * time.Second, 8 * time.Second, 16 * time.Second} {
			server.Kick("#room", "enough")
			pass(pause - time.Second)
			failed(t, h.send("#room", "hello"), channel.Temporary, "kicked by op: enough")
			pass(time.Second)
			equal(t, "outcome", h.send("#room", "hello"), nil)
		}
	})
}

func TestManyRoomsAreJoinedWithinTheFloodLimit(t *testing.T) {
	simulate(t, func(t *testing.T) {
		server := ircmock.New(t, ircmock.Options{})
		settings := botSettings()
		for i := range 20 {
			settings.Rooms = append(settings.Rooms, irckind.Room{Name: "#" + strings.Repeat("r", i+1)})
		}
		equal(t, "outcome", connect(t, server, settings).send("#"+strings.Repeat("r", 20), "hello"), nil)
	})
}
