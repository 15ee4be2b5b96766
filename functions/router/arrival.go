package router

import (
	"cmp"

	"github.com/spiny-gateway/spiny/shared/access"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/message"
	"github.com/spiny-gateway/spiny/shared/trace"
)

// arrival says, for the trace, which checks a message passed on its way to the decision.
func (r *Router) arrival(cfg *config.Config, m message.Inbound, d decision) trace.Arrival {
	if m.Bounce != nil {
		return trace.Arrival{}
	}
	a := trace.Arrival{At: cmp.Or(m.ReceivedAt, r.env.Now())}
	if m.Session != "" || d.session == "" {
		return a // It bypassed the checks, or was refused by one.
	}
	account, _ := cfg.Account(m.Origin.Channel, m.Origin.Account)
	verdict := access.Admit(account.Access, m)
	if a.Access = verdict.Reason; verdict.Decision == access.NeedsPairing {
		a.Access = "the sender is paired"
	}
	switch {
	case d.step != trace.Routed:
	case m.Addressed || access.NeedsMention(account.Access, m.Origin):
		a.Gate = "the bot was addressed"
	default:
		a.Gate = "no mention is needed here"
	}
	return a
}
