package runner

import (
	"context"

	"github.com/spiny-gateway/spiny/shared/session"
)

// report tells whoever waits for the turn how it ended. It runs before the turn is closed,
// whichever way it ended, and so again after a crash: all that it does may be repeated.
func (t *turn) report(ctx context.Context) error {
	if err := t.carryExchange(ctx); err != nil {
		return err
	}
	if err := t.passOn(ctx); err != nil {
		return err
	}
	if err := t.reportToJob(ctx); err != nil {
		return err
	}
	return t.reportToRun(ctx)
}

// ending returns the turn's result and last words. A turn that is being set aside has failed.
func (t *turn) ending() (session.Result, string) {
	result := t.lease.State().Turn.Result
	if result == "" {
		return session.Failed, "The turn was set aside after several tries."
	}
	return result, t.steps[len(t.steps)-1].Event.Content
}

// quiet reports whether the turn's reply stays out of every chat.
func (t *turn) quiet() bool { return t.steps[0].Mail.Quiet }
