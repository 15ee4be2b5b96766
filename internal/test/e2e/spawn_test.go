package e2e

import (
	"fmt"
	"log/slog"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/functions/announce"
	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/internal/test/mock/modelmock"
	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/stage"
	"github.com/spiny-gateway/spiny/shared/subagent"
)

// spawner is a gateway whose runs a test can look at. Its model answers a result R with "re: re: R".
type spawner struct {
	*harness.Spiny
	t    *testing.T
	runs *subagent.Store
}

func startSpawner(t *testing.T, subagents string, fragments ...string) spawner {
	t.Parallel()
	s := harness.Start(t, append(fragments, "{agents: {defaults: {subagents: "+subagents+"}}}")...)
	return spawner{s, t, subagent.NewStore(s.Store().Platform(), time.Now)}
}

func spawnWith(arguments string) modelmock.Call {
	return modelmock.Call{Name: "sessions_spawn", Arguments: arguments}
}

func spawnTask(task string) modelmock.Call { return spawnWith(fmt.Sprintf(`{"task":%q}`, task)) }

// spawn has the owner's session make the calls, and returns the last one's result.
func (s spawner) spawn(calls ...modelmock.Call) string {
	s.t.Helper()
	said := fmt.Sprint("delegate ", len(s.Model.Requests()))
	s.Use(said, calls...)
	return s.Bot.Exchange(s.Bot.DM(owner, said))[0].Text
}

func (s spawner) awaitRun(task string, state subagent.State) (run subagent.Run) {
	s.t.Helper()
	s.Wait(task+" to be "+string(state), func() bool {
		runs, err := s.runs.List(s.t.Context(), "")
		testkit.Must(s.t, err)
		i := slices.IndexFunc(runs, func(r subagent.Run) bool { return r.Task == task && r.State == state })
		if i >= 0 {
			run = runs[i]
		}
		return i >= 0
	})
	return run
}

func (s spawner) awaitAsked(said string) modelmock.Request {
	s.t.Helper()
	s.Wait("the model to be asked "+said, func() bool { return slices.Contains(s.Asked(), said) })
	return s.Model.Requests()[slices.Index(s.Asked(), said)]
}

// later returns what the owner was told after the first reply, once nothing more is to come.
func (s spawner) later() []string {
	s.t.Helper()
	s.Bot.Say(owner, "the end")
	s.Wait("the last reply", func() bool { return slices.Contains(s.Bot.Texts(owner), "re: the end") })
	working, err := s.runs.Working(s.t.Context())
	testkit.Must(s.t, err)
	harness.Are(s.t, "slots taken", working)
	texts := s.Bot.Texts(owner)
	return texts[1 : len(texts)-1]
}

func (s spawner) announcements(key ids.Session) (found []string) {
	for _, e := range s.Transcript(key) {
		if strings.Contains(e.Content, "Your sub-agent") {
			found = append(found, e.Content)
		}
	}
	return found
}

func (s spawner) step(call platform.StepCall, ahead time.Duration) {
	s.t.Helper()
	env := stage.NewEnv(s.Store().Platform(), nil, slog.New(slog.NewTextHandler(s.t.Output(), nil)))
	env.Now = func() time.Time { return time.Now().Add(ahead) }
	_, err := announce.New(env).Step(s.t.Context(), call)
	testkit.Must(s.t, err)
}

func TestSubagentWorksApartAndReportsThroughItsParent(t *testing.T) {
	s := startSpawner(t, `{}`)
	s.WriteFile("workspace/AGENTS.md", "house rules")
	s.WriteFile("workspace/MEMORY.md", "the safe is behind the clock")
	accepted := s.spawn(spawnWith(`{"task":"count","cleanup":false}`))
	run := s.awaitRun("count", subagent.Announced)
	harness.Contains(t, "result of the call", accepted, "accepted", string(run.ID), string(run.Child))
	harness.Are(t, "replies", s.later(), "re: re: count")

	child := s.awaitAsked("count")
	harness.Equal(t, "the child's messages", len(child.Messages), 1)
	harness.Contains(t, "the child's prompt", child.System, "You are a sub-agent", "house rules")
	harness.Lacks(t, "the child's prompt", child.System, "the safe is behind the clock")
	harness.Lacks(t, "the child's tools", strings.Join(child.ToolNames(), " "), "sessions_spawn", "message")
	harness.Contains(t, "announcement", strings.Join(s.announcements(run.Parent), ""),
		"Status: ok", "runtime ", "cost ", fmt.Sprint("tokens ", run.Spent.Usage.Tokens()), string(s.Session(run.Child).Transcript.ID))
}

func TestSubagentModelComesFromTheCallOrElseTheConfig(t *testing.T) {
	s := startSpawner(t, `{}`)
	provider := string(s.Config().Agents[0].Model.Provider)
	s.Configure(fmt.Sprintf(`{agents: {defaults: {subagents: {model: "%s/small"}}}}`, provider))
	s.Restart()
	s.spawn(spawnTask("one"), spawnWith(fmt.Sprintf(`{"task":"two","model":"%s/large"}`, provider)))
	harness.Equal(t, "configured model", s.awaitAsked("one").Model, "small")
	harness.Equal(t, "chosen model", s.awaitAsked("two").Model, "large")
}

func TestSpawnIsRefusedBeyondItsLimits(t *testing.T) {
	s := startSpawner(t, `{maxChildrenPerAgent: 1, allowAgents: ["open", "gone"]}`,
		`{agents: {list: [{id: "main", sandbox: {mode: "all"}, tools: {sandbox: {tools: {allow: ["*"]}}}}, {id: "open"}, {id: "other"}]}}`)
	for arguments, want := range map[string]string{
		`{"task":" "}`:                        "task is empty",
		`{"task":"x","agentId":"other"}`:      "allowAgents",
		`{"task":"x","agentId":"gone"}`:       "no agent",
		`{"task":"x","agentId":"open"}`:       "outside a sandbox",
		`{"task":"x","thinking":"hard"}`:      "no thinking level",
		`{"task":"x","cleanup":"burn"}`:       "keep or delete",
		`{"task":"x","runTimeoutSeconds":-5}`: "must be from 0",
	} {
		harness.Contains(t, arguments, s.spawn(spawnWith(arguments)), want)
	}
	s.Hold("first")
	harness.Contains(t, "second child", s.spawn(spawnTask("first"), spawnTask("second")), "maxChildrenPerAgent")
}

func TestSubagentsTakeASlotInOrder(t *testing.T) {
	s := startSpawner(t, `{maxConcurrent: 1}`)
	release := s.Hold("a")
	s.spawn(spawnTask("a"), spawnTask("b"), spawnTask("c"))
	s.awaitAsked("a")
	s.awaitRun("b", subagent.Queued)
	s.awaitRun("c", subagent.Queued)
	release()
	s.awaitRun("c", subagent.Announced)
	harness.Are(t, "replies", s.later(), "re: re: a", "re: re: b", "re: re: c")
}

func TestNestedSubagentsShareOneSlot(t *testing.T) {
	s := startSpawner(t, `{maxConcurrent: 1, maxSpawnDepth: 2}`)
	s.Use("plan", spawnTask("a"), spawnTask("b"))
	s.spawn(spawnTask("plan"))
	run := s.awaitRun("plan", subagent.Announced)
	harness.Are(t, "replies", s.later(), "re: re: re: b")
	harness.Equal(t, "results that the planner had", len(s.announcements(run.Child)), 2)
	harness.Lacks(t, "a leaf's tools", strings.Join(s.awaitAsked("a").ToolNames(), " "), "sessions_spawn")
}

func TestEveryEndingOfARunIsAnnounced(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		end  func(spawner, subagent.Run)
		want subagent.Status
	}{
		// The step is called as the workflow does at the deadline, since a real one could pass before the leaf begins.
		"timeout": {want: subagent.Timeout, end: func(s spawner, run subagent.Run) {
			s.step(platform.StepCall{Step: platform.StepAnnounce, Run: run.ID, Ending: platform.TimedOut}, 0)
		}},
		"abort": {want: subagent.Stopped, end: func(s spawner, run subagent.Run) {
			testkit.Must(s.t, s.Store().Platform().Workflow.Stop(s.t.Context(), run.ID))
		}},
		"stop": {want: subagent.Stopped, end: func(s spawner, run subagent.Run) {
			n, err := s.runs.CountActive(s.t.Context(), run.ID)
			testkit.Must(s.t, err)
			testkit.Must(s.t, s.runs.Stop(s.t.Context(), run.ID))
			harness.Equal(s.t, "runs stopped", n, 2)
		}},
	} {
		t.Run(name, func(t *testing.T) {
			s := startSpawner(t, `{maxSpawnDepth: 2}`)
			s.Hold("leaf")
			s.Use("plan", spawnTask("leaf"))
			s.spawn(spawnTask("plan"))
			s.awaitAsked("leaf")
			c.end(s, s.awaitRun("plan", subagent.Waiting))

			harness.Equal(t, "status", s.awaitRun("plan", subagent.Announced).Status, c.want)
			harness.Equal(t, "the leaf's status", s.awaitRun("leaf", subagent.Announced).Status, subagent.Stopped)
			s.Model.WaitIdle()
			harness.Equal(t, "replies", len(s.later()), 1)
			harness.Contains(t, "announcement", strings.Join(s.announcements(harness.DM(owner)), ""), "Status: "+string(c.want))
			asked := slices.ContainsFunc(s.Model.Requests(), func(r modelmock.Request) bool {
				return strings.Contains(r.LastUserText(), "Your sub-agent") && !strings.HasSuffix(r.LastUserText(), "the end")
			})
			harness.Equal(t, "a model was asked about it", asked, name != "stop")
		})
	}
}

func TestARunMayTakeLongerThanItsAgentsTurns(t *testing.T) {
	s := startSpawner(t, `{allowAgents: ["brief"]}`, `{agents: {list: [{id: "main"}, {id: "brief", timeoutSeconds: 1}]}}`)
	s.Hold("job")
	s.spawn(spawnWith(`{"task":"job","agentId":"brief","runTimeoutSeconds":3}`))
	harness.Equal(t, "status", s.awaitRun("job", subagent.Announced).Status, subagent.Timeout)
}

func TestFailedSubagentIsAnnouncedAsAnError(t *testing.T) {
	s := startSpawner(t, `{}`)
	s.Answer("job", modelmock.Response{Status: http.StatusBadRequest})
	s.spawn(spawnTask("job"))
	harness.Equal(t, "status", s.awaitRun("job", subagent.Announced).Status, subagent.Error)
	harness.Equal(t, "replies", len(s.later()), 1)
}

func TestResultIsSilentOnlyOnPurpose(t *testing.T) {
	t.Parallel()
	asItIs := []string{"Sub-agent \"job\" finished.\n\nre: job"}
	for name, c := range map[string]struct {
		to       string
		response modelmock.Response
		want     []string
	}{
		"child skips":      {"job", modelmock.Text("ANNOUNCE_SKIP"), nil},
		"parent is silent": {"re: job", modelmock.Text("NO_REPLY"), nil},
		"parent is empty":  {"re: job", modelmock.Response{}, asItIs},
		"parent fails":     {"re: job", modelmock.Response{Status: http.StatusBadRequest}, asItIs},
	} {
		t.Run(name, func(t *testing.T) {
			s := startSpawner(t, `{}`)
			s.Answer(c.to, c.response)
			s.spawn(spawnTask("job"))
			s.awaitRun("job", subagent.Announced)
			harness.Are(t, "replies", s.later(), c.want...)
		})
	}
}

func TestResultWaitsForABusyParentAndArrivesOnce(t *testing.T) {
	s := startSpawner(t, `{}`)
	finish, free := s.Hold("job"), s.Hold("busy")
	s.spawn(spawnTask("job"))
	s.Bot.Say(owner, "busy")
	s.awaitAsked("busy")
	finish()
	run := s.awaitRun("job", subagent.Announced)
	s.step(platform.StepCall{Step: platform.StepAnnounce, Run: run.ID, Ending: platform.Finished}, 0)
	s.Kill()
	s.Start()
	free()
	harness.Are(t, "replies", s.later(), "re: busy", "re: re: job")
	harness.Equal(t, "announcements", len(s.announcements(run.Parent)), 1)
}

func TestResultOutlivesAStopOfItsParent(t *testing.T) {
	s := startSpawner(t, `{}`)
	finish := s.Hold("job")
	s.Hold("busy")
	s.spawn(spawnTask("job"))
	s.Bot.Say(owner, "busy")
	s.awaitAsked("busy")
	finish()
	s.awaitRun("job", subagent.Announced)
	s.Bot.Say(owner, "/stop")
	harness.Contains(t, "replies", strings.Join(s.later(), "\n"), "finished.\n\nre: job")
}

func TestResultGoesToWhoAskedAndNotToTheLastWriter(t *testing.T) {
	const stranger = 4711
	s := startSpawner(t, `{}`, `{session: {dmScope: "main"}, channels: {telegram: {dmPolicy: "open", allowFrom: ["*"]}}}`)
	finish := s.Hold("job")
	s.spawn(spawnTask("job"))
	s.Bot.Ask(stranger, "hello")
	finish()
	s.awaitRun("job", subagent.Announced)
	harness.Are(t, "the owner's replies", s.later(), "re: re: job")
	harness.Are(t, "the stranger's replies", s.Bot.Texts(stranger), "re: hello")
}

func TestResultGoesToTheThreadThatAsked(t *testing.T) {
	s := startSlack(t, "http", `{}`)
	s.Use("delegate", spawnTask("job"))
	e := s.app.DM("U1", "delegate")
	e.Thread = "17.5"
	s.ask(e)
	s.Wait("the result", func() bool { return len(s.replies()) == 2 })
	harness.Contains(t, "the result", s.replies()[1], "/17.5 re: re: job")
}

func TestSteeredSubagentAnswersTheNewWords(t *testing.T) {
	s := startSpawner(t, `{}`)
	s.Hold("job")
	s.spawn(spawnTask("job"))
	s.awaitAsked("job")
	testkit.Must(t, s.runs.Send(t.Context(), s.awaitRun("job", subagent.Running).ID, subagent.Message{Text: "other job", Steer: true}))
	harness.Equal(t, "status", s.awaitRun("job", subagent.Announced).Status, subagent.OK)
	harness.Are(t, "replies", s.later(), "re: re: other job")
}

func TestFinishedSubagentsAreArchivedOrDeleted(t *testing.T) {
	s := startSpawner(t, `{}`)
	files := func(folder string) int {
		found, err := s.Store().Platform().Blobs.List(t.Context(), "agents/main/"+folder+"/")
		testkit.Must(t, err)
		return len(found)
	}
	left := func(n int) bool {
		runs, err := s.runs.Children(t.Context(), harness.DM(owner))
		testkit.Must(t, err)
		return len(runs) == n
	}
	s.spawn(spawnTask("kept"), spawnWith(`{"task":"gone","cleanup":true}`))
	s.awaitRun("kept", subagent.Announced)
	s.Wait("the deletion", func() bool { return left(1) })
	s.step(platform.StepCall{Step: platform.StepSweep}, 0)
	harness.Equal(t, "transcripts before the hour is up", files("sessions"), 2)
	s.Wait("the archiving", func() bool {
		s.step(platform.StepCall{Step: platform.StepSweep}, 2*time.Hour)
		return left(0)
	})
	harness.Are(t, "transcripts and archived ones", []int{files("sessions"), files("archive")}, 1, 1)
}
