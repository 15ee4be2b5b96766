package runner

import (
	"context"
	"time"

	"github.com/spiny-gateway/spiny/functions/runner/internal/frame"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/session"
)

// maintenanceTime bounds a pass, which takes one of the background lane's runners.
const maintenanceTime = 5 * time.Minute

// orderMaintenance orders a pass once a day, where the gateway does not sweep the sessions itself.
// The runner remembers when the next pass is due, so other turns make no call for it.
func (r *Runner) orderMaintenance(ctx context.Context, agent ids.Agent) {
	remembered, _ := r.maintenanceDue.Load(agent)
	if due, _ := remembered.(time.Time); r.env.Platform.Traits().SweepsSessions || due.After(r.env.Now()) {
		return
	}
	granted, next, err := r.sessions.ClaimMaintenance(ctx, agent)
	if granted {
		// The pass reads every session, so it goes where no chat waits for it.
		err = r.sessions.Ring(ctx, session.Bell{Session: ids.NewSession(agent, "cron", "maintenance", "pass"), Maintain: true})
	}
	if err != nil {
		r.env.Log.Warn("cannot begin session maintenance", "agent", agent, "err", err)
		return
	}
	r.maintenanceDue.Store(agent, next)
}

// maintain makes one pass. One that has crashed is left for the next day.
func (r *Runner) maintain(ctx context.Context, agent ids.Agent, d platform.Delivery) error {
	cfg, err := r.env.Config(ctx)
	if err != nil || d.Receives > 1 {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, frame.DeadlineOf(ctx).Limit(maintenanceTime))
	defer cancel()
	r.sessions.MaintainAndLog(ctx, agent, cfg.Session.Maintenance, r.env.Log)
	return nil
}
