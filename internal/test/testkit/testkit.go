// Package testkit holds what unit tests in several packages need.
package testkit

import (
	"sync/atomic"
	"testing"
	"time"
)

// Clock is the real time plus an offset that a test moves forward.
type Clock struct{ offset atomic.Int64 }

// Now returns the shifted time.
func (c *Clock) Now() time.Time { return time.Now().Add(time.Duration(c.offset.Load())) }

// Advance moves the clock forward.
func (c *Clock) Advance(d time.Duration) { c.offset.Add(int64(d)) }

// Must ends the test on an error.
func Must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
