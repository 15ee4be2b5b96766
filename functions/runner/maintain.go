package runner

import (
	"context"
	"time"

	"github.com/spiny-gateway/spiny/shared/ids"
)

// maintenanceTime bounds a pass, for which the session's next message may have to wait.
const maintenanceTime = 20 * time.Second

// maintain stands in, once a day, for the sweep of a gateway that has a machine of its own. The
// runner remembers when the next pass is due, so other turns make no call for it.
func (r *Runner) maintain(ctx context.Context, agent ids.Agent) {
	if r.env.Platform.Host != nil {
		return
	}
	remembered, _ := r.maintenanceDue.Load(agent)
	if due, _ := remembered.(time.Time); due.After(r.env.Now()) {
		return
	}
	ctx, cancel := context.WithTimeout(ctx, newBudget(ctx).limit(maintenanceTime))
	defer cancel()
	cfg, err := r.env.Config(ctx)
	if err != nil {
		return // the next turn reports it
	}
	granted, next, err := r.sessions.ClaimMaintenance(ctx, agent)
	if err != nil {
		r.env.Log.Warn("cannot begin session maintenance", "agent", agent, "err", err)
		return
	}
	r.maintenanceDue.Store(agent, next)
	if granted {
		r.sessions.MaintainAndLog(ctx, agent, cfg.Session.Maintenance, r.env.Log)
	}
}
