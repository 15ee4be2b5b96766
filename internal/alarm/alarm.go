// Package alarm wakes stored records at their times, for cron jobs and heartbeats alike.
//
// The record is the truth, and a timer only says to look at it. A look that finds the record due
// claims that time with a conditional write, and every look ends by setting the record's timer. A timer
// may therefore come late or twice, and any look makes up for one that was lost, as [Clock.Sweep]'s do.
package alarm

import (
	"context"
	"errors"
	"time"

	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/session"
)

// Alarm is what one record waits for.
type Alarm struct {
	// Bell makes a runner look at the record.
	Bell session.Bell
	// Due is the next time that has not been claimed, or zero if there is none.
	Due time.Time
	// Timer names the timer for Due. The name must hold the time, because on AWS a timer that has just
	// fired cannot safely be replaced.
	Timer string
	// Requested says that the record is to fire now, whatever its time.
	Requested bool
	// Working is a session that was posted to, and that a crash may have left without a bell.
	Working ids.Session
}

func (a Alarm) inHand() bool { return a.Requested || a.Working != "" }

// Clock sets and answers the alarms of one installation.
type Clock struct {
	timers   platform.Timers
	sessions *session.Store
	now      func() time.Time
}

// NewClock returns a clock that takes the time from now.
func NewClock(p platform.Platform, now func() time.Time) Clock {
	return Clock{timers: p.Timers, sessions: session.NewStore(p, now), now: now}
}

// Set arranges the timer of a record that has been stored. One whose time has passed fires at once.
func (c Clock) Set(ctx context.Context, a Alarm) error {
	if a.Due.IsZero() {
		return nil
	}
	return c.sessions.RingAt(ctx, a.Timer, a.Bell, a.Due)
}

// Cancel removes the timer of a record that has changed or gone. It only saves a look, so it may fail.
func (c Clock) Cancel(ctx context.Context, a Alarm) {
	if !a.Due.IsZero() {
		_ = c.timers.Cancel(ctx, a.Timer)
	}
}

// Fire claims a record's time and posts its work, in one write that is conditional on the record as it was
// read. It returns the alarm of the record as written.
type Fire func() (Alarm, error)

// Answer is one look at a record, whose alarm is a. It may crash at any point and be repeated.
func (c Clock) Answer(ctx context.Context, bell session.Bell, a Alarm, fire Fire) error {
	left, timed := a.Due.Sub(c.now()), !a.Due.IsZero()
	switch {
	case a.Requested || timed && left <= 0:
		var err error
		if a, err = fire(); err != nil {
			return err
		}
	case timed && bell.Due.Equal(a.Due):
		// The timer's clock is ahead of this one, and its name is spent.
		return &platform.LaterError{Wait: left}
	}
	if a.Working != "" {
		if err := c.sessions.Ring(ctx, session.Bell{Session: a.Working}); err != nil {
			return err
		}
	}
	return c.Set(ctx, a)
}

// Restore sets every timer, and has the records with work in hand looked at.
func (c Clock) Restore(ctx context.Context, alarms []Alarm) (err error) {
	for _, a := range alarms {
		if err = errors.Join(err, c.Set(ctx, a)); a.inHand() {
			err = errors.Join(err, c.sessions.Ring(ctx, a.Bell))
		}
	}
	return err
}

// Sweep is [Clock.Restore] for a caller that may not set timers. It has every record with a future
// looked at, and the look sets the timer.
func (c Clock) Sweep(ctx context.Context, alarms []Alarm) (err error) {
	for _, a := range alarms {
		if !a.Due.IsZero() || a.inHand() {
			err = errors.Join(err, c.sessions.Ring(ctx, a.Bell))
		}
	}
	return err
}
