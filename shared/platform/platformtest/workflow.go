package platformtest

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/platform"
)

// Workflow tests a [platform.Workflow]. Subtests run in parallel, and open must give each a
// workflow that calls the given steps, for that subtest's runs alone.
func Workflow(t *testing.T, open func(*testing.T, platform.Steps) platform.Workflow) {
	t.Helper()
	setup := func(t *testing.T) execution {
		script := NewScript()
		return execution{open(t, script.Step), script, ids.Run(unique())}
	}
	run(t, setup, map[string]func(*testing.T, execution){
		"InOrder":            workflowInOrder,
		"FinishedByTheStep":  workflowFinishedByTheStep,
		"Refused":            workflowRefused,
		"TimeoutIsOfTheRun":  workflowTimeout,
		"StopWhileWaiting":   workflowStop,
		"FailedStepsRepeat":  workflowRepeats,
		"Broken":             workflowBroken,
		"UnknownRunIsNotRun": workflowUnknown,
	})
}

// Script is a set of [platform.Steps] whose every call waits for the test to answer it.
type Script struct{ calls chan Call }

// Call is a call of a step that has not been answered.
type Call struct {
	platform.StepCall
	answer chan answer
}

type answer struct {
	result platform.StepResult
	err    error
}

// NewScript returns a script that no step has called.
func NewScript() Script { return Script{make(chan Call)} }

// Step is the [platform.Steps]. It answers the sweep step by itself.
func (s Script) Step(ctx context.Context, call platform.StepCall) (platform.StepResult, error) {
	if call.Step == platform.StepSweep {
		return platform.StepResult{}, nil
	}
	c := Call{call, make(chan answer, 1)}
	for calls := s.calls; ; calls = nil {
		select {
		case calls <- c:
		case a := <-c.answer:
			return a.result, a.err
		case <-ctx.Done():
			return platform.StepResult{}, ctx.Err()
		}
	}
}

// Next waits for the next call.
func (s Script) Next(t *testing.T) Call {
	t.Helper()
	select {
	case c := <-s.calls:
		return c
	case <-time.After(2 * patience):
		t.Fatal("no step was called")
		return Call{}
	}
}

// Want waits for the next call, which must be of the given step.
func (s Script) Want(t *testing.T, step platform.Step) Call {
	t.Helper()
	c := s.Next(t)
	wantEqual(t, "the step called", c.Step, step)
	return c
}

// Proceed lets the step succeed, and returns its token.
func (c Call) Proceed() platform.Token {
	c.answer <- answer{result: platform.StepResult{Proceed: true}}
	return c.Token
}

func (c Call) fail() { c.answer <- answer{err: errors.New("a scripted failure")} }

type execution struct {
	platform.Workflow
	Script
	run ids.Run
}

// admitting starts the run and returns the token of its admit step.
func (e execution) admitting(t *testing.T, timeout time.Duration) platform.Token {
	t.Helper()
	must(t, e.Start(t.Context(), e.run, timeout))
	e.Want(t, platform.StepDepth).Proceed()
	return e.Want(t, platform.StepAdmit).Proceed()
}

func (e execution) wantRunning(t *testing.T, want bool) {
	t.Helper()
	running, err := e.Running(t.Context(), e.run)
	must(t, err)
	wantEqual(t, "running", running, want)
}

func (e execution) wantQuiet(t *testing.T, d time.Duration) {
	t.Helper()
	select {
	case c := <-e.calls:
		t.Fatalf("got the call %+v, want none", c.StepCall)
	case <-time.After(d):
	}
}

func (e execution) wantEnding(t *testing.T, ending platform.Ending) {
	t.Helper()
	c := e.Next(t)
	wantEqual(t, "the call", c.StepCall, platform.StepCall{Step: platform.StepAnnounce, Run: e.run, Ending: ending})
	c.Proceed()
	for deadline := time.Now().Add(patience); time.Now().Before(deadline); time.Sleep(10 * time.Millisecond) {
		if running, err := e.Running(t.Context(), e.run); err == nil && !running {
			break
		}
	}
	e.wantRunning(t, false)
}

func workflowInOrder(t *testing.T, e execution) {
	admit := e.admitting(t, 0)
	must(t, e.Start(t.Context(), e.run, 0))
	e.wantQuiet(t, time.Second)
	must(t, e.Finish(t.Context(), admit))
	running := e.Want(t, platform.StepRun).Proceed()
	must(t, e.Finish(t.Context(), admit))
	e.wantQuiet(t, time.Second)
	e.wantRunning(t, true)
	must(t, e.Finish(t.Context(), running))
	e.wantEnding(t, platform.Finished)

	must(t, e.Finish(t.Context(), running))
	must(t, e.Stop(t.Context(), e.run))
	must(t, e.Start(t.Context(), e.run, 0))
	e.wantRunning(t, false)
}

func workflowFinishedByTheStep(t *testing.T, e execution) {
	must(t, e.Start(t.Context(), e.run, long))
	e.Want(t, platform.StepDepth).Proceed()
	for _, step := range []platform.Step{platform.StepAdmit, platform.StepRun} {
		c := e.Want(t, step)
		must(t, e.Finish(t.Context(), c.Token))
		c.Proceed()
	}
	e.wantEnding(t, platform.Finished)
}

func workflowRefused(t *testing.T, e execution) {
	must(t, e.Start(t.Context(), e.run, 0))
	e.Want(t, platform.StepDepth).answer <- answer{}
	e.wantEnding(t, platform.Refused)
}

func workflowTimeout(t *testing.T, e execution) {
	admit := e.admitting(t, time.Second)
	e.wantQuiet(t, 2*time.Second)
	began := time.Now()
	must(t, e.Finish(t.Context(), admit))
	late := e.Want(t, platform.StepRun).Proceed()
	e.wantEnding(t, platform.TimedOut)
	if took := time.Since(began); took < time.Second {
		t.Fatalf("a timeout of a second ended the run after %s", took)
	}
	must(t, e.Finish(t.Context(), late))
}

func workflowStop(t *testing.T, e execution) {
	admit := e.admitting(t, 0)
	must(t, e.Stop(t.Context(), e.run))
	must(t, e.Stop(t.Context(), e.run))
	must(t, e.Finish(t.Context(), admit))
	e.wantEnding(t, platform.Aborted)
}

func workflowRepeats(t *testing.T, e execution) {
	must(t, e.Start(t.Context(), e.run, 0))
	e.Want(t, platform.StepDepth).fail()
	e.Want(t, platform.StepDepth).Proceed()
	for _, step := range []platform.Step{platform.StepAdmit, platform.StepRun} {
		e.Want(t, step).fail()
		must(t, e.Finish(t.Context(), e.Want(t, step).Proceed()))
	}
	e.Want(t, platform.StepAnnounce).fail()
	e.wantEnding(t, platform.Finished)
}

func workflowBroken(t *testing.T, e execution) {
	must(t, e.Finish(t.Context(), e.admitting(t, 0)))
	c := e.Want(t, platform.StepRun)
	for range 100 {
		c.fail()
		if c = e.Next(t); c.Step != platform.StepRun {
			break
		}
	}
	wantEqual(t, "the call", c.StepCall, platform.StepCall{Step: platform.StepAnnounce, Run: e.run, Ending: platform.Broken})
	c.Proceed()
}

func workflowUnknown(t *testing.T, e execution) {
	must(t, e.Stop(t.Context(), e.run))
	e.wantRunning(t, false)
}
