// Package platformtest is the conformance suite of package platform. It asks only for what the
// interfaces promise, in whole seconds, so that it can run against any implementation.
package platformtest

import (
	"bytes"
	"crypto/rand"
	"errors"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
)

// patience is how long the suite waits for something that must happen.
const patience = time.Minute

// failer is what [testing.T] and rapid's T have in common.
type failer interface {
	Helper()
	Fatalf(format string, args ...any)
}

// run makes a parallel subtest of each case.
func run[F any](t *testing.T, setup func(*testing.T) F, cases map[string]func(*testing.T, F)) {
	t.Helper()
	for name, test := range cases {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, setup(t))
		})
	}
}

func unique() string { return "test-" + rand.Text() }

func filler(size int) []byte { return bytes.Repeat([]byte("x"), size) }

func must(t failer, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("unexpected error: %v", err)
	}
}

func wantError(t failer, what string, got, want error) {
	t.Helper()
	if !errors.Is(got, want) {
		t.Fatalf("%s: got error %v, want %v", what, got, want)
	}
}

func wantEqual[T any](t failer, what string, got, want T) {
	t.Helper()
	// cmp walks a byte slice element by element, which takes seconds at the sizes of the limits.
	asText := cmp.FilterValues(func(a, b []byte) bool { return len(a)+len(b) > 0 },
		cmp.Transformer("string", func(b []byte) string { return string(b) }))
	if diff := cmp.Diff(want, got, cmpopts.EquateEmpty(), asText); diff != "" {
		t.Fatalf("%s (-want +got):\n%s", what, diff)
	}
}

func wantRecent(t failer, what string, got time.Time) {
	t.Helper()
	if time.Since(got).Abs() > time.Hour {
		t.Fatalf("%s is %v, want about now", what, got)
	}
}
