package health

import (
	"context"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/spiny-gateway/spiny/shared/platform"
)

// store is a platform whose probes are counted, and cost money.
type store struct {
	Monitor
	probes  atomic.Int64
	outcome func() error
}

func (s *store) platform() platform.Platform {
	return platform.Platform{Probe: func(context.Context) error {
		s.probes.Add(1)
		return s.outcome()
	}}
}

func (s *store) want(t *testing.T, status int, words string, probes int64) {
	t.Helper()
	w := httptest.NewRecorder()
	s.Serve(w, httptest.NewRequestWithContext(t.Context(), http.MethodGet, Path, nil), s.platform())
	if w.Code != status || !strings.Contains(w.Body.String(), words) || s.probes.Load() != probes {
		t.Errorf("got %d %s after %d probes, want %d with %q after %d", w.Code, w.Body, s.probes.Load(), status, words, probes)
	}
}

func TestAFloodOfChecksCostsOneProbeAPeriod(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := &store{outcome: func() error { time.Sleep(time.Second); return nil }}
		var callers sync.WaitGroup
		for range 100 {
			callers.Go(func() { s.want(t, http.StatusOK, `{"ok":true}`, 1) })
		}
		callers.Wait()
		s.outcome = func() error { return platform.ErrDamaged }
		time.Sleep(paidVerdictLife - time.Second)
		s.want(t, http.StatusOK, `{"ok":true}`, 1)
		time.Sleep(time.Hour)
		s.want(t, http.StatusServiceUnavailable, "damaged", 2)
		s.want(t, http.StatusServiceUnavailable, "damaged", 2)
	})
}

func TestARefusedMessageFailsTheCheckUntilOneIsStoredOrAProbePasses(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := &store{outcome: func() error { return nil }}
		s.Observe(s.platform(), platform.ErrOutage)
		s.want(t, http.StatusServiceUnavailable, "unavailable", 0)
		s.Observe(s.platform(), nil)
		s.Observe(s.platform(), context.Canceled)
		s.Observe(s.platform(), platform.ErrInvalid)
		s.want(t, http.StatusOK, "true", 0)
		s.Observe(s.platform(), context.DeadlineExceeded)
		s.want(t, http.StatusServiceUnavailable, "unavailable", 0)
		time.Sleep(refusalLife)
		s.want(t, http.StatusOK, "true", 1)
	})
}

func TestAStoreThatHangsFailsTheCheck(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		unlocked := make(chan struct{})
		s := &store{outcome: func() error { <-unlocked; return nil }}
		s.want(t, http.StatusServiceUnavailable, "unavailable", 1)
		s.want(t, http.StatusServiceUnavailable, "unavailable", 1)
		close(unlocked)
		s.want(t, http.StatusOK, "true", 1)
	})
}
