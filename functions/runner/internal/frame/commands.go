package frame

import (
	"context"
	"log/slog"

	"github.com/spiny-gateway/spiny/functions/runner/internal/eventscript"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/sandbox"
	"github.com/spiny-gateway/spiny/shared/session"
)

// commands kills what a session runs in sandboxes, when the session is stopped.
type commands struct {
	platform platform.Platform
	sessions *session.Store
	lease    *session.Lease
	scripts  eventscript.Session
	log      *slog.Logger
}

// end kills the chosen commands, and reports whether all are dead. A sandbox that does not answer
// must not hold the session up; its commands still have their timeouts.
func (c commands) end(ctx context.Context, chosen func(sandbox.Record) bool) bool {
	err := sandbox.Jobs{Platform: c.platform, Session: c.lease.Key()}.End(ctx, chosen)
	if err != nil && ctx.Err() == nil {
		c.log.Warn("cannot end a session's commands", "err", err)
	}
	return err == nil
}

// endStopped kills the commands from before the latest stop. It costs nothing once that is done.
func (c commands) endStopped(ctx context.Context, stops int) error {
	if stops <= c.lease.State().StopsObeyed || !c.end(ctx, func(r sandbox.Record) bool { return r.Stops < stops }) {
		return nil
	}
	c.scripts.FireStop(ctx)
	return c.lease.Update(ctx, func(s *session.State) { s.StopsObeyed = stops })
}

// catchUp is for a stop that came with no turn, or after the turn read its controls.
func (c commands) catchUp(ctx context.Context) error {
	controls, err := c.sessions.Controls(ctx, c.lease.Key())
	if err != nil {
		return err
	}
	if c.lease.State().StopsObeyed > controls.Stops {
		// The controls were lost, and count from the start again.
		if err := c.lease.Update(ctx, func(s *session.State) { s.StopsObeyed = 0 }); err != nil {
			return err
		}
	}
	if c.lease.State().Turns == 0 {
		// A stopped sub-agent's session can be forgotten, with its controls, before its bell is heard.
		c.end(ctx, func(sandbox.Record) bool { return true })
		return nil
	}
	return c.endStopped(ctx, controls.Stops)
}

// endAwaited kills the command that a halted turn waits for, and any others that a stop covers.
func (c commands) endAwaited(ctx context.Context) error {
	if key := c.lease.State().Turn.Acting; key != "" {
		awaited := sandbox.JobID(c.lease.Key(), key)
		c.end(ctx, func(r sandbox.Record) bool { return r.ID == awaited })
	}
	return c.catchUp(ctx)
}
