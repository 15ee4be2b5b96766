package runner

import (
	"context"
	"errors"
	"time"
)

// errPark ends a visit whose function is running out of time. Its place is in the journal.
var errPark = errors.New("parked")

// maxReserve is the time kept back from a function's last step, to record it and send the reply.
const maxReserve = 30 * time.Second

// budget is the time that a function has. The zero budget, of a process, never runs out.
type budget struct{ parkAt, stepsEnd time.Time }

// newBudget starts steps only in the first quarter of the time, so each has most of it to run.
func newBudget(ctx context.Context) budget {
	deadline, ok := ctx.Deadline()
	if !ok {
		return budget{}
	}
	total := time.Until(deadline)
	return budget{parkAt: time.Now().Add(total / 4), stepsEnd: deadline.Add(-min(total/5, maxReserve))}
}

// check returns errPark if the next step belongs in a fresh function.
func (b budget) check() error {
	if !b.parkAt.IsZero() && time.Now().After(b.parkAt) {
		return errPark
	}
	return nil
}

// limit shortens a step's time to what the function can give it.
func (b budget) limit(d time.Duration) time.Duration {
	if b.stepsEnd.IsZero() {
		return d
	}
	return min(d, time.Until(b.stepsEnd))
}
