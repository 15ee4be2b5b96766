package platform

import (
	"context"
	"time"
)

// Sleep waits for d, or returns ctx's error if that ends first.
func Sleep(ctx context.Context, d time.Duration) error {
	timer := time.NewTimer(d)
	defer timer.Stop()
	select {
	case <-timer.C:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// Every calls f after each period until ctx ends or stop is called. stop waits for a call in
// progress, so nothing is left running when a function is frozen.
func Every(ctx context.Context, period time.Duration, f func(context.Context)) (stop func()) {
	ctx, cancel := context.WithCancel(ctx)
	done := make(chan struct{})
	go func() {
		defer close(done)
		for Sleep(ctx, period) == nil {
			f(ctx)
		}
	}()
	return func() {
		cancel()
		<-done
	}
}

// Backoff is the wait after the nth failure in a row: a second, doubling up to limit.
func Backoff(n int, limit time.Duration) time.Duration {
	return min(time.Second<<min(max(n-1, 0), 16), limit)
}
