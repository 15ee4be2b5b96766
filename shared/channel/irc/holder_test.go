package irc_test

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/spiny-gateway/spiny/internal/link"
	"github.com/spiny-gateway/spiny/shared/channel"
	"github.com/spiny-gateway/spiny/shared/channel/irc"
	"github.com/spiny-gateway/spiny/shared/channel/irc/irckind"
	"github.com/spiny-gateway/spiny/shared/channel/irc/ircmock"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/message"
)

// holder stands where the lease's holder would, and keeps what a link tells it.
type holder struct {
	t     *testing.T
	parts chan part
	stop  context.CancelFunc
	ended chan error

	mu        sync.Mutex
	storeErr  error
	delivered []message.Inbound
	reports   []link.Status
	state     map[string][]byte
	log       strings.Builder
}

type part struct {
	to, text string
	outcome  chan error
}

func newHolder(t *testing.T) *holder {
	return &holder{t: t, parts: make(chan part), state: map[string][]byte{}}
}

// run runs a link until stop is called or the test ends.
func (h *holder) run(l link.Link) *holder {
	ctx, stop := context.WithCancel(h.t.Context())
	ended, done := make(chan error, 1), make(chan struct{})
	h.stop, h.ended = stop, ended
	go func() {
		defer close(done)
		ended <- l.Run(ctx, link.Holder{Deliver: h.deliver, Outgoing: h, State: h, Report: h.report, Log: slog.New(slog.NewTextHandler(h, nil))})
	}()
	h.t.Cleanup(func() {
		if <-done; h.t.Failed() {
			h.t.Logf("the link logged:\n%s", h.logged())
		}
	})
	return h
}

func locked[T any](h *holder, do func() T) T {
	h.mu.Lock()
	defer h.mu.Unlock()
	return do()
}

func (h *holder) deliver(_ context.Context, m message.Inbound) error {
	return locked(h, func() error {
		if h.storeErr == nil {
			h.delivered = append(h.delivered, m)
		}
		return h.storeErr
	})
}

func (h *holder) report(s link.Status) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.reports = append(h.reports, s)
}

func (h *holder) Write(line []byte) (int, error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.log.Write(line)
}

func (h *holder) Next(ctx context.Context, send link.Send) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case p := <-h.parts:
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 20*time.Second)
		defer cancel()
		p.outcome <- send(ctx, message.Address{Chat: ids.Chat(p.to)}, channel.Part{Text: p.text})
		return nil
	}
}

func (h *holder) Get(_ context.Context, name string) ([]byte, error) {
	return locked(h, func() []byte { return h.state[name] }), nil
}

func (h *holder) Put(_ context.Context, name string, value []byte) error {
	return locked(h, func() error { h.state[name] = value; return nil })
}

func (h *holder) Delete(_ context.Context, name string) error {
	return locked(h, func() error { delete(h.state, name); return nil })
}

func (h *holder) breakStore(err error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.storeErr = err
}

// send waits until the link takes a part, and returns the outcome.
func (h *holder) send(to, text string) error {
	p := part{to, text, make(chan error, 1)}
	select {
	case h.parts <- p:
		return <-p.outcome
	case <-time.After(2 * time.Minute):
		return errors.New("the link took no part")
	}
}

func (h *holder) messages() []message.Inbound {
	return locked(h, func() []message.Inbound { return slices.Clone(h.delivered) })
}

func (h *holder) texts() (texts []string) {
	for _, m := range h.messages() {
		texts = append(texts, m.Text)
	}
	return texts
}

func (h *holder) status() link.Status {
	return locked(h, func() link.Status {
		if len(h.reports) == 0 {
			return link.Status{Trouble: "nothing was reported"}
		}
		return h.reports[len(h.reports)-1]
	})
}

func (h *holder) logged() string { return locked(h, h.log.String) }

// finish stops the link, which must take that well.
func (h *holder) finish() {
	h.t.Helper()
	h.stop()
	equal(h.t, "the link's error", <-h.ended, nil)
}

// failure returns the error with which the link has ended.
func (h *holder) failure() string {
	h.t.Helper()
	select {
	case err := <-h.ended:
		if err != nil {
			return err.Error()
		}
	case <-time.After(2 * time.Minute):
	}
	h.t.Fatalf("the link has not failed; its status is %+v", h.status())
	return ""
}

func botSettings() *irckind.Settings {
	return &irckind.Settings{
		Host: "irc.test", Port: 6667, Nick: "bot", Username: "bot", Realname: "Spiny",
		NickServ: irckind.NickServ{Service: "NickServ"}, Rooms: []irckind.Room{{Name: "#Room"}},
	}
}

// simulate runs a test on a clock that jumps whenever all wait.
func simulate(t *testing.T, test func(t *testing.T)) {
	t.Parallel()
	synctest.Test(t, test)
}

// pass lets simulated time go by, and all that it brings.
func pass(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
}

// connect runs a link on a mock, and gives it time to settle.
func connect(t *testing.T, server *ircmock.Server, settings *irckind.Settings) *holder {
	h := newHolder(t).run(irc.OpenOver(settings, server.Dial))
	pass(10 * time.Second)
	return h
}

func equal[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("%s (-want +got):\n%s", what, diff)
	}
}

func contains(t *testing.T, what, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%s lacks %q: %s", what, part, text)
		}
	}
}

func failed(t *testing.T, err error, want channel.Failure, reason string) {
	t.Helper()
	if failure, ok := errors.AsType[*channel.SendError](err); !ok || failure.Failure != want || !strings.Contains(failure.Reason, reason) {
		t.Errorf("the outcome is %#v, want failure %d for %q", err, want, reason)
	}
}
