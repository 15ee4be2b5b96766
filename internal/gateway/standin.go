package gateway

import (
	"context"
	"errors"
	"sync"

	"github.com/spiny-gateway/spiny/internal/budget"
	"github.com/spiny-gateway/spiny/shared/codec"
	"github.com/spiny-gateway/spiny/shared/outbox"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/platform/local"
	"github.com/spiny-gateway/spiny/shared/session"
	"github.com/spiny-gateway/spiny/shared/stage"
)

// StandIn does the work of the queues until ctx ends, whenever no gateway is there to do it. It
// lets a command run a turn by the same path with or without one.
func StandIn(ctx context.Context, o Options, owed *Owed) error {
	budget.LimitHeap()
	for {
		err := o.Store.Own(purposeCommand)
		if err == nil {
			p := o.Store.Platform()
			p.Background = watchedQueue{p.Background, owed}
			work(ctx, stage.NewEnv(p, newReloader(o).source, o.Log), o)
			return nil
		}
		if _, owned := errors.AsType[*local.OwnedError](err); !owned {
			return err
		}
		if platform.Sleep(ctx, ownerPoll) != nil {
			return nil //nolint:nilerr // The end of ctx is how a stand-in is told to stop.
		}
	}
}

// Owed is the replies that a stand-in had to put off. The zero value has none.
type Owed struct{ lines sync.Map }

// Await gives them until ctx ends to be sent, and returns how many chats still wait.
func (o *Owed) Await(ctx context.Context, p platform.Platform) (waiting int) {
	for owner := range o.lines.Range {
		line := outbox.Outbox{Owner: owner.(string), Platform: p}
		for {
			if pending, err := line.Pending(context.WithoutCancel(ctx)); err == nil && !pending {
				break
			}
			if platform.Sleep(ctx, ownerPoll) != nil {
				waiting++
				break
			}
		}
	}
	return waiting
}

// watchedQueue notes the lines that are rung for.
type watchedQueue struct {
	platform.Queue
	owed *Owed
}

func (q watchedQueue) Send(ctx context.Context, group platform.Group, body []byte) error {
	if bell, err := codec.Unmarshal[session.Bell](body); err == nil && bell.Notices != "" {
		q.owed.lines.Store(bell.Notices, nil)
	}
	return q.Queue.Send(ctx, group, body)
}
