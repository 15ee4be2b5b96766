package frame

import (
	"context"
	"errors"
	"time"
)

// ErrHandOver ends a visit whose function is running out of time. Its place is in the journal.
var ErrHandOver = errors.New("handing over to a fresh function")

// maxReserve is the time kept back from a function's last step, to record it and send the reply.
const maxReserve = 30 * time.Second

// Deadline divides the time that a function has. The zero deadline, of a process, never comes.
type Deadline struct{ handOverAt, stepsEnd time.Time }

// DeadlineOf starts steps only in the first quarter of the time, so each has most of it to run.
func DeadlineOf(ctx context.Context) Deadline {
	end, ok := ctx.Deadline()
	if !ok {
		return Deadline{}
	}
	total := time.Until(end)
	return Deadline{handOverAt: time.Now().Add(total / 4), stepsEnd: end.Add(-min(total/5, maxReserve))}
}

// check returns ErrHandOver if the next step belongs in a fresh function.
func (d Deadline) check() error {
	if !d.handOverAt.IsZero() && time.Now().After(d.handOverAt) {
		return ErrHandOver
	}
	return nil
}

// Limit shortens a step's time to what the function can give it.
func (d Deadline) Limit(step time.Duration) time.Duration {
	if d.stepsEnd.IsZero() {
		return step
	}
	return min(step, time.Until(d.stepsEnd))
}
