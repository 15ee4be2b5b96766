package local

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/platform/platformtest"
)

var quickRetries = pace{admitRetry: time.Hour, sweep: time.Hour, maxBackoff: time.Millisecond}

// driveIn owns dir and drives its executions until stop is called or the test ends.
func driveIn(t *testing.T, dir string, steps platform.Steps, p pace) (stop func()) {
	t.Helper()
	s := own(t, dir)
	s.changes.poll = time.Hour
	ctx, cancel := context.WithCancel(t.Context())
	var driving sync.WaitGroup
	driving.Go(func() { s.drive(ctx, steps, slog.New(slog.DiscardHandler), p) })
	stop = func() {
		cancel()
		driving.Wait()
		must(t, s.Close())
	}
	t.Cleanup(stop)
	return stop
}

func TestWorkflowFromBesideTheOwner(t *testing.T) {
	t.Parallel()
	platformtest.Workflow(t, func(t *testing.T, steps platform.Steps) platform.Workflow {
		dir := t.TempDir()
		driveIn(t, dir, steps, quickRetries)
		return open(t, dir).Platform().Workflow
	})
}

func TestNextOwnerRepeatsTheStepThatWasCutOff(t *testing.T) {
	t.Parallel()
	dir, script := t.TempDir(), platformtest.NewScript()
	visitor := open(t, dir)
	must(t, visitor.workflow().Start(t.Context(), "run", 50*time.Millisecond))
	stop := driveIn(t, dir, script.Step, quickRetries)
	for _, step := range []platform.Step{platform.StepDepth, platform.StepAdmit, platform.StepRun, platform.StepAnnounce} {
		c := script.Want(t, step)
		for range stepAttempts {
			stop()
			stop = driveIn(t, dir, script.Step, quickRetries)
			cutOff := c.StepCall
			c = script.Next(t)
			wantEqual(t, c.StepCall, cutOff)
		}
		runs, err := visitor.OpenRuns(t.Context())
		must(t, err)
		wantEqual(t, runs, []ids.Run{"run"})
		if token := c.Proceed(); step == platform.StepAdmit {
			must(t, visitor.workflow().Finish(t.Context(), token))
		}
	}
}

func TestDeadlineOutlivesTheOwner(t *testing.T) {
	t.Parallel()
	dir, script := t.TempDir(), platformtest.NewScript()
	waiting := execution{Step: platform.StepRun, Waiting: true, Due: time.Now().Add(100 * time.Millisecond), run: "run"}
	must(t, open(t, dir).Platform().Table.Write(t.Context(), waiting.put()))
	driveIn(t, dir, script.Step, quickRetries)
	wantEqual(t, script.Want(t, platform.StepAnnounce).Ending, platform.TimedOut)
}

func TestAdmitIsAskedAgainWithANewToken(t *testing.T) {
	t.Parallel()
	dir, script := t.TempDir(), platformtest.NewScript()
	driveIn(t, dir, script.Step, pace{admitRetry: time.Millisecond, sweep: time.Hour})
	w := open(t, dir).workflow()
	must(t, w.Start(t.Context(), "run", 0))
	script.Want(t, platform.StepDepth).Proceed()
	stale := script.Want(t, platform.StepAdmit).Proceed()
	second := script.Want(t, platform.StepAdmit)
	must(t, w.Finish(t.Context(), stale))
	second.Proceed()
	third := script.Want(t, platform.StepAdmit)
	must(t, w.Finish(t.Context(), third.Token))
	third.Proceed()
	script.Want(t, platform.StepRun)
}

func TestSweepsRepeat(t *testing.T) {
	t.Parallel()
	for name, test := range map[string]struct {
		period time.Duration
		end    func() error
	}{
		"each period":   {time.Millisecond, func() error { return nil }},
		"after a fault": {time.Hour, func() error { return errors.New("disk full") }},
		"after a panic": {time.Hour, func() error { panic("a bug") }},
	} {
		t.Run(name, func(t *testing.T) {
			calls := make(chan platform.Step)
			driveIn(t, t.TempDir(), func(ctx context.Context, call platform.StepCall) (platform.StepResult, error) {
				select {
				case calls <- call.Step:
				case <-ctx.Done():
				}
				return platform.StepResult{}, test.end()
			}, pace{sweep: test.period})
			for range 3 {
				select {
				case step := <-calls:
					wantEqual(t, step, platform.StepSweep)
				case <-time.After(patience):
					t.Fatal("no sweep")
				}
			}
		})
	}
}
