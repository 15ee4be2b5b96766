package stages

import (
	"context"
	"sync"
	"time"

	"github.com/spiny-gateway/spiny/shared/platform"
)

// timers fire only when a test lets time pass, since the store's own follow the real clock.
type timers struct {
	mu   sync.Mutex
	set  map[string]platform.Timer
	sets int
}

func (ts *timers) Set(_ context.Context, t platform.Timer) error {
	ts.mu.Lock()
	defer ts.mu.Unlock()
	err := t.Validate()
	if err == nil {
		ts.set[t.Name] = t
		ts.sets++
	}
	return err
}

func (ts *timers) Cancel(_ context.Context, name string) error {
	ts.mu.Lock()
	defer ts.mu.Unlock()
	delete(ts.set, name)
	return nil
}

func (ts *timers) count() int {
	ts.mu.Lock()
	defer ts.mu.Unlock()
	return len(ts.set)
}

// pass moves the clock and fires the timers that are then due.
func (w *world) pass(d time.Duration) {
	w.t.Helper()
	w.clock.advance(d)
	w.fireTimers(w.clock.now())
}

func (w *world) fireTimers(now time.Time) {
	w.t.Helper()
	w.timers.mu.Lock()
	defer w.timers.mu.Unlock()
	lanes := platform.Platform{Turns: w.turns, Background: w.background}
	for name, t := range w.timers.set {
		if t.At.After(now) {
			continue
		}
		delete(w.timers.set, name)
		if err := lanes.Queue(t.Lane).Send(w.t.Context(), t.Group, t.Body); err != nil {
			w.t.Fatal(err)
		}
	}
}
