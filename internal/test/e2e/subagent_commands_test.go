package e2e

import (
	"slices"
	"strings"
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/internal/test/mock/modelmock"
	"github.com/spiny-gateway/spiny/shared/trace"
)

type listedRun struct {
	RunID, Name, Status, ChildSessionKey string
	Children                             []listedRun
}

func listedRuns(s *harness.Spiny, flags ...string) []listedRun {
	return harness.JSON[[]listedRun](s, append([]string{"subagents", "list"}, flags...)...)
}

// sayAndHear waits for a reply that holds want, among the announcements that may come with it.
func sayAndHear(s *harness.Spiny, text, want string) {
	before := len(s.Bot.Texts(7))
	s.Bot.Say(7, text)
	s.Wait(text+" to be answered with "+want, func() bool {
		return strings.Contains(strings.Join(s.Bot.Texts(7)[before:], "\n"), want)
	})
}

func awaitAsked(s *harness.Spiny, said string) {
	s.Wait("the model to be asked "+said, func() bool { return slices.Contains(s.Asked(), said) })
}

func TestSubagentsCommandRunsAChildToItsEnd(t *testing.T) {
	t.Parallel()
	s := harness.Start(t)
	s.Answer("dig", modelmock.Hang())
	release := s.Hold("turn left")
	spawn := s.Bot.DM(7, "/subagents spawn main dig")
	harness.Contains(t, "spawn", s.Bot.Exchange(spawn)[0].Text, "Started")
	s.Bot.Send(spawn)
	awaitAsked(s, "dig")
	harness.Contains(t, "list", s.Bot.Ask(7, "/subagents"), "#1", "running", "dig")
	runs := listedRuns(s)
	harness.Equal(t, "runs", len(runs), 1)
	for _, text := range []string{"/subagents stop ", "/subagents log ", "/focus "} {
		harness.Contains(t, "another session's "+text, s.Bot.Ask(8, text+runs[0].RunID), "No sub-agent of this session")
	}

	sayAndHear(s, "/subagents steer #1 turn left", "Steered")
	awaitAsked(s, "turn left")
	send := s.Bot.DM(7, "/subagents send "+runs[0].RunID[:6]+" then rest")
	s.Bot.Exchange(send)
	s.Bot.Send(send)
	sayAndHear(s, "/subagents info 1", runs[0].ChildSessionKey)
	release()
	s.Bot.WaitText("re: re: then rest")
	harness.Are(t, "asked", s.Asked(), "dig", "turn left", "then rest", "re: then rest")
	harness.Equal(t, "log", s.Bot.Ask(7, "/subagents log 1 1"), "assistant: re: then rest")
	harness.Contains(t, "late", s.Bot.Ask(7, "/subagents send 1 more"), "has ended")
	harness.Equal(t, "unfinished", len(listedRuns(s)), 0)
	harness.Equal(t, "status", listedRuns(s, "--all")[0].Status, "ok")

	s.Bot.Ask(7, "/focus 1")
	key := s.Bot.Say(7, "and you?")
	s.Bot.WaitText("re: and you?")
	harness.Equal(t, "focused", string(s.Await(key, trace.Routed).Session), runs[0].ChildSessionKey)
}

func TestSubagentsAreStoppedWithTheirDescendants(t *testing.T) {
	t.Parallel()
	for _, text := range []string{"/stop", "/new", "/reset", "/subagents kill all", "/subagents stop 1"} {
		t.Run(text, func(t *testing.T) {
			t.Parallel()
			s := harness.Start(t, `{agents: {defaults: {subagents: {maxSpawnDepth: 2}}}}`)
			s.Use("lead", modelmock.Call{Name: "sessions_spawn", Arguments: `{"task": "dig"}`})
			s.Answer("dig", modelmock.Hang())
			s.Bot.Ask(7, "/subagents spawn main lead")
			awaitAsked(s, "dig")
			harness.Equal(t, "grandchild", listedRuns(s)[0].Children[0].Name, "dig")
			harness.Contains(t, "tree", s.Run("subagents", "list"), "└ ", string(harness.DM(7)))

			stop := s.Bot.DM(7, text)
			s.Bot.Send(stop)
			s.Wait("the count", func() bool { return strings.Contains(strings.Join(s.Bot.Texts(7), "\n"), "Sub-agents stopped: 2.") })
			harness.Equal(t, "unfinished", len(listedRuns(s)), 0)

			sayAndHear(s, "/subagents spawn main dig", "Started")
			s.Bot.Send(stop)
			sayAndHear(s, "/whoami", "Owner:")
			harness.Equal(t, "after a redelivered stop", len(listedRuns(s)), 1)
		})
	}
}

func TestSubagentsCommandObeysLimitsAndPolicy(t *testing.T) {
	t.Parallel()
	s := harness.Start(t, `{agents: {defaults: {subagents: {maxChildrenPerAgent: 1}}}}`)
	s.Answer("dig", modelmock.Hang())
	for _, step := range [][2]string{
		{"/subagents", "no sub-agents"},
		{"/subagents dance", "Write /subagents"},
		{"/subagents stop", "Write /subagents"},
		{"/subagents stop all", "Nothing to stop"},
		{"/subagents spawn main", "<task>"},
		{"/subagents spawn other dig", "allowAgents"},
		{"/subagents spawn main dig", "Started"},
		{"/subagents spawn main dig", "maxChildrenPerAgent"},
		{"/subagents log 1 0", "from 1 to 50"},
		{"/subagents log 1", "No turn"},
		{"/subagents info 2", "No sub-agent"},
	} {
		harness.Contains(t, step[0], s.Bot.Ask(7, step[0]), step[1])
	}
	denied := harness.Start(t, `{tools: {deny: ["sessions_spawn"]}}`)
	harness.Contains(t, "denied", denied.Bot.Ask(7, "/subagents spawn main dig"), "denies sessions_spawn")
	harness.Equal(t, "runs", len(listedRuns(denied, "--all")), 0)
}

func TestALoopOfSpawnsEnds(t *testing.T) {
	t.Parallel()
	s := harness.Start(t)
	s.Model.Handle(func(r modelmock.Request) modelmock.Response {
		switch {
		case harness.Said(r.LastUserText()) == "work":
			return modelmock.Text("done")
		case len(r.Results()) == 0:
			return modelmock.Calls(modelmock.Call{Name: "sessions_spawn", Arguments: `{"task": "work"}`})
		case strings.Contains(r.LastResult().Text, "accepted"):
			return modelmock.Text("NO_REPLY")
		}
		return modelmock.Text(r.LastResult().Text)
	})
	s.Bot.Say(owner, "go on for ever")
	s.Bot.WaitText("25 sub-agents have followed from one message")
	harness.Equal(t, "runs", len(slices.DeleteFunc(s.Asked(), func(said string) bool { return said != "work" })), 25)
}
