package router

import (
	"context"
	"errors"

	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/heartbeat"
	"github.com/spiny-gateway/spiny/shared/message"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/session"
	"github.com/spiny-gateway/spiny/shared/trace"
)

// fromHook posts a hook's text as mail that no person wrote and that has no owner's rights. A wake
// for an agent without a heartbeat never waits, since it would end up inside an owner's turn.
func (r *Router) fromHook(ctx context.Context, cfg *config.Config, m message.Inbound) (decision, error) {
	agent, _ := cfg.Agent(m.Session.Agent())
	beats := heartbeat.NewStore(r.env.Platform, r.env.Now)
	switch {
	case agent.Heartbeat == nil:
	case m.Hook.Wake == message.WakeNextHeartbeat:
		note, err := beats.Note(ctx, agent.ID, m.Text)
		return decision{step: trace.Noted, reason: "sent by a hook", effects: []platform.Write{note}}, err
	case m.Hook.Wake == message.WakeNow:
		to, err := beats.Target(ctx, cfg, agent)
		if errors.Is(err, heartbeat.ErrNoTarget) {
			r.env.Log.Warn("a wake's reply stays in the transcript", "agent", agent.ID, "err", err)
		} else if err != nil {
			return decision{}, err
		}
		m.ReplyTo = to
	}
	return decision{
		step: trace.Routed, reason: "sent by a hook", session: m.Session,
		mail: &session.Mail{Message: m, From: session.FromHook, Quiet: m.ReplyTo.Channel == ""},
	}, nil
}
