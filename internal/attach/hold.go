package attach

import (
	"context"
	"log/slog"
	"slices"

	"github.com/spiny-gateway/spiny/internal/lease"
	"github.com/spiny-gateway/spiny/internal/link"
	"github.com/spiny-gateway/spiny/shared/channel"
	"github.com/spiny-gateway/spiny/shared/channel/accounts"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/platform"
)

// hold runs an account's connector or link whenever this process has its lease, until ctx ends.
func hold(ctx context.Context, p platform.Platform, login accounts.Login, deliver channel.Deliver, log *slog.Logger) {
	var work lease.Work
	switch adapter := login.Adapter.(type) {
	case *link.Relay:
		work = func(ctx context.Context, t *lease.Tenure) error {
			return adapter.Serve(ctx, t, links[login.Config.Channel](login.Config), deliver, log)
		}
	case channel.Connector:
		work = func(ctx context.Context, _ *lease.Tenure) error { return adapter.Connect(ctx, deliver, log) }
	default:
		return
	}
	lease.Of(p, login.Config.Channel, login.Config.ID).Hold(ctx, log, work)
}

// BlockedPort returns the port to which an account connects, if that is not among the open ones.
// With no list, every port is open.
func BlockedPort(account config.Account, open []int) (port int, blocked bool) {
	opener, isLink := links[account.Channel]
	if !isLink || len(open) == 0 {
		return 0, false
	}
	dialer, dials := opener(account).(link.Dialer)
	if !dials {
		return 0, false
	}
	return dialer.ServerPort(), !slices.Contains(open, dialer.ServerPort())
}
