// Package agenda wakes stored records at their times, for cron jobs and heartbeats alike.
//
// The record is the truth, and a timer only says to look at it. A look that finds the record due
// claims that time with a conditional write, and every look ends by setting the record's timer. A timer
// may therefore come late or twice, and any look makes up for one that was lost, as [Clock.Sweep]'s do.
package agenda

import (
	"context"
	"errors"
	"time"

	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/session"
)

// Entry is what one record waits for.
type Entry struct {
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

func (e Entry) inHand() bool { return e.Requested || e.Working != "" }

// Clock sets and answers the entries of one installation.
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
func (c Clock) Set(ctx context.Context, e Entry) error {
	if e.Due.IsZero() {
		return nil
	}
	return c.sessions.RingAt(ctx, e.Timer, e.Bell, e.Due)
}

// Cancel removes the timer of a record that has changed or gone. It only saves a look, so it may fail.
func (c Clock) Cancel(ctx context.Context, e Entry) {
	if !e.Due.IsZero() {
		_ = c.timers.Cancel(ctx, e.Timer)
	}
}

// Fire claims a record's time and posts its work, in one write that is conditional on the record as it was
// read. It returns the entry of the record as written.
type Fire func() (Entry, error)

// Answer is one look at a record, given its entry. It may crash at any point and be repeated.
func (c Clock) Answer(ctx context.Context, bell session.Bell, e Entry, fire Fire) error {
	left, timed := e.Due.Sub(c.now()), !e.Due.IsZero()
	switch {
	case e.Requested || timed && left <= 0:
		var err error
		if e, err = fire(); err != nil {
			return err
		}
	case timed && bell.Due.Equal(e.Due):
		// The timer's clock is ahead of this one, and its name is spent.
		return &platform.LaterError{Wait: left}
	}
	if e.Working != "" {
		if err := c.sessions.Ring(ctx, session.Bell{Session: e.Working}); err != nil {
			return err
		}
	}
	return c.Set(ctx, e)
}

// Restore sets every timer, and has the records with work in hand looked at.
func (c Clock) Restore(ctx context.Context, entries []Entry) (err error) {
	for _, e := range entries {
		if err = errors.Join(err, c.Set(ctx, e)); e.inHand() {
			err = errors.Join(err, c.sessions.Ring(ctx, e.Bell))
		}
	}
	return err
}

// Sweep is [Clock.Restore] for a caller that may not set timers. It has every record with a future
// looked at, and the look sets the timer.
func (c Clock) Sweep(ctx context.Context, entries []Entry) (err error) {
	for _, e := range entries {
		if !e.Due.IsZero() || e.inHand() {
			err = errors.Join(err, c.sessions.Ring(ctx, e.Bell))
		}
	}
	return err
}
