package budget

import (
	"context"
	"sync"
	"time"
)

// Stopwatch measures how long work has waited for memory, so that this need not count against its
// time. Waits that overlap count once.
type Stopwatch struct {
	mu      sync.Mutex
	waiting int
	since   time.Time
	waited  time.Duration
}

type stopwatchKey struct{}

// Watch returns a context whose waits are measured.
func (s *Stopwatch) Watch(ctx context.Context) context.Context {
	return context.WithValue(ctx, stopwatchKey{}, s)
}

// Lap returns the time waited since the last lap.
func (s *Stopwatch) Lap() time.Duration {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.settle()
	waited := s.waited
	s.waited = 0
	return waited
}

func stopwatchOf(ctx context.Context) *Stopwatch {
	if s, ok := ctx.Value(stopwatchKey{}).(*Stopwatch); ok {
		return s
	}
	return new(Stopwatch)
}

func (s *Stopwatch) start() (stop func()) {
	s.count(1)
	return func() { s.count(-1) }
}

func (s *Stopwatch) count(waits int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.settle()
	s.waiting += waits
}

func (s *Stopwatch) settle() {
	now := time.Now()
	if s.waiting > 0 {
		s.waited += now.Sub(s.since)
	}
	s.since = now
}
