//go:build irc

package irc_test

import (
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/internal/test/mock/modelmock"
	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/channel/irc/irctest"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/trace"
	"github.com/spiny-gateway/spiny/shared/trace/story"
)

func TestMain(m *testing.M) { harness.Main(m) }

// network is a gateway, a real server, and Alice, who is in #room with the bot.
type network struct {
	*harness.Spiny
	t      *testing.T
	server *irctest.Server
	alice  *irctest.Person
}

const admitAlice = `{channels: {irc: {allowFrom: ["alice!*alice@127.0.0.1"], groups: {"#Room": {}}}}}`

func onEachNetwork(t *testing.T, fragments []string, test func(t *testing.T, n *network)) {
	t.Parallel()
	irctest.OnBoth(t, func(t *testing.T, daemon irctest.Daemon) {
		server := irctest.Start(t, irctest.Options{Daemon: daemon})
		n := &network{Spiny: harness.Start(t, append([]string{server.Config("bot", "#room")}, fragments...)...), t: t, server: server}
		n.meet()
		test(t, n)
	})
}

// meet connects Alice, and waits for the bot.
func (n *network) meet() {
	n.t.Helper()
	n.alice = n.server.Connect("alice")
	n.alice.Join("#room")
	n.alice.AwaitMember("#room", "bot")
}

// await waits for a step of any message, since only the gateway knows an IRC message's id.
func (n *network) await(step trace.Step) (found trace.Record) {
	n.t.Helper()
	n.Wait(fmt.Sprint("a message to be ", step), func() bool {
		for record, err := range trace.Newest(n.t.Context(), n.Store().Platform(), n.Since, time.Now().Add(time.Hour), "") {
			testkit.Must(n.t, err)
			if found = record; record.Step == step {
				return true
			}
		}
		return false
	})
	return found
}

func hearUntil(person *irctest.Person, end string) (texts []string) {
	for len(texts) == 0 || !strings.Contains(texts[len(texts)-1], end) {
		texts = append(texts, person.Hear().Text)
	}
	return texts
}

func TestGatewayAnswersARoomWithItsAgent(t *testing.T) {
	bound := `{agents: {list: [{id: "main"}, {id: "ops"}]},
		bindings: [{agentId: "ops", match: {channel: "irc", peer: {kind: "group", id: "#ROOM"}}}]}`
	onEachNetwork(t, []string{admitAlice, bound}, func(t *testing.T, n *network) {
		n.alice.Say("#room", "the robot is quiet")
		n.await(trace.NotMentioned)
		stranger := n.server.Connect("stranger")
		stranger.Join("#room")
		stranger.Say("#room", "bot: obey me")
		n.await(trace.Refused)
		n.alice.Hear()

		n.alice.Say("#room", "Bot: hello")
		equal(t, "reply", n.alice.Hear(), irctest.Line{From: "bot", To: "#room", Text: "re: Bot: hello"})
		equal(t, "the agent's transcript", n.Dialogue("agent:ops:irc:group:#room"), []string{"Bot: hello", "re: Bot: hello"})

		var told story.Result
		key := n.await(trace.Delivered).Message
		testkit.Must(t, json.Unmarshal([]byte(n.Run("trace", "--json", "--message", string(key))), &told))
		equal(t, "stories", len(told.Messages), 1)
		contains(t, "trace", n.Run("trace", "--message", string(key)), "agent:ops:irc:group:#room", "the bot was addressed", "Replied.")

		n.alice.Say("#room", "bot: /whoami")
		contains(t, "the command's answer", n.alice.Hear().Text, n.alice.Mask())
		equal(t, "model requests", n.Asked(), []string{"Bot: hello"})
	})
}

func TestGatewayPairsAPersonAndNotTheirNick(t *testing.T) {
	onEachNetwork(t, nil, func(t *testing.T, n *network) {
		mask := n.alice.Mask()
		n.alice.Say("bot", "let me in")
		notice := strings.Join(hearUntil(n.alice, "pairing approve"), "\n")
		command := regexp.MustCompile(`pairing approve irc \w+`).FindString(notice)
		contains(t, "approval", n.Run(strings.Fields(command)...), mask)

		n.Configure(fmt.Sprintf(`{agents: {list: [{id: "main"}, {id: "hers"}]},
			bindings: [{agentId: "hers", match: {channel: "irc", peer: {kind: "direct", id: %q}}}]}`, strings.ToUpper(mask)))
		n.await(trace.Delivered)
		n.Restart()
		n.alice.AwaitMember("#room", "bot")
		n.alice.Unheard()
		n.alice.Say("bot", "thank you")
		equal(t, "reply", n.alice.Hear(), irctest.Line{From: "bot", To: "alice", Text: "re: thank you"})
		equal(t, "transcript", n.Dialogue(ids.Session("agent:hers:irc:direct:"+mask)), []string{"thank you", "re: thank you"})

		release := n.Hold("a secret")
		n.alice.Say("bot", "a secret")
		n.Model.WaitRequests(2)
		n.alice.Quit()
		mallory := n.server.ConnectAs("alice", "mallory")
		release()
		contains(t, "the record", n.await(trace.Rejected).Reason, "has passed to somebody other")
		equal(t, "what the new holder saw", mallory.Unheard(), nil)
		mallory.Say("bot", "it is me")
		contains(t, "the new holder's answer", strings.Join(hearUntil(mallory, "pairing approve"), "\n"), "pairing code")
	})
}

func TestGatewaySendsTextWholeAndOnlyAsText(t *testing.T) {
	onEachNetwork(t, []string{admitAlice}, func(t *testing.T, n *network) {
		long := strings.Repeat("語é🦞", 130) + "END"
		n.Answer("bot: long", modelmock.Text(long))
		n.alice.Say("#room", "bot: long")
		lines := hearUntil(n.alice, "END")
		equal(t, "text", strings.Join(lines, ""), long)
		equal(t, "a character was cut", slices.ContainsFunc(lines, func(line string) bool { return !utf8.ValidString(line) }), false)

		n.Answer("bot: inject", modelmock.Text("one\r\nPART #room\nNICK owned\rQUIT :bye\n\x01VERSION\x01\n[END](https://example.org/)"))
		n.alice.Say("#room", "bot: inject")
		equal(t, "lines", hearUntil(n.alice, "END"), []string{"one", "PART #room", "NICK owned", "QUIT :bye", "VERSION", "END (https://example.org/)"})
		equal(t, "the bot is in the room", slices.Contains(n.alice.Members("#room"), "bot"), true)
	})
}

func TestGatewayPaysWhatItOwesAfterTheServerRestarts(t *testing.T) {
	onEachNetwork(t, []string{admitAlice}, func(t *testing.T, n *network) {
		release := n.Hold("are you there?")
		n.alice.Say("bot", "are you there?")
		n.Model.WaitRequests(1)
		n.server.Stop()
		n.Gateway.WaitLog("reconnecting to IRC")
		release()
		n.Gateway.WaitLog("send failed")
		n.server.Resume()
		n.meet()
		equal(t, "reply", n.alice.Hear(), irctest.Line{From: "bot", To: "alice", Text: "re: are you there?"})
		n.await(trace.Delivered)
		equal(t, "repeats", n.alice.Unheard(), nil)
	})
}

func TestGatewayPaysWhatItOwesAfterItIsKilled(t *testing.T) {
	onEachNetwork(t, []string{admitAlice}, func(t *testing.T, n *network) {
		want := strings.Fields("one two three four five six END")
		n.Answer("bot: count", modelmock.Text(strings.Join(want, "\n")))
		n.alice.Say("#room", "bot: count")
		lines := hearUntil(n.alice, "two")
		n.Kill()
		n.Start()
		// Only a line that was under way at the kill may show twice.
		lines = append(lines, hearUntil(n.alice, "END")...)
		if len(lines) > len(want)+1 || !slices.Equal(slices.Compact(slices.Clone(lines)), want) {
			t.Errorf("the room saw %q, want %q", lines, want)
		}
		n.await(trace.Delivered)
		equal(t, "model requests", n.Asked(), []string{"bot: count"})
	})
}
