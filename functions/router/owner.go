package router

import (
	"context"

	"github.com/spiny-gateway/spiny/shared/access"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/message"
)

// fromOwner reports whether an admitted message is from one of the gateway's owners.
func (r *Router) fromOwner(ctx context.Context, cfg *config.Config, m message.Inbound) (bool, error) {
	if m.Session != "" {
		return true, nil
	}
	account, _ := cfg.Account(m.Origin.Channel, m.Origin.Account)
	switch {
	case access.NamesOwner(cfg, account, m.Sender):
		return true, nil
	case account.Access.DMPolicy != config.PolicyPairing || m.Sender.ID == "":
		return false, nil
	case access.Admit(account.Access, m).Decision == access.NeedsPairing:
		return true, nil // only an approval can have admitted it
	default:
		return r.pairing.Approved(ctx, m.Origin.Channel, m.Origin.Account, m.Sender.ID)
	}
}
