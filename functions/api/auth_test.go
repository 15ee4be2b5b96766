package api

import (
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/shared/codec"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/platform/local"
	"github.com/spiny-gateway/spiny/shared/secret"
	"github.com/spiny-gateway/spiny/shared/stage"
)

// guarded returns an environment with a token, and a check that asks a new server each time.
func guarded(t *testing.T, token string) (*stage.Env, func(address, given string, want Code)) {
	t.Helper()
	store, err := local.Open(t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = store.Close() })
	cfg := &config.Config{Gateway: config.Gateway{Token: secret.New(token)}}
	env := stage.NewEnv(store.Platform(), config.Fixed(cfg), slog.New(slog.DiscardHandler))
	return &env, func(address, given string, want Code) {
		t.Helper()
		var got Code
		err := New(env).Authorize(t.Context(), address, given)
		if refusal, ok := errors.AsType[*Error](err); ok {
			got = refusal.Code
		}
		if got != want || (err == nil) != (want == "") {
			t.Fatalf("%q from %s gave %q (%v), want %q", given, address, got, err, want)
		}
	}
}

func TestWrongTokensLockOutOneNetworkForAWhile(t *testing.T) {
	env, expect := guarded(t, "short")
	for i := range maxFailures {
		expect("[2001:db8::1]:1", "", Unauthorized)
		expect(fmt.Sprintf("[2001:db8::%d]:80", i), "wrong", Unauthorized)
	}
	expect("2001:db8::99", "short", RateLimited)
	expect("192.0.2.1:80", "short", "")
	env.Now = func() time.Time { return time.Now().Add(failureWindow) }
	expect("2001:db8::99", "short", "")
}

func TestAStrongTokenIsNeverLockedOut(t *testing.T) {
	strong := strings.Repeat("k", 24)
	_, expect := guarded(t, strong)
	for range maxFailures {
		expect("192.0.2.1", "wrong", Unauthorized)
	}
	expect("192.0.2.1", "wrong", RateLimited)
	expect("192.0.2.1", strong, "")
}

func TestACrowdStopsWritingAndLeavesTheOwnerIn(t *testing.T) {
	env, expect := guarded(t, "short")
	expect("198.51.100.1", "short", "")
	for i := range maxAddresses {
		expect(fmt.Sprint("192.0.2.", i), "wrong", Unauthorized)
	}
	_, before, _ := codec.Get[failures](t.Context(), env.Platform.Table, failuresKey)
	expect("192.0.2.200", "wrong", RateLimited)
	if _, after, _ := codec.Get[failures](t.Context(), env.Platform.Table, failuresKey); before == "" || after != before {
		t.Errorf("the count went from revision %q to %q, want no write", before, after)
	}
	expect("198.51.100.1", "short", "")
}
