// Package gateway runs every stage in one process, on the local platform.
package gateway

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/spiny-gateway/spiny/functions/announce"
	"github.com/spiny-gateway/spiny/functions/api"
	"github.com/spiny-gateway/spiny/functions/api/socket"
	"github.com/spiny-gateway/spiny/functions/ingress"
	"github.com/spiny-gateway/spiny/functions/router"
	"github.com/spiny-gateway/spiny/functions/runner"
	"github.com/spiny-gateway/spiny/internal/budget"
	"github.com/spiny-gateway/spiny/shared/codec"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/platform/local"
	"github.com/spiny-gateway/spiny/shared/session"
	"github.com/spiny-gateway/spiny/shared/stage"
	"github.com/spiny-gateway/spiny/shared/token"
)

const (
	// stopGrace is how long work in hand may take after a stop. What is left resumes at the next start.
	stopGrace   = 5 * time.Second
	routerSlots = 64
	// backgroundSlots is ample, since sub-agents have a limit of their own.
	backgroundSlots = 128
	sweepPeriod     = time.Hour
	// ownerPoll is how often a state directory that another process owns is asked for.
	ownerPoll = 100 * time.Millisecond

	purposeGateway = "spiny gateway"
	purposeCommand = "spiny agent"
)

// Options is what a gateway runs with.
type Options struct {
	Store  *local.Store
	Config *config.Config
	Log    *slog.Logger
	// Ready, if set, is called once the gateway listens.
	Ready     func(url string)
	Reloading Reloading
}

// Run serves until ctx ends, then stops cleanly.
func Run(ctx context.Context, o Options) error {
	budget.LimitHeap()
	if err := own(ctx, o); err != nil {
		return err
	}
	live := newReloader(o)
	env := stage.NewEnv(o.Store.Platform(), live.source, o.Log)
	env.Config = token.Ensured(env.Config, env.Platform)
	starting := context.WithoutCancel(ctx) // A stop that comes this early is as clean as any other.
	if _, err := env.Config(starting); err != nil {
		return err
	}
	in := ingress.New(env)
	logins := env.Accounts(o.Config).Logins
	listeners, err := listen(starting, o.Config, logins)
	if err != nil {
		return err
	}
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	var tasks sync.WaitGroup
	workers := env
	workers.Platform = patient(ctx, env.Platform, o.Log)
	tasks.Go(func() { work(ctx, workers, o) })
	server := api.New(env)
	sockets := socket.Serve(env, server, until(ctx, server))
	tasks.Go(func() { fail(serve(ctx, listeners[0], in.Before(sockets), o.Log)) })
	tasks.Go(func() { <-ctx.Done(); sockets.Close() })
	for _, listener := range listeners[1:] { // these face the internet, and serve only webhooks
		tasks.Go(func() { fail(serve(ctx, listener, in, o.Log)) })
	}
	defer tendHeap(ctx)()
	defer platform.Every(ctx, sweepPeriod, func(ctx context.Context) { sweep(ctx, o, live.current.Load()) })()

	url := "http://" + listeners[0].Addr().String()
	live.ready(url)
	tasks.Go(func() { live.run(ctx, env, in.Deliver, fail) })
	o.Log.Info("gateway ready", "url", url, "agents", len(o.Config.Agents), "accounts", len(logins), "state", o.Config.StateDir,
		"memoryLimitMiB", budget.ProcessLimit()>>20)
	if o.Ready != nil {
		o.Ready(url)
	}
	tasks.Go(func() { watchForDamage(ctx, o.Store, o.Log) })
	tasks.Wait()
	if err := context.Cause(ctx); errors.Is(err, errServing) || errors.Is(err, ErrRestart) {
		return err
	}
	o.Log.Info("gateway stopped")
	return nil
}

// own takes the state directory. A command that stands in will soon be done, so it is waited for.
func own(ctx context.Context, o Options) error {
	for told := false; ; told = true {
		err := o.Store.Own(purposeGateway)
		owner, owned := errors.AsType[*local.OwnedError](err)
		if !owned || owner.Purpose != purposeCommand {
			return err
		}
		if !told {
			o.Log.Info("waiting for a command to finish with the state directory", "pid", owner.PID)
		}
		if platform.Sleep(ctx, ownerPoll) != nil {
			return fmt.Errorf("stopped while waiting: %w", err)
		}
	}
}

// work runs the router, the runner and the workflows of sub-agents until ctx ends.
func work(ctx context.Context, env stage.Env, o Options) {
	turns := runner.New(env)
	defer turns.Close()
	var stages sync.WaitGroup
	consume := func(queue platform.Queue, handle platform.Handler, slots int) {
		stages.Go(func() { platform.Consumer{Queue: queue, Handle: handle, Log: env.Log}.Run(ctx, slots, stopGrace) })
	}
	consume(env.Platform.Inbound, router.New(env).Handle, routerSlots)
	consume(env.Platform.Turns, turns.Handle, o.Config.MaxConcurrent)
	consume(env.Platform.Background, turns.Handle, backgroundSlots+subagentSlots(o.Config))
	stages.Go(func() { o.Store.Drive(ctx, announce.New(env).Step, env.Log) })
	stages.Wait()
}

// subagentSlots is how many sub-agents the config lets work at once, in all its pools.
func subagentSlots(cfg *config.Config) int {
	var own, shared int
	for _, agent := range cfg.Agents {
		if limits := agent.Subagents; limits.OwnSlots {
			own += limits.MaxConcurrent
		} else {
			shared = limits.MaxConcurrent
		}
	}
	return own + shared
}

// sweep first runs an hour after the start, when what waited through a long stop has been handled.
func sweep(ctx context.Context, o Options, cfg *config.Config) {
	err := errors.Join(o.Store.Sweep(ctx), codec.SweepSpills(ctx, o.Store.Platform().Blobs, time.Now()))
	if err != nil && ctx.Err() == nil {
		o.Log.Warn("cannot remove expired state", "err", err)
	}
	sessions := session.NewStore(o.Store.Platform(), time.Now)
	for _, agent := range cfg.EveryAgent() {
		sessions.MaintainAndLog(ctx, agent.ID, cfg.Session.Maintenance, o.Log)
	}
}
