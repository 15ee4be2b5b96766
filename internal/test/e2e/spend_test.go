package e2e

import (
	"strings"
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/internal/test/mock/modelmock"
	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/spend"
	"github.com/spiny-gateway/spiny/shared/subagent"
	"github.com/spiny-gateway/spiny/shared/trace"
)

// At this price, each call to the mock costs $0.01.
const centACall = `{models: {providers: {mock: {models: [{id: "model", cost: {input: 1000, output: 0}}]}}}}`

type usageReport struct{ Total spend.Totals }

func TestACapStopsAToolLoopAndTellsEachChatOnce(t *testing.T) {
	t.Parallel()
	s := harness.Start(t, centACall, `{spiny: {budget: {monthlyUsd: 0.02}}}`)
	s.Use("work", modelmock.Call{Name: "read", Arguments: `{"path":"SOUL.md"}`})
	harness.Equal(t, "reply", s.Bot.Ask(owner, "hello"), "re: hello")
	harness.Contains(t, "notice", s.Bot.Ask(owner, "work"), "monthly cap of $0.02", "spiny.budget.monthlyUsd")
	s.Restart()
	s.Await(s.Bot.Say(owner, "again"), trace.Capped)
	harness.Contains(t, "another chat's notice", s.Bot.Ask(guest, "hello"), "monthly cap")
	for range 2 {
		command := s.Spawn("agent", "-m", "hello")
		harness.Equal(t, "exit status", command.Wait(), 1)
		harness.Contains(t, "the terminal's notice", command.Stdout()+command.Stderr(), "monthly cap")
	}

	harness.Equal(t, "messages to the first chat", len(s.Bot.Texts(owner)), 2)
	harness.Equal(t, "model calls", len(s.Model.Requests()), 2)
	harness.Equal(t, "the session's cost", s.Session(harness.DM(owner)).Spent.USD, 0.02)
	harness.Equal(t, "the answer's cost", s.Transcript(harness.DM(owner))[1].CostUSD, 0.01)
	harness.Equal(t, "total", harness.JSON[usageReport](s, "usage", "--days", "2", "--json").Total.USD, 0.02)
	harness.Contains(t, "table", s.Run("usage", "--days", "2", "--by", "model"), "mock/model", "$0.0200")
	for _, wrong := range []string{"--by=week", "--days=0", "--since=yesterday"} {
		harness.Equal(t, wrong, s.Spawn("usage", wrong).Wait(), 2)
	}
}

func TestHooksTellAChatOfACapOnce(t *testing.T) {
	t.Parallel()
	s := harness.Start(t, centACall, hooksOn(""), `{spiny: {budget: {monthlyUsd: 0}}}`)
	for range 3 {
		runHook(t, s, "/hooks/agent", `{"message": "mail came", "channel": "telegram", "to": "1001"}`)
	}
	harness.Equal(t, "notices", len(s.Bot.Texts(owner)), 1)
}

func TestAModelWithNoPriceAndNoUsageIsCappedByEstimatedTokens(t *testing.T) {
	t.Parallel()
	s := harness.Start(t, `{spiny: {budget: {perAgent: {monthlyTokens: 20}}}}`)
	validate := s.Spawn("config", "validate")
	harness.Contains(t, "warning", validate.Succeed()+validate.Stderr(), "mock/model has no known price")
	s.Answer("hello", modelmock.Response{Deltas: []string{"unmeasured"}})
	harness.Equal(t, "reply", s.Bot.Ask(owner, "hello"), "unmeasured")
	harness.Contains(t, "notice", s.Bot.Ask(owner, "more"), "20 tokens for agent main", "no known price")
	harness.Equal(t, "estimated calls", harness.JSON[usageReport](s, "usage", "--days", "2", "--json").Total.EstimatedCalls, 1)
}

func TestACapStopsAFanOutOfSubagents(t *testing.T) {
	// The cap pays for the parent's two calls and the first child's one.
	s := startSpawner(t, `{maxConcurrent: 1}`, centACall, `{spiny: {budget: {monthlyUsd: 0.03}}}`)
	release := s.Hold("a")
	s.AnswerWith("delegate", func(r modelmock.Request) modelmock.Response {
		if r.Index == 0 {
			return modelmock.Calls(spawnTask("a"), spawnTask("b"), spawnTask("c"))
		}
		return modelmock.Text("started")
	})
	harness.Equal(t, "reply", s.Bot.Ask(owner, "delegate"), "started")
	s.awaitAsked("a")
	release()

	harness.Equal(t, "the first child's status", s.awaitRun("a", subagent.Announced).Status, subagent.OK)
	for _, task := range []string{"b", "c"} {
		harness.Equal(t, "the status of "+task, s.awaitRun(task, subagent.Announced).Status, subagent.Error)
	}
	s.Wait("a report of each child", func() bool { return len(s.Bot.Texts(owner)) >= 4 })
	reports := strings.Join(s.Bot.Texts(owner)[1:], "\n")
	harness.Contains(t, "the result that was paid for", reports, "re: a")
	harness.Equal(t, "children that name the cap", strings.Count(reports, "monthly cap of $0.03"), 2)
	harness.Equal(t, "model calls", len(s.Model.Requests()), 3)
	harness.Equal(t, "total", harness.JSON[usageReport](s.Spiny, "usage", "--days", "2", "--json").Total.USD, 0.03)
	working, err := s.runs.Working(t.Context())
	testkit.Must(t, err)
	harness.Are(t, "slots taken", working)
}
