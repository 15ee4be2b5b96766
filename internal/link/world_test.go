package link

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/spiny-gateway/spiny/internal/lease"
	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/channel"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/markup"
	"github.com/spiny-gateway/spiny/shared/message"
	"github.com/spiny-gateway/spiny/shared/platform"
)

var (
	quiet   = slog.New(slog.DiscardHandler)
	errDown = errors.New("the table is down")
)

// world is one account on a service that has no idempotency keys. It fails the test if two
// processes are ever connected.
type world struct {
	t        *testing.T
	platform platform.Platform
	account  ids.Account

	connected atomic.Int32
	mu        sync.Mutex
	seen      []posting
}

type posting struct {
	chat ids.Chat
	text string
}

func inWorld(t *testing.T, test func(*testing.T, *world)) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) { test(t, &world{t: t, platform: testkit.SharedPlatform(t), account: "a"}) })
}

// relay splits replies at every word of two letters.
func (w *world) relay(p platform.Platform) *Relay {
	return NewRelay(p, "chat", w.account, channel.Abilities{Format: markup.Format{Limit: 2}})
}

func (w *world) address(chat ids.Chat) message.Address {
	return message.Address{Channel: "chat", Account: w.account, Chat: chat}
}

// say sends a part whose key is its text, from a process of its own.
func (w *world) say(chat ids.Chat, text string) error {
	return w.relay(w.platform).Send(w.t.Context(), w.address(chat), channel.Part{Key: text, Text: text})
}

func (w *world) post(_ context.Context, to message.Address, part channel.Part) error {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.seen = append(w.seen, posting{to.Chat, part.Text})
	return nil
}

// texts returns what the service has shown in one chat, or in all.
func (w *world) texts(chat ids.Chat) (texts []string) {
	w.mu.Lock()
	defer w.mu.Unlock()
	for _, p := range w.seen {
		if chat == "" || p.chat == chat {
			texts = append(texts, p.text)
		}
	}
	return texts
}

func (w *world) wantShown(want ...string) {
	w.t.Helper()
	if got := w.texts(""); !slices.Equal(got, want) {
		w.t.Errorf("the service showed %q, want %q", got, want)
	}
}

// holder is a process that wants the account's connection.
type holder struct {
	world *world
	// around, if set, stands between the process and the table, and send between it and the service.
	around testkit.AroundTable
	send   Send
	// idle keeps the link from asking for parts.
	idle bool

	relay      *Relay
	given      atomic.Pointer[Holder]
	dead, open atomic.Bool
	cancel     context.CancelFunc
	ended      chan struct{}
}

// start returns once the process has connected, stands by, or waits for time to pass.
func (w *world) start(h *holder) *holder {
	h.world, h.ended = w, make(chan struct{})
	if h.send == nil {
		h.send = w.post
	}
	p := testkit.Intercept(w.platform, func(ctx context.Context, writes []platform.Write, call func() error) error {
		switch {
		case h.dead.Load():
			return errDown
		case h.around != nil:
			return h.around(ctx, writes, call)
		}
		return call()
	})
	h.relay = w.relay(p)
	ctx, cancel := context.WithCancel(w.t.Context())
	h.cancel = cancel
	w.t.Cleanup(h.stop)
	go func() {
		defer close(h.ended)
		lease.Of(p, "chat", w.account).Hold(ctx, quiet, func(ctx context.Context, t *lease.Tenure) error {
			return h.relay.Serve(ctx, t, h, func(context.Context, message.Inbound) error { return nil }, quiet)
		})
	}()
	synctest.Wait()
	return h
}

func (h *holder) Run(ctx context.Context, given Holder) error {
	if h.open.Store(true); h.world.connected.Add(1) > 1 {
		h.world.t.Error("two processes are connected")
	}
	defer h.hangUp()
	h.given.Store(&given)
	for !h.idle {
		if err := given.Outgoing.Next(ctx, h.send); err != nil {
			return err
		}
	}
	<-ctx.Done()
	return nil
}

func (h *holder) hangUp() {
	if h.open.Swap(false) {
		h.world.connected.Add(-1)
	}
}

func (h *holder) stop() {
	h.cancel()
	<-h.ended
}

// kill leaves the table as it is at this instant.
func (h *holder) kill() {
	h.dead.Store(true)
	h.hangUp()
	h.cancel()
}

// slowly returns a send that takes this long, and posts at its end.
func (w *world) slowly(d time.Duration) Send {
	return func(ctx context.Context, to message.Address, part channel.Part) error {
		if err := platform.Sleep(ctx, d); err != nil {
			return err
		}
		return w.post(ctx, to, part)
	}
}
