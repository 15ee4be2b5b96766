package runner

import (
	"context"
	"errors"

	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/session"
)

// flushLine sends what the router or a session had to put off.
func (r *Runner) flushLine(ctx context.Context, owner string, receives int) error {
	cfg, err := r.env.Config(ctx)
	if err != nil {
		return err
	}
	wait, err := r.env.Outbox(cfg, owner, nil).Flush(ctx)
	if claimed, ok := errors.AsType[*platform.LaterError](err); ok {
		// The worker that is sending may finish long before its claim ends.
		wait, err = min(claimed.Wait, platform.Backoff(receives, maxPostponement)), nil
	}
	switch {
	case err != nil || wait == 0:
		return err
	case receives >= platform.MaxReceives/2:
		// A fresh bell keeps the wait from ending in a dead letter. The replies' age bounds the chain.
		return session.RingForNotices(ctx, r.env.Platform, owner)
	}
	return &platform.LaterError{Wait: min(wait, maxPostponement)}
}
