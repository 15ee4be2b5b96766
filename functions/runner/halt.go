package runner

import (
	"context"
	"errors"
	"time"

	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/session"
	"github.com/spiny-gateway/spiny/shared/trace"
	"github.com/spiny-gateway/spiny/shared/transcript"
)

// watchPeriod is how often a slow turn looks for a reason to end.
const watchPeriod = time.Second

const cutOffResult = "Cut off: the turn was ended while this call ran, so it may or may not have taken effect."

// haltError is why a turn ends before its answer.
type haltError struct {
	step   trace.Step
	reason string
	// note stands in for the answer, so that the model does not take the work up again unasked.
	note string
}

func (e *haltError) Error() string { return e.reason }

var (
	errStopped     = &haltError{trace.Stopped, "the session was stopped", "(I was told to stop, and did not finish this.)"}
	errInterrupted = &haltError{trace.Interrupted, "a newer message arrived", "(A newer message came before I finished this.)"}
)

// stopped reports whether a stop awaited the turn when this runner took it up.
func (t *turn) stopped() bool {
	return t.lease.State().Turn.Result == "" && t.controls.Halts(*t.steps[0].Mail)
}

// attend does the work that gives the turn its result, unless a stop or a newer message ends it.
func (t *turn) attend(ctx context.Context, work func(context.Context) error) error {
	if t.stopped() {
		return t.halt(ctx, errStopped)
	}
	watched, end := context.WithCancelCause(ctx)
	defer end(nil)
	first := *t.steps[0].Mail
	interruptible := t.queue(first).Mode == config.QueueInterrupt
	if t.lease.State().Turn.Acting != "" {
		// A parked turn is gone again before the first look.
		if why := t.reasonToHalt(ctx, first, interruptible); why != nil {
			return t.halt(ctx, why)
		}
	}
	stopWatching := platform.Every(watched, watchPeriod, func(ctx context.Context) {
		if why := t.reasonToHalt(ctx, first, interruptible); why != nil {
			end(why)
		}
	})
	defer stopWatching()
	err := work(watched)
	why, halted := errors.AsType[*haltError](context.Cause(watched))
	if err == nil || !halted {
		return err
	}
	// The work may have been cut off in a write, so the journal says how far it got.
	if err := t.lease.Write(ctx); err != nil {
		return err
	}
	t.part = nil
	if t.steps, err = t.lease.Steps(ctx); err != nil || t.lease.State().Turn.Result != "" {
		return err
	}
	return t.halt(ctx, why)
}

// reasonToHalt runs beside the turn's work. A read that fails is left to the next look.
func (t *turn) reasonToHalt(ctx context.Context, first session.Mail, interruptible bool) *haltError {
	if controls, err := t.sessions.Controls(ctx, t.lease.Key()); err == nil && controls.Halts(first) {
		return errStopped
	}
	if interruptible {
		if waiting, err := t.sessions.Waiting(ctx, t.lease.Key(), lookAhead); err == nil && len(companions(first, waiting)) > 0 {
			return errInterrupted
		}
	}
	return nil
}

// halt gives the turn its result without a reply: whoever ended it has had, or will get, their own.
func (t *turn) halt(ctx context.Context, why *haltError) error {
	t.lastStep, t.onceAnswered = time.Now(), nil
	if err := t.endOwnJobs(ctx); err != nil {
		return err
	}
	if err := t.closeCalls(ctx, "No result: the turn was ended first."); err != nil {
		return err
	}
	return t.record(ctx, answer{event: transcript.Event{Content: why.note}, result: session.Halted, step: why.step, reason: why.reason})
}

// closeCalls gives each open call a placeholder, since no model accepts a call without a result.
func (t *turn) closeCalls(ctx context.Context, placeholder string) error {
	acting := t.lease.State().Turn.Acting
	defer t.cancelTimer(ctx, t.lease.State().Turn.WaitsUntil)
	for _, c := range t.openCalls() {
		event := transcript.Event{
			Role: transcript.Tool, CallID: c.ID, Name: c.Name, IsError: true, Content: placeholder, Timestamp: t.env.Now().UTC(),
		}
		if c.key == acting {
			event.Content = cutOffResult
		}
		if err := t.journal(ctx, session.Step{Event: event}, ""); err != nil {
			return err
		}
	}
	return nil
}
