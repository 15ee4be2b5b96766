package link

import (
	"context"
	"sync"
	"time"
)

// signal wakes those in this process who wait for the table to change. The zero value is ready for use.
type signal struct {
	mu   sync.Mutex
	next chan struct{}
}

// listen is called before the table is read, so that no change falls between reading and waiting.
func (s *signal) listen() <-chan struct{} {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.next == nil {
		s.next = make(chan struct{})
	}
	return s.next
}

func (s *signal) raise() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.next != nil {
		close(s.next)
		s.next = nil
	}
}

// pause returns when a signal is raised, ctx ends, or it is time to look for what another process did.
func pause(ctx context.Context, raised <-chan struct{}, period time.Duration) {
	select {
	case <-raised:
	case <-ctx.Done():
	case <-time.After(period):
	}
}
