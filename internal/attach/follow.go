package attach

import (
	"context"
	"errors"
	"log/slog"
	"reflect"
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
// push and for a first such account, so that it may be started before either.
func Follow(ctx context.Context, env stage.Env, deliver channel.Deliver) error {
	running := Accounts{log: env.Log, noun: "connector", run: func(ctx context.Context, login accounts.Login) {
		connect(ctx, login, deliver, about(login, env.Log))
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

// Accounts keeps a changing set of accounts attached. It belongs to one goroutine at a time.
type Accounts struct {
	run func(context.Context, accounts.Login)
	log *slog.Logger
	// noun is what the log calls the thing that starts and stops.
	noun string
	all  []connection
}

// Locally returns accounts that are attached as [Local] does it.
func Locally(deliver channel.Deliver, log *slog.Logger) *Accounts {
	return &Accounts{log: log, noun: "account", run: func(ctx context.Context, login accounts.Login) { Local(ctx, login, deliver, log) }}
}

type connection struct {
	login accounts.Login
	stop  context.CancelFunc
	done  chan struct{}
}

// Keep leaves exactly these logins attached, and the unchanged ones undisturbed. All that must stop
// have done so before any starts, since a token may have moved from one account to another.
func (c *Accounts) Keep(ctx context.Context, logins []accounts.Login) {
	var kept, stale []connection
	for _, running := range c.all {
		if slices.ContainsFunc(logins, running.serves) {
			kept = append(kept, running)
		} else {
			running.stop()
			stale = append(stale, running)
		}
	}
	for _, stopping := range stale {
		<-stopping.done
		about(stopping.login, c.log).Info(c.noun + " stopped")
	}
	for _, login := range logins {
		if !slices.ContainsFunc(kept, func(k connection) bool { return k.serves(login) }) {
			kept = append(kept, c.start(ctx, login))
		}
	}
	c.all = kept
}

func (c *Accounts) start(ctx context.Context, login accounts.Login) connection {
	ctx, stop := context.WithCancel(ctx)
	started := connection{login, stop, make(chan struct{})}
	about(login, c.log).Info(c.noun + " started")
	go func() {
		defer close(started.done)
		c.run(ctx, login)
	}()
	return started
}

func (c connection) serves(login accounts.Login) bool {
	return reflect.DeepEqual(c.login.Config, login.Config)
}
