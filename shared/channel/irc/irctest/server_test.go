//go:build irc

package irctest_test

import (
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/shared/channel/irc/irctest"
)

func TestPeopleMeetBeforeAndAfterARestart(t *testing.T) {
	t.Parallel()
	irctest.OnBoth(t, func(t *testing.T, daemon irctest.Daemon) {
		server := irctest.Start(t, irctest.Options{Daemon: daemon, Password: "sesame"})
		for range 2 {
			alice, bob := server.Connect("alice"), server.Connect("bob")
			alice.Join("#room")
			bob.Join("#room")
			alice.AwaitMember("#room", "bob")
			bob.Say("#room", "hello")
			harness.Equal(t, "line", alice.Hear(), irctest.Line{From: "bob", To: "#room", Text: "hello"})
			harness.Contains(t, "mask", bob.Mask(), "bob!", "bob@127.0.0.1")
			bob.Quit()
			harness.Equal(t, "bob is online", alice.Online("bob"), false)
			server.Stop()
			server.Resume()
		}
	})
}

func TestServicesKeepAccounts(t *testing.T) {
	t.Parallel()
	alice := irctest.Start(t, irctest.Options{Daemon: irctest.InspIRCd, Services: true}).Connect("alice")
	harness.Equal(t, "account at first", alice.Account("alice"), "")
	alice.Register("a-long-password")
	harness.Equal(t, "account", alice.Account("alice"), "alice")
}
