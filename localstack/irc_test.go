//go:build emulator

package localstack

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/internal/test/mock/modelmock"
	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/channel/irc/irctest"
)

var moderator = declare(agent{id: "moderator", files: map[string]string{"SOUL.md": "You look after the room."}})

func TestASecondConnectorFinishesTheIRCReplyThatAKilledOneOwed(t *testing.T) {
	const room, session = "#ops", "agent:moderator:irc:group:#ops"
	s := use(t, moderator)
	server := irctest.Start(t, irctest.Options{Daemon: irctest.NgIRCd})
	alice := server.Connect("alice")
	alice.Join(room)
	s.Configure(server.Config("spiny", room), `{channels: {irc: {groupPolicy: "open"}}}`, bindings(`{agentId: "moderator", match: {channel: "irc"}}`))
	defer func() {
		s.Configure(`{channels: {irc: null}}`, bindings())
		s.Run(onStack("push")...)
	}()
	push := s.Spawn(onStack("push")...)
	push.Succeed()
	harness.Contains(t, "warnings", push.Stderr(), "irc/default needs a connector")
	shared.restartFunctions(t)
	harness.Equal(t, "the connection before any connector", s.connectionOf("irc"), connection{})

	first := s.connect()
	alice.AwaitMember(room, "spiny")
	second := s.connect()
	second.WaitLog("standing by")
	s.awaitHolder("irc", first)

	alice.Say(room, "spiny: hello")
	reply := alice.Hear()
	harness.Are(t, "the reply's sender and place", []string{reply.From, reply.To}, "spiny", room)
	harness.Contains(t, "the reply", reply.Text, "re: ", "hello")
	asked := s.Model.Requests()[len(s.Model.Requests())-1]
	harness.Contains(t, "the prompt", asked.System, "You look after the room.")

	// The link paces its lines, so most of these are still owed when the first has arrived.
	var lines []string
	for i := range 12 {
		lines = append(lines, fmt.Sprint("line ", i))
	}
	s.Answer(strings.Replace(harness.Said(asked.LastUserText()), "hello", "count", 1), modelmock.Text(strings.Join(lines, "\n\n")))
	alice.Say(room, "spiny: count")
	heard := []string{alice.Hear().Text}
	first.Signal(syscall.SIGKILL)
	first.Wait()
	s.Wait("the server to miss the bot", func() bool { return !alice.Online("spiny") })
	for _, line := range alice.Unheard() {
		heard = append(heard, line.Text)
	}
	if len(heard) >= len(lines) {
		t.Fatalf("nothing was owed at the kill: %q", heard)
	}

	for heard[len(heard)-1] != lines[len(lines)-1] {
		heard = append(heard, alice.Hear().Text)
	}
	harness.Are(t, "the reply, without doubles", slices.Compact(slices.Clone(heard)), lines...)
	if len(heard) > len(lines)+1 {
		t.Errorf("more than the one line in hand came twice: %q", heard)
	}
	s.awaitHolder("irc", second)
	type traced struct{ State, Summary string }
	s.Wait("the trace to show both replies delivered", func() bool {
		found := harness.JSON[struct{ Messages []traced }](s.Spiny, onStack("trace", "--session", session)...)
		return slices.Equal(found.Messages, []traced{{"done", "Replied."}, {"done", "Replied."}})
	})

	second.Signal(syscall.SIGTERM)
	harness.Equal(t, "exit status", second.Wait(), 0)
	harness.Lacks(t, "the connectors' logs", first.Stderr()+second.Stderr(), "ERROR")
	harness.Equal(t, "the connection after a clean stop", s.connectionOf("irc"), connection{})
	harness.Are(t, "lines after the end", alice.Unheard())
}

type connection struct {
	Held                      bool
	Holder, Identity, Trouble string
}

// connectionOf returns what `spiny channels status` says of a channel's one account.
func (v view) connectionOf(channel string) connection {
	v.t.Helper()
	type account struct {
		Channel    string
		Connection *connection
	}
	status := v.Spawn(onStack("channels", "status", "--json")...)
	status.Wait() // It fails while a connection is in trouble.
	var accounts []account
	testkit.Must(v.t, json.Unmarshal([]byte(status.Stdout()), &accounts))
	i := slices.IndexFunc(accounts, func(a account) bool { return a.Channel == channel && a.Connection != nil })
	if i < 0 {
		v.t.Fatalf("the status has no connection of %s: %s", channel, status.Stdout())
	}
	return *accounts[i].Connection
}

func (v view) awaitHolder(channel string, p *harness.Process) {
	v.t.Helper()
	v.Wait(fmt.Sprint("the status to name process ", p.PID()), func() bool {
		c := v.connectionOf(channel)
		return c.Held && c.Identity != "" && c.Trouble == "" && strings.HasPrefix(c.Holder, fmt.Sprintf("process %d ", p.PID()))
	})
}
