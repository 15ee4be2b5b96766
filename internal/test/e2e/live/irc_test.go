//go:build live

package live

import (
	"strings"
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/shared/channel/irc/irckind"
	"github.com/spiny-gateway/spiny/shared/channel/irc/irctest"
)

// It judges the way of the answers and not their sense, which a model this small often misses.
func TestConversationInAnIRCRoom(t *testing.T) {
	server := irctest.Start(t, irctest.Options{Daemon: irctest.NgIRCd})
	s, address, requests := install(t, server.Config("spiny", "#room"), `{
		channels: {irc: {groups: {"#room": {}}}},
		agents: {list: [{id: "main"}, {id: "guide"}]},
		bindings: [{agentId: "guide", match: {channel: "irc", peer: {kind: "group", id: "#room"}}}],
	}`)
	s.Start()
	alice := server.Connect("alice")
	alice.Join("#room")
	alice.AwaitMember("#room", "spiny")

	var said []string
	for _, question := range []string{"spiny: What is the capital of France?", "spiny: Which river flows through that city?"} {
		t.Logf("<alice> %s", question)
		alice.Say("#room", question)
		first := alice.Hear()
		if strings.Contains(first.Text, "length limit") { // a note on the answer before
			first = alice.Hear()
		}
		said = append(said, question)
		request := <-requests
		harness.Contains(t, "the request", string(request), said...)

		// The room sees what the model says when it is asked the same directly.
		answer := askDirectly(t, address, request)
		for i, part := range irckind.Kind.Markup.Split(answer, 0) {
			line := first
			if i > 0 {
				line = alice.Hear()
			}
			t.Logf("<%s> %s", line.From, line.Text)
			harness.Equal(t, "line", line, irctest.Line{From: "spiny", To: "#room", Text: part.Text})
		}
		events := s.Transcript("agent:guide:irc:group:#room")
		harness.Equal(t, "the bound agent's answer", strings.TrimSpace(events[len(events)-1].Content), answer)
	}
}
