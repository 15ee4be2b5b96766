package frame

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/session"
)

// errParked ends a visit whose turn is parked on a call.
var errParked = errors.New("parked on a call")

// minRecheck spaces the runs of a call that still waits although its time has come.
const minRecheck = time.Second

// park arranges the turn's next look, and returns errParked with how long the bell in hand is still
// needed. A ring that comes meanwhile is not lost: it waits in the queue behind that bell.
func (v *visit) park(ctx context.Context, out *sender, until time.Time) (time.Duration, error) {
	if err := out.Flush(ctx); err != nil {
		return 0, err
	}
	if left := until.Sub(v.frame.env.Now()); left <= 0 || v.bell.Due.Equal(until) {
		// No timer is to come, as when this one's clock was ahead of the runner's.
		return max(left, minRecheck), errParked
	}
	if err := v.alarm.set(ctx, until); err != nil {
		return 0, err
	}
	return 0, errParked
}

// alarm is the one timer that wakes a parked turn.
type alarm struct {
	timers   platform.Timers
	sessions *session.Store
	lease    *session.Lease
	now      func() time.Time
	log      *slog.Logger
}

// set rings the session at a time, in place of the time that the turn waited for before.
func (a alarm) set(ctx context.Context, until time.Time) error {
	earlier := a.lease.State().Turn.WaitsUntil
	if earlier.Equal(until) {
		return nil
	}
	// The timer comes first, so that a crash between the two sets it again.
	if err := a.sessions.RingAt(ctx, a.name(until), session.Bell{Session: a.lease.Key()}, until); err != nil {
		return err
	}
	if err := a.lease.Update(ctx, func(s *session.State) { s.Turn.WaitsUntil = until }); err != nil {
		return err
	}
	a.cancel(ctx, earlier)
	return nil
}

// cancel saves a needless wake-up, which is all that a failure costs.
func (a alarm) cancel(ctx context.Context, until time.Time) {
	if !until.After(a.now()) {
		return
	}
	if err := a.timers.Cancel(ctx, a.name(until)); err != nil && ctx.Err() == nil {
		a.log.Warn("cannot cancel a timer", "err", err)
	}
}

func (a alarm) name(until time.Time) string {
	return fmt.Sprintf("wait/%s/%d", a.lease.Key(), until.UnixNano())
}
