package testkit

import (
	"math"
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/internal/budget"
)

// WaitsFor requires work to wait while all of a share is taken, to end once it is free, and to give
// back what it took. meanwhile, if set, runs while work waits. work runs on a goroutine of its own.
func WaitsFor(t *testing.T, share *budget.Share, work, meanwhile func()) {
	t.Helper()
	all, done := share.Claim(), make(chan struct{})
	Must(t, all.Grow(t.Context(), math.MaxInt64))
	go func() {
		defer close(done)
		work()
	}()
	for !share.Awaited() {
		select {
		case <-done:
			t.Fatal("the work did not wait for memory")
		case <-time.After(time.Millisecond):
		}
	}
	if meanwhile != nil {
		meanwhile()
	}
	all.Release()
	<-done

	taken := make(chan error, 1)
	go func() { taken <- all.Grow(t.Context(), math.MaxInt64) }()
	select {
	case err := <-taken:
		Must(t, err)
		all.Release()
	case <-time.After(time.Minute):
		t.Fatal("the work has not given its memory back")
	}
}
