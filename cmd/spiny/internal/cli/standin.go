package cli

import (
	"context"
	"log/slog"
	"time"

	"github.com/spiny-gateway/spiny/internal/gateway"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/platform/local"
)

// replyWait is how long a command stays for replies that could not be sent at once.
const replyWait = 30 * time.Second

// standingIn opens the store and calls wait, doing the gateway's work meanwhile if none is running.
func (a *app) standingIn(ctx context.Context, cfg *config.Config, wait func(context.Context) error) error {
	store, err := a.openStore()
	if err != nil {
		return err
	}
	ctx, stop := context.WithCancel(ctx)
	var owed gateway.Owed
	stoodIn := make(chan error, 1)
	go func() {
		defer stop()
		stoodIn <- gateway.StandIn(ctx, gateway.Options{Store: store, Config: cfg, Log: a.logger(slog.LevelError)}, &owed)
	}()
	err = wait(ctx)
	sending, cancel := context.WithTimeout(ctx, replyWait)
	defer cancel()
	if chats := owed.Await(sending, store.Platform()); chats > 0 {
		a.warnf("Chats with replies that are not sent yet: %d. No gateway is running; `spiny gateway` sends them if it starts within 6 hours.", chats)
	}
	stop()
	if failed := <-stoodIn; failed != nil {
		return failed
	}
	a.mentionUnfinishedRuns(context.WithoutCancel(ctx), store)
	return err
}

// mentionUnfinishedRuns speaks only if this command stood in for the gateway, so that its end pauses them.
func (a *app) mentionUnfinishedRuns(ctx context.Context, store *local.Store) {
	if store.Platform().Epoch == "" {
		return
	}
	if runs, err := store.OpenRuns(ctx); err == nil && len(runs) > 0 {
		a.warnf("Unfinished sub-agents: %d. No gateway is running, so they are paused; `spiny gateway` resumes them, and their results go to their sessions.", len(runs))
	}
}
