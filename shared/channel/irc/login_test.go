package irc_test

import (
	"strings"
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/internal/link"
	"github.com/spiny-gateway/spiny/shared/channel/irc"
	"github.com/spiny-gateway/spiny/shared/channel/irc/irckind"
	"github.com/spiny-gateway/spiny/shared/channel/irc/ircmock"
	"github.com/spiny-gateway/spiny/shared/secret"
)

func withAccount(password string) *irckind.Settings {
	settings := botSettings()
	settings.NickServ.Password = secret.New(password)
	return settings
}

// eachLogin runs a test on a network with SASL, and on two that leave the bot to NickServ.
func eachLogin(t *testing.T, test func(t *testing.T, server *ircmock.Server, sasl bool)) {
	for _, offer := range []string{"sasl=EXTERNAL,PLAIN", "sasl=EXTERNAL", "batch"} {
		t.Run(offer, func(t *testing.T) {
			simulate(t, func(t *testing.T) {
				options := ircmock.Options{Capabilities: []string{offer}, Accounts: map[string]string{"bot": "r1ght"}}
				test(t, ircmock.New(t, options), strings.Contains(offer, "PLAIN"))
			})
		})
	}
}

func TestLoggingInComesBeforeJoining(t *testing.T) {
	eachLogin(t, func(t *testing.T, server *ircmock.Server, sasl bool) {
		newHolder(t).run(irc.OpenOver(withAccount("r1ght"), server.Dial))
		for range 100 {
			if pass(100 * time.Millisecond); server.InRoom("#room") {
				equal(t, "account", server.Account(), "bot")
			}
		}
		equal(t, "in the room", server.InRoom("#room"), true)
		equal(t, "NickServ was left alone", len(server.Received("PRIVMSG NickServ")) == 0, sasl)
	})
}

func TestASpareNickLogsInToTheSameAccount(t *testing.T) {
	eachLogin(t, func(t *testing.T, server *ircmock.Server, _ bool) {
		server.Arrive("bot!x@elsewhere")
		equal(t, "status", connect(t, server, withAccount("r1ght")).status(), link.Status{Identity: "bot_"})
		equal(t, "account", server.Account(), "bot")
	})
}

func TestAWrongAccountPasswordEndsTheLinkAndStaysSecret(t *testing.T) {
	eachLogin(t, func(t *testing.T, server *ircmock.Server, _ bool) {
		h := connect(t, server, withAccount("wr0ng"))
		said := h.failure()
		contains(t, "error", said, "refused", "check nick")
		if said += h.logged() + h.status().Trouble; strings.Contains(said, "wr0ng") {
			t.Errorf("the password shows in %s", said)
		}
		equal(t, "dials and joins", []int{server.Dials(), len(server.Received("JOIN"))}, []int{1, 0})
	})
}

func TestServicesThatAreDownAreWaitedFor(t *testing.T) {
	eachLogin(t, func(t *testing.T, server *ircmock.Server, _ bool) {
		server.Configure(func(o *ircmock.Options) { o.Accounts = nil })
		h := connect(t, server, withAccount("r1ght"))
		if h.status().Trouble == "" || len(server.Received("JOIN")) > 0 {
			t.Errorf("the bot went on without its account: %+v", h.status())
		}
		server.Configure(func(o *ircmock.Options) { o.Accounts = map[string]string{"bot": "r1ght"} })
		equal(t, "outcome", h.send("#room", "hello"), nil)
		equal(t, "account", server.Account(), "bot")
	})
}

func TestANickIsRegisteredOnce(t *testing.T) {
	eachLogin(t, func(t *testing.T, server *ircmock.Server, _ bool) {
		settings := withAccount("r1ght")
		settings.Nick, settings.NickServ.RegisterEmail = "fresh", "bot@example.org"
		h := newHolder(t)
		for range 2 {
			h.run(irc.OpenOver(settings, server.Dial))
			equal(t, "outcome", h.send("#room", "hello"), nil)
			equal(t, "account", server.Account(), "fresh")
			h.finish()
		}
		equal(t, "requests", server.Received("PRIVMSG NickServ :REGISTER"), []string{"PRIVMSG NickServ :REGISTER r1ght bot@example.org"})

		// Once the account is known to exist, a refusal can only mean a wrong password.
		settings.NickServ.Password = secret.New("wr0ng")
		contains(t, "error", h.run(irc.OpenOver(settings, server.Dial)).failure(), "refused")
		equal(t, "requests", len(server.Received("PRIVMSG NickServ :REGISTER")), 1)
	})
}

func TestRegisteringANickThatHasAnAccountLogsIn(t *testing.T) {
	eachLogin(t, func(t *testing.T, server *ircmock.Server, _ bool) {
		settings := withAccount("r1ght")
		settings.NickServ.RegisterEmail = "bot@example.org"
		connect(t, server, settings)
		equal(t, "account", server.Account(), "bot")
	})
}

func TestANickServThatSaysNothingIsWarnedOf(t *testing.T) {
	simulate(t, func(t *testing.T) {
		server := ircmock.New(t, ircmock.Options{})
		server.Arrive("NickServ!s@services.test")
		h := connect(t, server, withAccount("r1ght"))
		server.Push(":mallory!m@h NOTICE bot :Invalid password")
		equal(t, "outcome", h.send("#room", "hello"), nil)
		contains(t, "log", h.logged(), "may not be identified")
	})
}

func TestWhatOnlyAPersonCanMendEndsTheLink(t *testing.T) {
	for advice, edit := range map[string]func(*irckind.Settings){
		"check password":      func(s *irckind.Settings) { s.Password = secret.New("wrong") },
		"choose another nick": func(s *irckind.Settings) { s.Nick = "1bot" },
	} {
		t.Run(advice, func(t *testing.T) {
			simulate(t, func(t *testing.T) {
				server, settings := ircmock.New(t, ircmock.Options{Password: "sesame"}), botSettings()
				edit(settings)
				contains(t, "error", connect(t, server, settings).failure(), advice)
				equal(t, "dials", server.Dials(), 1)
			})
		})
	}
}

func TestALineBreakInASettingReachesNoServer(t *testing.T) {
	simulate(t, func(t *testing.T) {
		server, settings := ircmock.New(t, ircmock.Options{}), botSettings()
		settings.Realname = "Spiny\r\nJOIN #other"
		contains(t, "trouble", connect(t, server, settings).status().Trouble, "cannot send USER")
		equal(t, "lines", len(server.Received("")), 0)
	})
}
