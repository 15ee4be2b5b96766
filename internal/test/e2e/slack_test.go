package e2e

import (
	"fmt"
	"net/http"
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/channel/slack/slackmock"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/trace"
)

// slackGateway is a running gateway with one Slack app, open to all.
type slackGateway struct {
	*harness.Spiny
	t   *testing.T
	app *slackmock.App
}

func startSlack(t *testing.T, mode, settings string) slackGateway {
	t.Parallel()
	app := slackmock.New(t).AddApp("spiny")
	var fragments []string
	for _, part := range []string{app.Config(mode), `{dm: {policy: "open", allowFrom: ["*"]}, groupPolicy: "open"}`, settings} {
		fragments = append(fragments, "{channels: {slack: "+part+"}}")
	}
	return slackGateway{harness.Start(t, fragments...), t, app}
}

func (s slackGateway) post(events ...slackmock.Event) {
	s.t.Helper()
	for _, e := range events {
		status, err := s.app.Post(s.URL+"/slack/events", e)
		testkit.Must(s.t, err)
		harness.Equal(s.t, "status", status, http.StatusOK)
	}
}

// ask waits for the reply to an event, and so for all before it in its conversation.
func (s slackGateway) ask(e slackmock.Event) {
	s.t.Helper()
	s.post(e)
	s.Await(e.Key("default"), trace.Delivered)
}

func (s slackGateway) replies() (lines []string) {
	for _, m := range s.app.Messages() {
		lines = append(lines, fmt.Sprintf("%s/%s %s", m.Channel, m.Thread, m.Text))
	}
	return lines
}

func TestSlackMentionIsAnsweredOnceInEitherOrder(t *testing.T) {
	s := startSlack(t, "http", `{requireMention: true}`)
	one, two, chatter := s.app.Mention("C1", "U1", "one"), s.app.Mention("C1", "U1", "two"), s.app.Say("C1", "U1", "chatter")
	s.post(one, one.AsAppMention(), chatter, two.AsAppMention(), two)
	s.ask(s.app.Mention("C1", "U1", "last"))
	first := s.app.Messages()[0]
	s.ask(s.app.Reply(first, "U1", "no mention"))

	s.Await(chatter.Key("default"), trace.NotMentioned)
	harness.Are(t, "replies", s.replies(), "C1/ re: @U0BOT1 one", "C1/ re: @U0BOT1 two", "C1/ re: @U0BOT1 last", "C1/"+first.TS+" re: no mention")
}

func TestSlackRetryIsAnsweredOnlyIfItsOriginalWasNot(t *testing.T) {
	s := startSlack(t, "http", `{}`)
	seen, lost := s.app.DM("U1", "seen"), s.app.DM("U1", "lost")
	seen.Thread, lost.Thread = "17.5", "17.5"
	s.ask(seen)
	s.Restart()
	seen.Retry, lost.Retry = 2, 1
	s.post(seen)
	s.ask(lost)

	harness.Are(t, "replies", s.replies(), "D1/17.5 re: seen", "D1/17.5 re: lost")
	harness.Are(t, "model requests", s.Asked(), "seen", "lost")
}

func TestSlackSendOfUnknownOutcomeIsRepeatedOnlyOnce(t *testing.T) {
	s := startSlack(t, "http", `{}`)
	s.app.Script("chat.postMessage", slackmock.Drop(), slackmock.Drop())
	hello := s.app.DM("U1", "hello")
	s.post(hello)
	s.ask(s.app.DM("U1", "next"))

	s.Await(hello.Key("default"), trace.Unconfirmed)
	harness.Are(t, "replies", s.replies(), "D1/ re: hello", "D1/ re: hello", "D1/ re: next")
}

func TestSlackThrottledPartRepeatsNoOtherAndKeepsItsThread(t *testing.T) {
	s := startSlack(t, "http", `{replyToMode: "first", requireMention: false}`)
	parts, long := answerInParts(s.Spiny, 3), s.app.Say("C1", "U1", "long")
	s.app.Script("chat.postMessage", slackmock.Pass(), slackmock.Throttle(1))
	s.ask(long)

	in := "C1/" + long.TS + " "
	harness.Are(t, "replies", s.replies(), in+parts[0], in+parts[1], in+parts[2])
	harness.Equal(t, "the thread's first turn", s.Dialogue(ids.Session("agent:main:slack:channel:c1:thread:" + long.TS))[0], "long")
}

func TestSlackSocketModeObeysChannelSettings(t *testing.T) {
	s := startSlack(t, "socket", `{groupPolicy: "allowlist", dm: {enabled: false}, channels: {
		C1: {allow: true, requireMention: false, users: ["slack:u1"], systemPrompt: "Speak of roses."}, C2: {allow: false},
	}}`)
	for _, refused := range []slackmock.Event{
		s.app.Say("C1", "U2", "stranger"), s.app.Mention("C2", "U1", "off"), s.app.Mention("C3", "U1", "unlisted"), s.app.DM("U1", "direct"),
	} {
		s.app.Push(refused)
		s.Await(refused.Key("default"), trace.Refused)
	}
	s.app.Push(s.app.Say("C1", "U1", "&lt;!channel&gt;"))

	harness.Are(t, "pings", s.app.WaitMessages(1)[0].Pings)
	harness.Are(t, "replies", s.replies(), "C1/ re: <!channel>")
	harness.Contains(t, "prompt", s.Model.Requests()[0].System, "Speak of roses.")
}

func TestSlackManifestFollowsTheMode(t *testing.T) {
	t.Parallel()
	s := harness.New(t)
	harness.Contains(t, "manifest", s.Run("channels", "manifest", "slack"), `"socket_mode_enabled": true`, `"message.im"`,
		`"messages_tab_enabled": true`, `"messages_tab_read_only_enabled": false`)
	s.Configure(`{channels: {slack: {accounts: {work: {mode: "http"}}}}}`)
	manifest := s.Run("channels", "manifest", "slack", "--account", "work", "--url", "https://gateway.example/")
	harness.Contains(t, "manifest", manifest, `"request_url": "https://gateway.example/channels/slack/work"`)
	harness.Lacks(t, "manifest", manifest, "socket_mode_enabled")
	harness.Equal(t, "exit status without an address", s.Spawn("channels", "manifest", "slack").Wait(), 1)
}
