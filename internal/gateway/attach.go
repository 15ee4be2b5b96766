package gateway

import (
	"context"
	"log/slog"
	"time"

	"github.com/spiny-gateway/spiny/functions/ingress"
	"github.com/spiny-gateway/spiny/shared/channel"
	"github.com/spiny-gateway/spiny/shared/channel/accounts"
	"github.com/spiny-gateway/spiny/shared/platform"
)

const (
	registerTimeout    = 20 * time.Second
	maxRegisterBackoff = 5 * time.Minute
)

// attach makes an account's messages arrive: by its webhook if it has one, else by its connector.
// An account that fails is logged and leaves the others running.
func attach(ctx context.Context, login accounts.Login, in *ingress.Ingress, log *slog.Logger) {
	log = log.With("channel", login.Config.Channel, "account", login.Config.ID)
	if hook, ok := login.Adapter.(channel.Webhook); ok && login.Hook.URL != "" {
		register(ctx, hook, login.Hook, log)
		return
	}
	if connector, ok := login.Adapter.(channel.Connector); ok {
		if err := connector.Connect(ctx, in.Deliver, log); err != nil && ctx.Err() == nil {
			log.Error("the account has stopped", "err", err)
		}
	}
}

func register(ctx context.Context, webhook channel.Webhook, hook accounts.Hook, log *slog.Logger) {
	for failures := 1; ; failures++ {
		attempt, cancel := context.WithTimeout(ctx, registerTimeout)
		err := webhook.Register(attempt, hook.URL)
		cancel()
		if err == nil {
			log.Info("webhook registered", "listen", hook.Listen, "path", hook.Path)
			return
		}
		if ctx.Err() != nil {
			return
		}
		wait := platform.Backoff(failures, maxRegisterBackoff)
		log.Warn("cannot register the webhook", "retryIn", wait, "err", err)
		if platform.Sleep(ctx, wait) != nil {
			return
		}
	}
}
