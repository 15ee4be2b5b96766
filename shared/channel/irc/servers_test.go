//go:build irc

package irc_test

import (
	"fmt"
	"net"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/channel"
	"github.com/spiny-gateway/spiny/shared/channel/irc"
	"github.com/spiny-gateway/spiny/shared/channel/irc/irckind"
	"github.com/spiny-gateway/spiny/shared/channel/irc/irctest"
	"github.com/spiny-gateway/spiny/shared/secret"
)

// settingsFor puts the bot on a real server.
func settingsFor(t *testing.T, server *irctest.Server) *irckind.Settings {
	authority, err := os.ReadFile(server.CAFile)
	testkit.Must(t, err)
	settings := botSettings()
	settings.Host, settings.Port, settings.TLS, settings.CA = irctest.Host, server.TLSPort, true, string(authority)
	return settings
}

func dial(t *testing.T, settings *irckind.Settings) *holder {
	return newHolder(t).run(irc.OpenOver(settings, new(net.Dialer).DialContext))
}

func (h *holder) await(what string, done func() bool) {
	h.t.Helper()
	for deadline := time.Now().Add(90 * time.Second); !done(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			h.t.Fatalf("gave up waiting for %s; the status is %+v", what, h.status())
		}
	}
}

func (h *holder) awaitTrouble(part string) {
	h.t.Helper()
	h.await(part, func() bool { return strings.Contains(h.status().Trouble, part) })
}

func (h *holder) awaitMessages(n int) {
	h.t.Helper()
	h.await(fmt.Sprint(n, " messages"), func() bool { return len(h.messages()) >= n })
}

func TestRealTLSIsVerified(t *testing.T) {
	t.Parallel()
	irctest.OnBoth(t, func(t *testing.T, daemon irctest.Daemon) {
		server := irctest.Start(t, irctest.Options{Daemon: daemon})
		distrusting, misnamed, open := settingsFor(t, server), settingsFor(t, server), settingsFor(t, server)
		distrusting.CA, misnamed.Host = "", "localhost"
		dial(t, distrusting).awaitTrouble("caFile")
		dial(t, misnamed).awaitTrouble("is not trusted")
		equal(t, "the bot is online", server.Connect("alice").Online("bot"), false)

		open.TLS, open.Port = false, server.Port
		equal(t, "outcome in clear text", dial(t, open).send("#room", "hello"), nil)
	})
}

func TestRealServerPasswords(t *testing.T) {
	t.Parallel()
	irctest.OnBoth(t, func(t *testing.T, daemon irctest.Daemon) {
		server := irctest.Start(t, irctest.Options{Daemon: daemon, Password: "sesame"})
		wrong, right := settingsFor(t, server), settingsFor(t, server)
		wrong.Password, right.Password = secret.New("barley"), secret.New("sesame")
		refused := dial(t, wrong)
		refused.awaitTrouble("check password")
		refused.stop()
		equal(t, "outcome", dial(t, right).send("#room", "hello"), nil)
	})
}

func TestRealServices(t *testing.T) {
	t.Parallel()
	for name, noSASL := range map[string]bool{"SASL": false, "NickServ": true} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			server := irctest.Start(t, irctest.Options{Daemon: irctest.InspIRCd, Services: true, NoSASL: noSASL})
			alice := server.Connect("alice")
			alice.Join("#room")
			alice.Do("MODE", "#room", "+R") // Only those with an account may enter.
			settings := settingsFor(t, server)
			settings.NickServ.Password, settings.NickServ.RegisterEmail = secret.New("r1ght"), "bot@irc.test"
			h := newHolder(t)
			logsInAs := func(nick string) {
				t.Helper()
				equal(t, "outcome", h.run(irc.OpenOver(settings, new(net.Dialer).DialContext)).send("#room", "hello"), nil)
				equal(t, "speaker", alice.Hear().From, nick)
				equal(t, "account", alice.Account(nick), "bot")
				h.finish()
			}
			logsInAs("bot") // by registering
			logsInAs("bot")
			clear(h.state)
			logsInAs("bot") // though it has forgotten that it registered
			squatter := server.Connect("bot")
			logsInAs("bot_")
			squatter.Quit()
			equal(t, "a login went unconfirmed", strings.Contains(h.logged(), "did not confirm"), false)

			settings.NickServ.Password = secret.New("wr0ng")
			refusal := h.run(irc.OpenOver(settings, new(net.Dialer).DialContext)).failure()
			contains(t, "error", refusal, name, "refused")
			if said := refusal + h.logged(); strings.Contains(said, "r1ght") || strings.Contains(said, "wr0ng") {
				t.Errorf("a password shows in %s", said)
			}
		})
	}
}

func TestRealNickAndRoomsAreWonBack(t *testing.T) {
	t.Parallel()
	irctest.OnBoth(t, func(t *testing.T, daemon irctest.Daemon) {
		server := irctest.Start(t, irctest.Options{Daemon: daemon})
		alice, squatter := server.Connect("alice"), server.Connect("bot")
		alice.Join("#room")
		squatter.Join("#room")
		alice.Do("MODE", "#room", "+k", "k3y")
		settings := settingsFor(t, server)
		settings.Rooms[0].Key = secret.New("k3y")
		h := dial(t, settings)
		alice.AwaitMember("#room", "bot_")
		squatter.Quit()
		h.await("the nick", func() bool { return h.status().Identity == "bot" })

		alice.Do("KICK", "#room", "bot", "out")
		alice.AwaitMember("#room", "bot")
		alice.Do("MODE", "#room", "+m")
		failed(t, h.send("#room", "muted"), channel.Permanent, "(404)")
		failed(t, h.send("nobody", "hello"), channel.Temporary, "(401)")
		alice.Do("MODE", "#room", "-m")
		equal(t, "outcome", h.send("#room", "back"), nil)
		equal(t, "lines", alice.Unheard(), []irctest.Line{{From: "bot", To: "#room", Text: "back"}})
	})
}

func TestRealPrivateRepliesReachOnlyTheirPerson(t *testing.T) {
	t.Parallel()
	irctest.OnBoth(t, func(t *testing.T, daemon irctest.Daemon) {
		server := irctest.Start(t, irctest.Options{Daemon: daemon})
		h, alice := dial(t, settingsFor(t, server)), server.ConnectAs("Alice[m]", "al")
		alice.AwaitOnline("bot")
		alice.Do("AWAY", "back soon")
		alice.Say("bot", "hello")
		h.awaitMessages(1)
		chat := string(h.messages()[0].ReplyTo.Chat)
		equal(t, "outcome", h.send(chat, "one"), nil)
		equal(t, "line", alice.Hear().Text, "one")
		alice.Quit()
		failed(t, h.send(chat, "two"), channel.Temporary, "is not on the server")
		mallory := server.ConnectAs("Alice[m]", "mallory")
		failed(t, h.send(chat, "two"), channel.Permanent, "has passed to somebody other")
		equal(t, "what the new holder saw", mallory.Unheard(), nil)
	})
}

func TestRealFloodAndLengthLimitsAreKept(t *testing.T) {
	t.Parallel()
	irctest.OnBoth(t, func(t *testing.T, daemon irctest.Daemon) {
		server := irctest.Start(t, irctest.Options{Daemon: daemon, FloodLimits: true})
		settings, alice := settingsFor(t, server), server.Connect("alice")
		alice.Join("#room")
		settings.Nick = strings.Repeat("b", 30)
		h := dial(t, settings)
		// Each is too long for one line, so that the link has to fill one.
		var sent, shown string
		for i := range 6 {
			text := strings.Repeat("x", i) + strings.Repeat("🦞", 130)
			equal(t, "outcome", h.send("#room", text), nil)
			sent += text
		}
		for range 12 {
			shown += alice.Hear().Text
		}
		equal(t, "text", shown, sent)
		equal(t, "a reconnection", strings.Contains(h.logged(), "reconnecting"), false)
	})
}

func TestRealHistoryIsNotAnswered(t *testing.T) {
	t.Parallel()
	server := irctest.Start(t, irctest.Options{Daemon: irctest.InspIRCd})
	alice, late := server.Connect("alice"), server.Connect("late")
	alice.Join("#room")
	alice.Do("MODE", "#room", "+H", "10:3600")
	alice.Say("#room", "bot: old")
	late.Join("#room")
	equal(t, "what the server replays", late.Hear().Text, "bot: old")

	h := dial(t, settingsFor(t, server))
	alice.AwaitMember("#room", "bot")
	alice.Say("#room", "bot: new")
	h.awaitMessages(1)
	equal(t, "texts", h.texts(), []string{"bot: new"})
}
