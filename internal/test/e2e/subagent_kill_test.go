package e2e

import (
	"fmt"
	"math/rand/v2"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/internal/test/mock/modelmock"
	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/subagent"
	"github.com/spiny-gateway/spiny/shared/transcript"
)

// A crew is a model for tasks such as "job:a:2:1", named a, which spawns two workers and one lead.
// A lead spawns three workers, and a worker answers with its name.
type crew struct {
	// work is how long a sub-agent's answer takes.
	work func()

	mu       sync.Mutex
	answered map[string]bool
	busy     map[string]bool
	peak     int
}

var crewTask = regexp.MustCompile(`job:([\w.]+):(\d+):(\d+)`)

func newCrew(s *harness.Spiny, work func()) *crew {
	c := &crew{work: work, answered: map[string]bool{}, busy: map[string]bool{}}
	s.Model.Handle(c.answer)
	return c
}

func (c *crew) answer(r modelmock.Request) modelmock.Response {
	if strings.Contains(r.LastUserText(), "Your sub-agent") || len(r.Results()) > 0 {
		return modelmock.Text("noted")
	}
	task := crewTask.FindStringSubmatch(r.LastUserText())
	if task == nil {
		return harness.Parrot(r)
	}
	name, workers, leads := task[1], 0, 0
	_, _ = fmt.Sscan(task[2]+" "+task[3], &workers, &leads)
	if strings.Contains(name, ".") {
		c.attend(name)
	}
	if workers == 0 {
		return modelmock.Text("result of ", name, "!")
	}
	calls := make([]modelmock.Call, workers+leads)
	for i := range calls {
		own := 0
		if i < leads {
			own = 3
		}
		calls[i] = modelmock.Call{Name: "sessions_spawn", Arguments: fmt.Sprintf(`{"task":"job:%s.%d:%d:0"}`, name, i, own)}
	}
	return modelmock.Calls(calls...)
}

// attend counts a sub-agent as busy until its first answer, before which it cannot have given up its
// slot. Counting requests instead would count those of a killed gateway too.
func (c *crew) attend(name string) {
	c.mu.Lock()
	if !c.answered[name] {
		c.busy[name] = true
		c.peak = max(c.peak, len(c.busy))
	}
	c.mu.Unlock()
	c.work()
	c.mu.Lock()
	defer c.mu.Unlock()
	c.answered[name] = true
	delete(c.busy, name)
}

func (c *crew) mostAtOnce() int {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.peak
}

// heard returns what a session was told of each run, by the run's id.
func heard(s *harness.Spiny, key ids.Session) map[ids.Run][]string {
	told := map[ids.Run][]string{}
	runLine := regexp.MustCompile(`(?m)^Run: (\S+)$`)
	for _, event := range s.Transcript(key) {
		for _, found := range runLine.FindAllStringSubmatch(event.Content, -1) {
			if event.Role == transcript.User {
				told[ids.Run(found[1])] = append(told[ids.Run(found[1])], event.Content)
			}
		}
	}
	return told
}

func TestHundredSubagentsReportOnceThroughRandomKills(t *testing.T) {
	t.Parallel()
	const parents, children, limit = 5, 100, 4
	s := harness.Start(t, fmt.Sprintf(`{agents: {defaults: {subagents: {maxConcurrent: %d, maxSpawnDepth: 2, maxChildrenPerAgent: 20}}}}`, limit))
	model := newCrew(s, func() { time.Sleep(20 * time.Millisecond) })
	for i := range int64(parents) {
		s.Bot.Say(owner+i, fmt.Sprintf("job:p%d:12:2", i))
	}
	// Kills follow progress, not the clock, so a slow machine gets as many and sets no turn aside.
	random := rand.New(rand.NewPCG(7, 100))
	runs := subagent.NewStore(s.Store().Platform(), time.Now)
	finished := func() bool {
		open, err := s.Store().OpenRuns(t.Context())
		testkit.Must(t, err)
		return len(open) == 0 && len(s.Model.Requests()) > children
	}
	kills := 0
	for ; !finished(); kills++ {
		next := len(s.Model.Requests()) + 10 + random.IntN(12)
		s.Wait("the next moment to kill", func() bool { return len(s.Model.Requests()) >= next || finished() })
		time.Sleep(time.Duration(random.IntN(10_000)) * time.Microsecond)
		s.Kill()
		s.Start()
	}
	// An answer to a later message shows that all results before it have had their turns.
	for i := range int64(parents) {
		s.Bot.Ask(owner+i, "last")
	}

	all, err := runs.List(t.Context(), "")
	testkit.Must(t, err)
	harness.Equal(t, "runs", len(all), children)
	told, results := map[ids.Session]map[ids.Run][]string{}, 0
	for _, run := range all {
		if told[run.Parent] == nil {
			told[run.Parent] = heard(s, run.Parent)
			results += len(told[run.Parent])
		}
		reports := told[run.Parent][run.ID]
		harness.Equal(t, "reports of "+run.Task, len(reports), 1)
		want := "noted"
		if task := crewTask.FindStringSubmatch(run.Task); task[2] == "0" {
			want = "result of " + task[1] + "!"
		}
		harness.Contains(t, "report of "+run.Task, strings.Join(reports, ""), "Status: ok", want)
	}
	harness.Equal(t, "results in the parents' transcripts", results, children)
	working, err := runs.Working(t.Context())
	testkit.Must(t, err)
	harness.Are(t, "slots left taken", working)
	if peak := model.mostAtOnce(); peak > limit {
		t.Errorf("%d sub-agents were at the model at once; the limit is %d", peak, limit)
	}
	t.Logf("%d kills, %d model requests, at most %d sub-agents at once", kills, len(s.Model.Requests()), model.mostAtOnce())
}

func TestFanOutThatFillsItsLaneDelaysNoChat(t *testing.T) {
	t.Parallel()
	const limit = 12
	s := harness.Start(t, fmt.Sprintf(`{agents: {defaults: {maxConcurrent: 1, subagents: {maxConcurrent: %d, maxChildrenPerAgent: 20}}}}`, limit))
	model := newCrew(s, func() { <-t.Context().Done() })
	s.Bot.Ask(owner, "job:p:15:0")
	s.Wait("every slot to be at the model", func() bool { return model.mostAtOnce() >= limit })

	harness.Equal(t, "reply to the parent", s.Bot.Ask(owner, "hello"), "re: hello")
	harness.Equal(t, "reply to another chat", s.Bot.Ask(owner+1, "hello"), "re: hello")
	harness.Equal(t, "sub-agents at the model", model.mostAtOnce(), limit)
}

func TestCommandWithoutAGatewaySaysThatSubagentsWait(t *testing.T) {
	t.Parallel()
	s := harness.New(t)
	gate := make(chan struct{})
	newCrew(s, func() {
		select {
		case <-gate:
		case <-t.Context().Done():
		}
	})
	command := s.Spawn("agent", "--message", "job:p:2:0")
	harness.Contains(t, "reply", command.Succeed(), "noted")
	harness.Contains(t, "notice", command.Stderr(), "Unfinished sub-agents: 2", "spiny gateway")

	close(gate)
	s.Start()
	s.Wait("both results", func() bool { return len(heard(s, "agent:main:main")) == 2 })
}
