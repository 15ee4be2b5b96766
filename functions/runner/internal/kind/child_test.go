package kind_test

import (
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/functions/runner/internal/turn"
	"github.com/spiny-gateway/spiny/functions/runner/internal/turntest"
	"github.com/spiny-gateway/spiny/internal/test/stagetest"
	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/session"
	"github.com/spiny-gateway/spiny/shared/subagent"
	"github.com/spiny-gateway/spiny/shared/trace"
)

// spawned is a sub-agent's run that has no slot yet.
type spawned struct {
	*turntest.World
	runs *subagent.Store
	run  subagent.Run
}

func spawn(t *testing.T) spawned {
	t.Helper()
	w := turntest.New(t)
	runs, asker := subagent.NewStore(w.Env.Platform, w.Env.Now), w.DM(owner, "")
	run, err := runs.Spawn(t.Context(), w.Config, subagent.Request{
		Key: "1", Parent: chat, Task: "count", Model: "mock/other", Timeout: new(2 * time.Hour),
		Requester: subagent.Requester{Origin: asker.Origin, ReplyTo: asker.ReplyTo},
	})
	testkit.Must(t, err)
	return spawned{w, runs, run}
}

// work gives the run its slot and has its session visited. It returns the run as it then stands.
func (s spawned) work() subagent.Run {
	s.T.Helper()
	testkit.Must(s.T, s.runs.Begin(s.T.Context(), s.run.ID, ""))
	s.Run(s.run.Child)
	run, err := s.runs.Get(s.T.Context(), s.run.ID)
	testkit.Must(s.T, err)
	return run
}

func TestATaskWaitsForASlotAndItsAnswerGoesToItsRun(t *testing.T) {
	t.Parallel()
	s := spawn(t)
	s.Run(s.run.Child)
	stagetest.Equal(t, "mail that waits", len(s.Mail(s.run.Child)), 1)

	s.Loop = namesItsSetup
	run := s.work()
	stagetest.Equal(t, "the status", run.Status, subagent.OK)
	stagetest.Equal(t, "the result", run.Result, "mock/other for 2h1m0s")
	s.WantSaid()
}

func TestATaskThatFailsEndsItsRunWithTheReason(t *testing.T) {
	t.Parallel()
	s := spawn(t)
	s.Loop = fails
	run := s.work()
	stagetest.Equal(t, "the status", run.Status, subagent.Error)
	stagetest.Contains(t, "the result", run.Result, "the model is down")
}

func TestOnceARunHasEndedAPersonIsAnsweredInItsSessionAndATaskIsNot(t *testing.T) {
	t.Parallel()
	s := spawn(t)
	s.Loop = turntest.Says("an answer")
	s.work()
	late := deliver(s.World, s.run.Child, session.Mail{From: session.FromParent}, "more")
	s.WantTrace(late, trace.Stopped)
	deliver(s.World, s.run.Child, session.Mail{}, "how did it go?")
	s.WantSaid("an answer")
}

func TestAnAnnouncementNeverLosesTheRunsResult(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		loop    turn.Loop
		settled bool
		plain   string
		said    []string
	}{
		"the loop words it":     {turntest.Says("It found 42."), false, "result: 42", []string{"It found 42."}},
		"the loop fails":        {fails, false, "result: 42", []string{"result: 42"}},
		"it needs no loop":      {turntest.Says("unasked"), true, "cancelled", []string{"cancelled"}},
		"it has nothing to say": {turntest.Says("unasked"), true, "", nil},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			w := turntest.New(t)
			w.Loop = c.loop
			deliver(w, chat, session.Mail{From: session.FromChild, Settled: c.settled, Plain: c.plain}, "a run has ended")
			w.WantSaid(c.said...)
		})
	}
}
