package runner

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/spiny-gateway/spiny/functions/runner/internal/tool"
	"github.com/spiny-gateway/spiny/shared/auth"
	"github.com/spiny-gateway/spiny/shared/codec"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/outbox"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/session"
)

// maxAttempts is how often a turn may crash or fail without progress before it is set aside.
const maxAttempts = 5

// visit is one runner's stay in one session.
type visit struct {
	*Runner
	lease    *session.Lease
	deadline deadline
	bell     session.Bell
}

// visit does all that the session has to do now, and returns how long until it has more.
func (r *Runner) visit(ctx context.Context, bell session.Bell) (wait time.Duration, err error) {
	held, lease, err := r.sessions.Claim(ctx, bell.Session)
	if err != nil {
		return 0, err
	}
	defer func() {
		if cause := context.Cause(held); errors.Is(cause, session.ErrLeaseLost) {
			err = cause
		}
		// Stopping for a shutdown, a deadline, a parked call, an outage or a newer release's data is not the turn's fault.
		blameless := errors.Is(err, errHandOver) || errors.Is(err, errParked) || errors.Is(err, codec.ErrNewer) ||
			errors.Is(err, platform.ErrOutage) || err != nil && ctx.Err() != nil
		released := lease.Release(ctx, func(s *session.State) {
			if blameless && s.Turn.Attempts > 0 {
				s.Turn.Attempts--
			}
		})
		if err == nil || errors.Is(err, errParked) {
			err = released
		}
	}()
	v := &visit{Runner: r, lease: lease, deadline: deadlineOf(ctx), bell: bell}
	return v.run(held)
}

// run takes turns until the mailbox is empty, and returns how long the outbox must wait.
func (v *visit) run(ctx context.Context) (time.Duration, error) {
	var last *turn
	for {
		cfg, err := v.env.Config(ctx)
		if err == nil {
			err = v.keys.Refresh(ctx, cfg, auth.RefreshPeriod)
		}
		if err != nil {
			return 0, err
		}
		if last == nil && v.bell.Hook != "" {
			v.warnOfHooks(v.collectHook(ctx, cfg))
		}
		t, err := v.next(ctx, cfg, last != nil)
		switch {
		case err != nil:
			return 0, err
		case t == nil && last != nil:
			return last.outboxWait, nil
		case t == nil:
			if err := v.obeyStops(ctx); err != nil {
				return 0, err
			}
			return v.outbox(cfg).Flush(ctx)
		}
		if err := t.run(ctx); err != nil {
			if wait, ok := errors.AsType[*tool.WaitError](err); ok {
				return t.park(ctx, wait.Until)
			}
			return 0, fmt.Errorf("turn %d of %s: %w", v.lease.State().Turns, v.lease.Key(), err)
		}
		last = t
	}
}

// next resumes the open turn or begins one. It returns nil if there is nothing to do.
func (v *visit) next(ctx context.Context, cfg *config.Config, afterTurn bool) (*turn, error) {
	t := v.newTurn(cfg)
	if v.lease.State().Turn.Open() {
		// The attempt is counted before it is made, since a crash cannot count itself.
		err := v.lease.Update(ctx, func(s *session.State) { s.Turn.Attempts++ })
		if err == nil {
			t.steps, err = v.lease.Steps(ctx)
		}
		if err == nil {
			t.controls, err = v.sessions.Controls(ctx, v.lease.Key())
		}
		return t, err
	}
	if t.orphan {
		if err := v.awaitConfig(ctx); err != nil {
			return nil, err
		}
	}
	if begun, err := t.begin(ctx, afterTurn); err != nil || !begun {
		return nil, err
	}
	return t, nil
}

// awaitConfig postpones fresh mail for an unknown agent, since whoever sent it may have seen a new
// config before this runner has.
func (v *visit) awaitConfig(ctx context.Context) error {
	lag := v.env.Platform.Traits().ConfigLag
	waiting, err := v.sessions.Waiting(ctx, v.lease.Key(), 1)
	if err != nil || len(waiting) == 0 {
		return err
	}
	if left := lag - v.env.Now().Sub(waiting[0].Value.Message.ReceivedAt); left > 0 {
		return &session.BusyError{For: left}
	}
	return nil
}

// newTurn tolerates an agent that left the config while its mail waited, so the sender can be told.
func (v *visit) newTurn(cfg *config.Config) *turn {
	id := v.lease.Key().Agent()
	agent, known := cfg.Agent(id)
	if !known {
		agent = config.Agent{ID: id, TimeZone: time.UTC}
	}
	return &turn{visit: v, cfg: cfg, agent: agent, orphan: !known}
}

func (v *visit) outbox(cfg *config.Config) outbox.Outbox {
	return v.env.Outbox(cfg, string(v.lease.Key()), v.lease)
}
