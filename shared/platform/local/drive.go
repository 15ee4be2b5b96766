package local

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"runtime/debug"
	"sync"
	"time"

	"github.com/spiny-gateway/spiny/shared/codec"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/platform"
)

const (
	// stepAttempts is how often a step may fail in a row. A call that a stop cuts off is not counted.
	stepAttempts = 7
	stepSlots    = 16
	stepTimeout  = 2 * time.Minute
	// longestWait bounds how late a deadline is noticed after the machine has slept through it.
	longestWait = time.Minute
)

// pace holds the workflow's periods, which tests shorten.
type pace struct{ admitRetry, sweep, maxBackoff time.Duration }

// Drive calls the steps of every execution, and the sweep step at once and then periodically,
// until ctx ends. Only the owner drives. A step that is cut off is called again by the next Drive.
func (s *Store) Drive(ctx context.Context, steps platform.Steps, log *slog.Logger) {
	s.drive(ctx, steps, log, pace{admitRetry: platform.AdmitRetry, sweep: platform.SweepPeriod, maxBackoff: time.Minute})
}

func (s *Store) drive(ctx context.Context, steps platform.Steps, log *slog.Logger, p pace) {
	d := &conductor{workflow: s.workflow(), pace: p, steps: steps, log: log,
		slots: make(chan struct{}, stepSlots), following: map[ids.Run]chan struct{}{}}
	defer d.tasks.Wait()
	d.persist(ctx, "cannot resume sub-agent runs", func() error {
		runs, err := s.OpenRuns(ctx)
		for _, run := range runs {
			d.wake(ctx, run)
		}
		return err
	})
	d.tasks.Go(func() { d.keepSweeping(ctx) })
	// A message is only a hint to look at the table, so it is done with as soon as it is passed on.
	platform.Consumer{Queue: d.changes, Log: log, Handle: func(_ context.Context, m platform.Delivery) error {
		run, err := codec.Unmarshal[ids.Run](m.Body)
		if err == nil {
			d.wake(ctx, run)
		}
		return err
	}}.Run(ctx, stepSlots, 0)
}

// conductor follows each open execution with a goroutine, which holds nothing that the table lacks.
type conductor struct {
	workflow
	pace
	steps platform.Steps
	log   *slog.Logger
	slots chan struct{}
	tasks sync.WaitGroup

	mu        sync.Mutex
	following map[ids.Run]chan struct{}
}

func (d *conductor) keepSweeping(ctx context.Context) {
	for failures := 0; ctx.Err() == nil; {
		_, err := d.call(ctx, platform.StepCall{Step: platform.StepSweep})
		if err != nil && ctx.Err() == nil {
			d.log.Error("cannot sweep sub-agent runs and timers", "err", err)
		}
		failures++
		wait := platform.Backoff(failures, d.maxBackoff)
		if err == nil || failures == stepAttempts {
			failures, wait = 0, d.sweep
		}
		_ = platform.Sleep(ctx, wait) // the loop's condition sees a cancellation
	}
}

// wake has the run's execution looked at again.
func (d *conductor) wake(ctx context.Context, run ids.Run) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if changed, ok := d.following[run]; ok {
		nudge(changed)
		return
	}
	changed := make(chan struct{}, 1)
	d.following[run] = changed
	d.tasks.Go(func() {
		d.persist(ctx, "cannot advance a sub-agent run", func() error { return d.follow(ctx, run, changed) })
		// An execution never opens twice, so a wake that comes too late for follow misses nothing.
		d.mu.Lock()
		defer d.mu.Unlock()
		delete(d.following, run)
	})
}

// persist calls f until it succeeds or ctx ends.
func (d *conductor) persist(ctx context.Context, problem string, f func() error) {
	for failures := 1; ; failures++ {
		err := f()
		if err == nil || ctx.Err() != nil {
			return
		}
		wait := platform.Backoff(failures, d.maxBackoff)
		d.log.Error(problem, "retryIn", wait, "err", err)
		if platform.Sleep(ctx, wait) != nil {
			return
		}
	}
}

// follow takes an execution to its end.
func (d *conductor) follow(ctx context.Context, run ids.Run, changed <-chan struct{}) error {
	for {
		e, err := d.load(ctx, run)
		if errors.Is(err, platform.ErrNotFound) {
			return nil
		} else if err != nil {
			return err
		}
		var due <-chan time.Time
		if left := time.Until(e.Due); left > 0 {
			due = time.After(min(left, longestWait))
		} else if !e.Waiting || !e.Due.IsZero() {
			// A conflict means that Finish or Stop came meanwhile, perhaps from the step itself.
			if err := d.table.Write(ctx, d.advance(ctx, e)...); err != nil && !errors.Is(err, platform.ErrConflict) {
				return err
			}
			continue
		}
		select {
		case <-changed:
		case <-due:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

// advance does what is due and returns the writes that record it.
func (d *conductor) advance(ctx context.Context, e execution) []platform.Write {
	switch {
	case e.Waiting && e.Step == platform.StepAdmit:
		return []platform.Write{e.awaiting(platform.StepAdmit).put()}
	case e.Waiting:
		return []platform.Write{e.ending(platform.TimedOut).put()}
	}
	result, err := d.call(ctx, platform.StepCall{Step: e.Step, Run: e.run, Token: e.Token, Ending: e.Ending})
	if ctx.Err() != nil {
		return nil
	}
	if err != nil {
		e.Failures++
		d.log.Error("a step of a sub-agent run failed", "run", e.run, "step", e.Step, "attempt", e.Failures, "of", stepAttempts, "err", err)
	}
	switch {
	case err != nil && e.Failures < stepAttempts:
		e.Due = time.Now().Add(platform.Backoff(e.Failures, d.maxBackoff))
	case e.Step == platform.StepAnnounce:
		ended := platform.Put(endedKey(e.run), codec.Marshal(e.Ending)).Until(time.Now().Add(endedRetention))
		return []platform.Write{platform.Delete(openKey(e.run)), ended}
	case err != nil:
		e = e.ending(platform.Broken)
	case e.Step == platform.StepDepth && result.Proceed:
		e = e.awaiting(platform.StepAdmit)
	case e.Step == platform.StepDepth:
		e = e.ending(platform.Refused)
	case e.Step == platform.StepAdmit:
		e.Waiting, e.Due = true, time.Now().Add(d.admitRetry)
	case e.Timeout > 0:
		e.Waiting, e.Due = true, time.Now().Add(e.Timeout)
	default:
		e.Waiting, e.Due = true, time.Time{}
	}
	return []platform.Write{e.put()}
}

func (d *conductor) call(ctx context.Context, call platform.StepCall) (_ platform.StepResult, err error) {
	select {
	case d.slots <- struct{}{}:
		defer func() { <-d.slots }()
	case <-ctx.Done():
		return platform.StepResult{}, ctx.Err()
	}
	defer func() {
		if p := recover(); p != nil {
			err = fmt.Errorf("panic: %v\n%s", p, debug.Stack())
		}
	}()
	ctx, cancel := context.WithTimeout(ctx, stepTimeout)
	defer cancel()
	return d.steps(ctx, call)
}
