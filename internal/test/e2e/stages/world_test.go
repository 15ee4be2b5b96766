package stages

import (
	"bytes"
	"context"
	"log/slog"
	"net/http"
	"net/http/httptest"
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
)

const (
	owner = 1001
	guest = 1002

	// behind is where the clock starts. The store expires items by the real time, so a test that
	// moves the clock forward by this much also sees what the store would have dropped by then.
	behind = 7 * 24 * time.Hour
	// maxDeliveries ends a test whose queues never empty.
	maxDeliveries = 200
)

func TestMain(m *testing.M) { harness.Main(m) }

// world is an installation without a gateway.
type world struct {
	*harness.Spiny
	t              *testing.T
	clock          *clock
	inbound, turns *queue
	background     *queue
	timers         *timers
	// lastHour is where passHours last put the clock.
	lastHour time.Time
}

func newWorld(t *testing.T, fragments ...string) *world {
	t.Helper()
	w := &world{Spiny: harness.New(t, fragments...), t: t, clock: &clock{}}
	w.clock.advance(-behind)
	w.Since = w.Since.Add(-behind)
	if err := w.Store().Own("a test"); err != nil {
		t.Fatal(err)
	}
	p := w.Store().Platform()
	w.inbound, w.turns = &queue{Queue: p.Inbound, clock: w.clock}, &queue{Queue: p.Turns, clock: w.clock}
	w.background, w.timers = &queue{Queue: p.Background, clock: w.clock}, &timers{set: map[string]platform.Timer{}}
	return w
}

// clock runs like the real one, at a distance.
type clock struct{ ahead atomic.Int64 }

func (c *clock) now() time.Time          { return time.Now().Add(time.Duration(c.ahead.Load())) }
func (c *clock) advance(d time.Duration) { c.ahead.Add(int64(d)) }

// queue counts what it holds, and moves the clock instead of making anyone wait.
type queue struct {
	platform.Queue
	clock *clock
	held  atomic.Int64
}

func (q *queue) Send(ctx context.Context, group platform.Group, body []byte) error {
	err := q.Queue.Send(ctx, group, body)
	if err == nil {
		q.held.Add(1)
	}
	return err
}

func (q *queue) Hide(ctx context.Context, receipt platform.Receipt, d time.Duration) error {
	q.clock.advance(d)
	return q.Queue.Hide(ctx, receipt, 0)
}

// take receives the next message, which must be there.
func (w *world) take(q *queue) platform.Delivery {
	w.t.Helper()
	ctx, cancel := context.WithTimeout(w.t.Context(), 30*time.Second)
	defer cancel()
	d, err := q.Receive(ctx, time.Hour)
	if err != nil {
		letters, _ := q.DeadLetters(w.t.Context())
		w.t.Fatalf("receive: %v; there are %d dead letters", err, len(letters))
	}
	return d
}

func (w *world) ack(q *queue, d platform.Delivery) {
	w.t.Helper()
	if err := q.Ack(w.t.Context(), d.Receipt); err != nil {
		w.t.Fatal(err)
	}
	q.held.Add(-1)
}

// worker is one instance of the three stages. Like functions on AWS, workers share only the
// store, and none can tell that another has died.
type worker struct {
	*world
	*faults
	log     *slog.Logger
	ingress *ingress.Ingress
	router  *router.Router
	runner  *runner.Runner
}

func (w *world) worker() *worker { return w.workerOn(w.clock) }

func (w *world) workerOn(c *clock) *worker {
	f := newFaults(w.t.Context())
	p := w.Store().Platform()
	p.Table, p.Blobs = faultyTable{p.Table, f}, faultyBlobs{p.Blobs, f}
	p.Inbound, p.Turns = faultyQueue{w.inbound, f}, faultyQueue{w.turns, f}
	p.Background, p.Timers = faultyQueue{w.background, f}, w.timers
	log := slog.New(slog.NewTextHandler(w.t.Output(), &slog.HandlerOptions{Level: slog.LevelWarn}))
	env := stage.NewEnv(p, config.Fixed(w.Config()), log)
	env.Now, env.HTTP.Transport = c.now, faultyTransport{env.HTTP.Transport, f}
	return &worker{world: w, faults: f, log: log, ingress: ingress.New(env), router: router.New(env), runner: runner.New(env)}
}

// post offers an update to the webhook, and returns the status of the answer.
func (w *worker) post(u telegrammock.Update) int {
	request := httptest.NewRequestWithContext(w.life, http.MethodPost, w.Bot.Path(), bytes.NewReader(u.JSON()))
	request.Header.Set("X-Telegram-Bot-Api-Secret-Token", w.Bot.Secret)
	recorder := httptest.NewRecorder()
	w.ingress.ServeHTTP(recorder, request)
	return recorder.Code
}

// say queues a direct message.
func (w *worker) say(user int64, text string) message.Key {
	w.t.Helper()
	u := w.Bot.DM(user, text)
	if status := w.post(u); status != http.StatusOK {
		w.t.Fatalf("the webhook answered %d, want 200", status)
	}
	return w.Bot.Key(u)
}

// route empties the inbound queue, unless the worker dies first.
func (w *worker) route() {
	w.t.Helper()
	w.empty(w.inbound, w.router.Handle)
}

// drain empties the queues, unless the worker dies first.
func (w *worker) drain() {
	w.t.Helper()
	w.route()
	for w.turns.held.Load()+w.background.held.Load() > 0 && w.life.Err() == nil {
		w.empty(w.turns, w.runner.Handle)
		w.empty(w.background, w.runner.Handle)
	}
}

func (w *worker) empty(q *queue, handle platform.Handler) {
	w.t.Helper()
	consumer := platform.Consumer{Queue: q, Handle: handle, Log: w.log}
	for n := 0; q.held.Load() > 0 && w.life.Err() == nil; n++ {
		if n == maxDeliveries {
			w.t.Fatalf("the queue is not empty after %d deliveries", n)
		}
		if d := w.take(q); consumer.Attempt(w.life, d) {
			w.ack(q, d)
		}
	}
}
