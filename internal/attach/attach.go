// Package attach makes the messages of accounts arrive, for `spiny gateway` and `spiny connect`.
package attach

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"time"

	"github.com/spiny-gateway/spiny/internal/channels"
	"github.com/spiny-gateway/spiny/shared/channel"
	"github.com/spiny-gateway/spiny/shared/channel/accounts"
	"github.com/spiny-gateway/spiny/shared/command"
	"github.com/spiny-gateway/spiny/shared/platform"
)

const (
	registerTimeout    = 20 * time.Second
	maxRegisterBackoff = 5 * time.Minute
)

// local attaches an account to a gateway on this machine: by its webhook, its connection or both.
// An account that fails is logged and leaves the others running.
func local(ctx context.Context, p platform.Platform, login accounts.Login, deliver channel.Deliver, log *slog.Logger) {
	log = about(login, log)
	var tasks sync.WaitGroup
	if webhook, ok := login.Adapter.(channel.Webhook); ok && login.Hook.URL != "" {
		tasks.Go(func() { register(ctx, webhook, login.Hook, log) })
	}
	if !channels.Of(login.Config.Channel).MenuOnRegister {
		tasks.Go(func() {
			if _, err := Menu(ctx, login); err != nil && ctx.Err() == nil {
				log.Warn("cannot set the command menu; typed commands still work", "err", err)
			}
		})
	}
	if login.Connection != accounts.Never {
		hold(ctx, p, login, deliver, log)
	}
	tasks.Wait()
}

// Menu puts the chat commands in the service's menu, and reports whether the account wants one.
func Menu(ctx context.Context, login accounts.Login) (bool, error) {
	menu, ok := login.Adapter.(channel.Menu)
	if !ok || !login.Config.Commands.Native {
		return false, nil
	}
	ctx, cancel := context.WithTimeout(ctx, registerTimeout)
	defer cancel()
	return true, menu.SetCommands(ctx, command.Menu())
}

func about(login accounts.Login, log *slog.Logger) *slog.Logger {
	return log.With("channel", login.Config.Channel, "account", login.Config.ID)
}

func register(ctx context.Context, webhook channel.Webhook, place accounts.Hook, log *slog.Logger) {
	for failures := 1; ; failures++ {
		attempt, cancel := context.WithTimeout(ctx, registerTimeout)
		err := webhook.Register(attempt, place.URL)
		cancel()
		if err == nil {
			log.Info("webhook registered", "listen", place.Listen, "path", place.Path)
			return
		}
		if manual, ok := errors.AsType[*channel.ManualError](err); ok {
			log.Info("this webhook is set by hand", "steps", manual.Steps)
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
