package attach

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/spiny-gateway/spiny/shared/channel"
	"github.com/spiny-gateway/spiny/shared/channel/accounts"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/deploy"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/stage"
)

// askPeriod is short because a source limits for itself how often it reads.
const askPeriod = 2 * time.Second

// Follow runs the connectors that a stack cannot do without, until ctx ends. It waits for a first
// push and for a first such account, so that it may be started before either. ports, if there are
// any, are all that this machine may call.
func Follow(ctx context.Context, env stage.Env, deliver channel.Deliver, ports []int) error {
	running := Accounts{log: env.Log, noun: "connector", run: func(ctx context.Context, login accounts.Login) {
		log := about(login, env.Log)
		// Taking the lease would keep out a connector on another machine, which can reach the server.
		if port, blocked := BlockedPort(login.Config, ports); blocked {
			log.Error("this connector may not call the account's port, and leaves the account to another; "+
				"add the port to the stack's setting connectorPorts, and deploy", "port", port)
			return
		}
		hold(ctx, env.Platform, login, deliver, log)
	}}
	defer running.Keep(ctx, nil)
	var current *config.Config
	for first := true; ; first = false {
		switch cfg, err := env.Config(ctx); {
		case errors.Is(err, deploy.ErrNotPushed):
			if first {
				env.Log.Warn("the stack has no config yet; waiting for `spiny push`")
			}
		case err != nil && ctx.Err() == nil:
			return err
		case err == nil && cfg != current:
			current = cfg
			logins := slices.DeleteFunc(slices.Clone(env.Accounts(cfg).Logins), func(l accounts.Login) bool { return l.Connection != accounts.Always })
			if running.Keep(ctx, logins); len(running.all) == 0 {
				env.Log.Warn("nothing to connect: no account needs a connector; waiting for a push that adds one")
			}
		}
		if platform.Sleep(ctx, askPeriod) != nil {
			return nil
		}
	}
}
