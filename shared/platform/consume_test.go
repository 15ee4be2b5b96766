package platform_test

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/spiny-gateway/spiny/shared/platform"
)

// hides is a queue that notes how long its message is hidden for.
type hides struct {
	platform.Queue
	times []time.Duration
}

func (h *hides) Hide(_ context.Context, _ platform.Receipt, d time.Duration) error {
	h.times = append(h.times, d)
	return nil
}

func TestAttempt(t *testing.T) {
	for name, c := range map[string]struct {
		handle func(stop func()) error
		done   bool
		hides  []time.Duration
	}{
		"success":  {func(func()) error { return nil }, true, nil},
		"slow":     {func(func()) error { time.Sleep(50 * time.Second); return nil }, true, []time.Duration{time.Minute, time.Minute}},
		"failure":  {func(func()) error { return errors.New("no") }, false, []time.Duration{4 * time.Second}},
		"panic":    {func(func()) error { panic("no") }, false, []time.Duration{4 * time.Second}},
		"later":    {func(func()) error { return &platform.LaterError{Wait: time.Hour} }, false, []time.Duration{time.Hour}},
		"shutdown": {func(stop func()) error { stop(); return context.Canceled }, false, []time.Duration{0}},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				ctx, stop := context.WithCancel(t.Context())
				defer stop()
				queue := &hides{}
				consumer := platform.Consumer{
					Queue: queue, Log: slog.New(slog.DiscardHandler),
					Handle: func(context.Context, platform.Delivery) error { return c.handle(stop) },
				}
				if done := consumer.Attempt(ctx, platform.Delivery{Receives: 3}); done != c.done || !slices.Equal(queue.times, c.hides) {
					t.Errorf("done %v, hidden for %v; want %v, %v", done, queue.times, c.done, c.hides)
				}
			})
		})
	}
}

// stalled is a queue with one message, whose store takes no acknowledgement before a time.
type stalled struct {
	platform.Queue
	until           time.Time
	received, acked bool
}

func (s *stalled) Receive(ctx context.Context, _ time.Duration) (platform.Delivery, error) {
	if s.received {
		<-ctx.Done()
	}
	s.received = true
	return platform.Delivery{}, ctx.Err()
}

func (s *stalled) Ack(ctx context.Context, _ platform.Receipt) error {
	err := platform.Sleep(ctx, time.Until(s.until))
	s.acked = err == nil
	return err
}

func TestAnAcknowledgementWaitsOutAStallButHoldsUpNoShutdown(t *testing.T) {
	for name, c := range map[string]struct {
		stall, stop time.Duration
		acked       bool
	}{
		"a stall":                 {20 * time.Second, time.Hour, true},
		"a stall into a shutdown": {3 * time.Second, time.Second, true},
		"an outage":               {time.Hour, time.Second, false},
	} {
		synctest.Test(t, func(t *testing.T) {
			ctx, stop := context.WithTimeout(t.Context(), c.stop)
			defer stop()
			began, queue := time.Now(), &stalled{until: time.Now().Add(c.stall)}
			done := func(context.Context, platform.Delivery) error { return nil }
			platform.Consumer{Queue: queue, Handle: done, Log: slog.New(slog.DiscardHandler)}.Run(ctx, 1, 0)
			if over := time.Since(began) - c.stop; queue.acked != c.acked || over > 5*time.Second {
				t.Errorf("%s: acknowledged: %t, and ended %s after the stop", name, queue.acked, over)
			}
		})
	}
}
