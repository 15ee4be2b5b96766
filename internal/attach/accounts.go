package attach

import (
	"context"
	"log/slog"
	"reflect"
	"slices"

	"github.com/spiny-gateway/spiny/shared/channel"
	"github.com/spiny-gateway/spiny/shared/channel/accounts"
	"github.com/spiny-gateway/spiny/shared/platform"
)

// Accounts keeps a changing set of accounts attached. It belongs to one goroutine at a time.
type Accounts struct {
	run func(context.Context, accounts.Login)
	log *slog.Logger
	// noun is what the log calls the thing that starts and stops.
	noun string
	all  []connection
}

// Locally returns accounts that are attached to a gateway on this machine.
func Locally(p platform.Platform, deliver channel.Deliver, log *slog.Logger) *Accounts {
	return &Accounts{log: log, noun: "account", run: func(ctx context.Context, login accounts.Login) { local(ctx, p, login, deliver, log) }}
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
