package e2e

import (
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/internal/test/mock/modelmock"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/routing"
	"github.com/spiny-gateway/spiny/shared/trace"
)

const panelChat = -700

var (
	panelists = []string{"draft", "check", "polish"}
	signedAs  = regexp.MustCompile(`Sign as (\w+)`)
)

func panelConfig(strategy string) string {
	return fmt.Sprintf(`{
		agents: {entries: {main: {default: true}, draft: {}, check: {}, polish: {groupChat: {mentionPatterns: ["^panel\\b"]}}}},
		bindings: [{agentId: "main", match: {channel: "telegram", peer: {kind: "group", id: "-700"}}}],
		broadcast: {strategy: %q, "telegram:-700": ["draft", "check", "polish"]},
		commands: {ownerAllowFrom: ["telegram:%d"]},
	}`, strategy, owner)
}

func signer(r modelmock.Request) string {
	if found := signedAs.FindStringSubmatch(r.System); found != nil {
		return found[1]
	}
	return "nobody"
}

// seatPanel has each agent answer "<agent>: <message>", unless "<agent>: <message>" is in special.
func seatPanel(s *harness.Spiny, special map[string]modelmock.Response) {
	for _, agent := range panelists {
		s.WriteFile("workspace-"+agent+"/SOUL.md", "Sign as "+agent+".")
	}
	s.Model.Handle(func(r modelmock.Request) modelmock.Response {
		line := signer(r) + ": " + harness.Said(r.LastUserText())
		if response, ok := special[line]; ok {
			return response
		}
		return modelmock.Text(line)
	})
}

func startPanel(t *testing.T, strategy string, special map[string]modelmock.Response, fragments ...string) *harness.Spiny {
	s := harness.New(t, append([]string{panelConfig(strategy)}, fragments...)...)
	s.Bot.DisablePrivacy()
	seatPanel(s, special)
	s.Start()
	return s
}

func panelReplies(s *harness.Spiny, n int) []string {
	s.Wait(fmt.Sprint(n, " replies"), func() bool { return len(s.Bot.Texts(panelChat)) >= n })
	return s.Bot.Texts(panelChat)
}

func sayToPanel(s *harness.Spiny, text string) { s.Bot.Send(s.Bot.Group(panelChat, owner, text)) }

func panelSession(agent string) ids.Session {
	return ids.Session("agent:" + agent + ":telegram:group:-700")
}

func TestParallelBroadcastWaitsForNoAgent(t *testing.T) {
	t.Parallel()
	s := startPanel(t, "parallel", map[string]modelmock.Response{"draft: panel go": modelmock.Hang()})
	s.Await(s.Bot.Send(s.Bot.Group(panelChat, owner, "not for them")), trace.NotMentioned)
	update := s.Bot.Group(panelChat, owner, "panel go")
	s.Bot.Send(update)
	s.Bot.Send(update)
	harness.Are(t, "replies", slices.Sorted(slices.Values(panelReplies(s, 2))), "check: panel go", "polish: panel go")
	harness.Are(t, "one agent's history", s.Dialogue(panelSession("check")), "panel go", "check: panel go")

	s.Bot.Send(s.Bot.Topic(panelChat, 4, owner, "panel topic"))
	harness.Are(t, "replies in a topic", slices.Sorted(slices.Values(panelReplies(s, 5)[2:])),
		"check: panel topic", "draft: panel topic", "polish: panel topic")
}

func TestBroadcastKeysHoldOnEveryChannel(t *testing.T) {
	t.Parallel()
	g := newEveryChannel(t, panelConfig("sequential"))
	g.Configure(`{broadcast: {"+1 (555) 123-0002": ["draft", "check"], "520": ["check", "polish"], "slack:C1": ["draft"], "C1": ["check"]}}`)
	seatPanel(g.Spiny, nil)
	g.start()
	g.sayOnWhatsApp("default", "15551230002", "hi")
	harness.Are(t, "replies", g.replies(2), "whatsapp/default/15551230002 check: hi", "whatsapp/default/15551230002 draft: hi")

	for flags, want := range map[string][]ids.Session{
		"--channel discord --peer channel:9 --parent-peer channel:520": {"agent:check:discord:channel:9", "agent:polish:discord:channel:9"},
		"--channel slack --peer channel:C1 --thread 1.5":               {"agent:draft:slack:channel:c1:thread:1.5"},
		"--channel slack --peer channel:-700":                          nil,
	} {
		out := harness.JSON[struct{ Broadcast routing.Broadcast }](g.Spiny, strings.Fields("route explain "+flags)...)
		var got []ids.Session
		for _, member := range out.Broadcast.Members {
			got = append(got, member.Session)
		}
		harness.Equal(t, flags, got, want)
	}
	harness.Contains(t, "route explain", g.Run("route", "explain", "--channel", "telegram", "--peer", "group:-700"),
		"telegram:-700 (sequential)", "check in "+string(panelSession("check")))
}

func TestSequentialBroadcastSurvivesAKillInMidChain(t *testing.T) {
	t.Parallel()
	gate := make(chan struct{})
	held := modelmock.Text("second]\n\nthoughts")
	held.Hold = gate
	s := startPanel(t, "sequential", map[string]modelmock.Response{"check: panel go": held}, harness.DefaultQueue)
	sayToPanel(s, "panel go")
	s.Model.WaitRequests(2)
	s.Kill()
	close(gate)
	s.Start()
	panelReplies(s, 3)
	last := latestRequest(s).LastUserText()
	harness.Contains(t, "the last agent's message", last, "[Another agent, draft,", `"draft: panel go"]`, `"second]\n\nthoughts"]`)

	sayToPanel(s, "panel more")
	harness.Are(t, "replies", panelReplies(s, 6), "draft: panel go", "second]\n\nthoughts", "polish: panel go",
		"draft: panel more", "check: panel more", "polish: panel more")
}

func TestSequentialBroadcastGoesOnPastFailureAndSilence(t *testing.T) {
	t.Parallel()
	s := startPanel(t, "sequential", map[string]modelmock.Response{
		"draft: panel go": {Status: http.StatusBadRequest},
		"check: panel go": modelmock.Text("NO_REPLY"),
	})
	sayToPanel(s, "panel go")
	replies := panelReplies(s, 2)
	harness.Contains(t, "the first reply", replies[0], "⚠️")
	harness.Equal(t, "the second reply", replies[1], "polish: panel go")
	harness.Lacks(t, "the last agent's message", latestRequest(s).LastUserText(), "Another agent")
}

func TestStopEndsASequentialBroadcast(t *testing.T) {
	t.Parallel()
	s := startPanel(t, "sequential", map[string]modelmock.Response{"check: panel go": modelmock.Hang()})
	m := s.Bot.Send(s.Bot.Group(panelChat, owner, "panel go"))
	s.Model.WaitRequests(2)
	sayToPanel(s, "/stop")
	s.Await(m, trace.Stopped)
	sayToPanel(s, "panel more")
	replies := panelReplies(s, 5)
	harness.Contains(t, "the reply to /stop", replies[1], "Stopped.")
	harness.Are(t, "later replies", replies[2:], "draft: panel more", "check: panel more", "polish: panel more")
}

func TestCommandsActOnAllSessionsOfABroadcast(t *testing.T) {
	t.Parallel()
	s := startPanel(t, "sequential", nil)
	sayToPanel(s, "panel old")
	panelReplies(s, 3)
	sayToPanel(s, "/queue collect")
	sayToPanel(s, "/status")
	replies := panelReplies(s, 5)
	harness.Equal(t, "confirmations", strings.Count(replies[3], "Queue: collect"), 1)
	harness.Equal(t, "sessions that collect", strings.Count(replies[4], "Queue: collect"), 3)

	sayToPanel(s, "/new start over")
	harness.Are(t, "replies to /new", panelReplies(s, 9)[5:], "New session started.", "draft: start over", "check: start over", "polish: start over")
	for _, agent := range panelists {
		harness.Are(t, agent+"'s history", s.Dialogue(panelSession(agent)), "start over", agent+": start over")
	}
}

func TestSubagentCommandsActOnceInABroadcast(t *testing.T) {
	t.Parallel()
	s := startPanel(t, "parallel", map[string]modelmock.Response{"nobody: dig": modelmock.Hang(), "draft: dig": modelmock.Hang()})
	sayToPanel(s, "/subagents spawn draft dig")
	s.Model.WaitRequests(1)
	sayToPanel(s, "/subagents steer 1 turn left")
	s.Wait("the sub-agent to be steered", func() bool { return slices.Contains(s.Asked(), "turn left") })
	harness.Equal(t, "sub-agents started", strings.Count(panelReplies(s, 1)[0], "Started"), 1)
	harness.Equal(t, "runs", len(listedRuns(s, "--all")), 1)
}

func TestBadBroadcastIsAnError(t *testing.T) {
	t.Parallel()
	for list, want := range map[string]string{
		`"main", "ghost"`:             `there is no agent "ghost"`,
		strings.Repeat(`"main",`, 11): "the limit is 10",
	} {
		p := harness.New(t, `{broadcast: {"-700": [`+list+`]}}`).Spawn("config", "validate")
		harness.Equal(t, "exit status", p.Wait(), 1)
		harness.Contains(t, "the report", p.Stdout()+p.Stderr(), want)
	}
}
