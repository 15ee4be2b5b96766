package stages

import (
	"context"
	"fmt"
	"net/http"
	"sync/atomic"
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/functions/ingress"
	"github.com/spiny-gateway/spiny/functions/router"
	"github.com/spiny-gateway/spiny/functions/runner"
	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/shared/channel/telegram/telegrammock"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/message"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/stage"
	"github.com/spiny-gateway/spiny/shared/trace"
)

// downtime makes one kind of call fail, as an unavailable service's do, until a time.
type downtime struct {
	of       call
	until    time.Time
	clock    *clock
	refusals atomic.Int64
}

func (d *downtime) or(c call, do func() error) error {
	if c != d.of || d.clock.now().After(d.until) {
		return do()
	}
	d.refusals.Add(1)
	return fmt.Errorf("%s: %w", c, platform.ErrOutage)
}

type downTable struct {
	platform.Table
	*downtime
}

func (t downTable) Query(ctx context.Context, r platform.Range) (items []platform.Item, err error) {
	err = t.or(callTableRead, func() (err error) { items, err = t.Table.Query(ctx, r); return err })
	return items, err
}

func (t downTable) Write(ctx context.Context, writes ...platform.Write) error {
	return t.or(callTableWrite, func() error { return t.Table.Write(ctx, writes...) })
}

type downBlobs struct {
	platform.Blobs
	*downtime
}

func (b downBlobs) Get(ctx context.Context, key string) (blob platform.Blob, err error) {
	err = b.or(callBlobRead, func() (err error) { blob, err = b.Blobs.Get(ctx, key); return err })
	return blob, err
}

func (b downBlobs) Put(ctx context.Context, key string, data []byte, cond platform.BlobCondition) (tag platform.ETag, err error) {
	err = b.or(callBlobWrite, func() (err error) { tag, err = b.Blobs.Put(ctx, key, data, cond); return err })
	return tag, err
}

type downQueue struct {
	platform.Queue
	*downtime
}

func (q downQueue) Send(ctx context.Context, group platform.Group, body []byte) error {
	return q.or(callQueueSend, func() error { return q.Queue.Send(ctx, group, body) })
}

func (w *world) workerDuring(d *downtime) *worker {
	worker, p := w.worker(), w.Store().Platform()
	p.Table, p.Blobs, p.Timers = downTable{p.Table, d}, downBlobs{p.Blobs, d}, w.timers
	p.Inbound, p.Turns, p.Background = downQueue{w.inbound, d}, downQueue{w.turns, d}, downQueue{w.background, d}
	env := stage.NewEnv(p, config.Fixed(w.Config()), worker.log)
	env.Now = w.clock.now
	worker.ingress, worker.router, worker.runner = ingress.New(env), router.New(env), runner.New(env)
	return worker
}

func TestTwoHoursOfOutageGiveNothingUp(t *testing.T) {
	t.Parallel()
	for _, failing := range []call{callTableRead, callTableWrite, callBlobRead, callBlobWrite, callQueueSend} {
		t.Run(string(failing), func(t *testing.T) {
			t.Parallel()
			w := newWorld(t)
			healthy := w.worker()
			healthy.say(owner, "before")
			healthy.drain()
			healthy.say(owner, "routed")
			healthy.route()
			healthy.say(owner, "queued")

			d := &downtime{of: failing, clock: w.clock, until: w.clock.now().Add(2 * time.Hour)}
			worker := w.workerDuring(d)
			if failing == callQueueSend {
				harness.Equal(t, "status", worker.post(w.Bot.DM(owner, "refused")), http.StatusServiceUnavailable)
			}
			worker.drain()

			if n := d.refusals.Load(); n < 10 {
				t.Errorf("only %d calls met the outage", n)
			}
			harness.Are(t, "replies", w.Bot.Texts(owner), "re: before", "re: routed", "re: queued")
			harness.Are(t, "transcript", w.Dialogue(harness.DM(owner)), "before", "re: before", "routed", "re: routed", "queued", "re: queued")
		})
	}
}

func TestNoticesOutlastHoursOfThrottlingInOrder(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	for range 3 {
		w.Bot.Script("sendMessage", telegrammock.Throttle(1800))
	}
	worker, started := w.worker(), w.clock.now()
	first, second := worker.say(owner, "/whoami"), worker.say(owner, "/help")
	plain := worker.say(owner, "hello")
	worker.route()
	if routed := w.Await(plain, trace.Routed).At; routed.Sub(started) >= 1800*time.Second {
		t.Errorf("the message was routed only after %s", routed.Sub(started))
	}
	worker.drain()

	harness.Equal(t, "posts", len(w.Bot.Texts(owner)), 3)
	if w.Await(second, trace.Delivered).At.Before(w.Await(first, trace.Delivered).At) {
		t.Error("the second notice overtook the first")
	}
}

func TestRouterSendsOnlyTheFirstNoticesOfABurstItself(t *testing.T) {
	t.Parallel()
	w := newWorld(t, `{spiny: {floodLimit: 20}}`)
	w.clock.advance(behind) // or the store would take the sender's pace for expired
	worker := w.worker()
	var last message.Key
	flood := func() {
		for range 40 {
			last = worker.say(owner, "/whoami")
		}
		worker.route()
	}
	flood()
	harness.Equal(t, "the router's sends", w.Bot.Calls("sendMessage"), 10)
	harness.Are(t, "steps of the last", w.Steps(last), trace.Limited)
	worker.drain()
	harness.Equal(t, "posts", len(w.Bot.Texts(owner)), 31)

	w.clock.advance(11 * time.Minute)
	flood()
	worker.drain()
	texts := w.Bot.Texts(owner)
	harness.Equal(t, "posts after a second episode", len(texts), 62)
	harness.Contains(t, "the last of each episode", texts[30], "faster than I can answer")
	harness.Equal(t, "the last of the second", texts[len(texts)-1], texts[30])
}
