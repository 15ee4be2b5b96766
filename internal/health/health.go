// Package health answers /healthz, which fails for as long as webhooks would be refused.
package health

import (
	"context"
	"errors"
	"io"
	"net/http"
	"sync"
	"time"

	"github.com/spiny-gateway/spiny/shared/platform"
)

// Path is where the check is served.
const Path = "/healthz"

// Anyone may ask, so a verdict serves all who do for a while. The store is never asked unless someone does.
const (
	freeVerdictLife = time.Second
	paidVerdictLife = 20 * time.Second
	// refusalLife is how long a refused message counts, if no other is stored. A probe is smaller, and may pass.
	refusalLife = 20 * time.Second
	// patience is how long a probe may take, which is how long a webhook waits for the store.
	patience = 8 * time.Second
)

// Monitor knows whether the store takes messages. The zero value is ready, and safe for concurrent use.
type Monitor struct {
	mu      sync.Mutex
	verdict error
	// given and expires are read from the wall clock, since the monotonic one may stand still while a function is frozen.
	given, expires time.Time
	// probing is closed when the probe under way has ended, and nil if there is none.
	probing chan struct{}
}

// Observe takes the outcome of storing a message for a verdict, so that a busy gateway needs no probe.
func (m *Monitor) Observe(p platform.Platform, err error) {
	if errors.Is(err, context.Canceled) || errors.Is(err, platform.ErrInvalid) {
		return // It says nothing of the store.
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.record(p, err); err != nil {
		m.expires = m.given.Add(refusalLife)
	}
}

func (m *Monitor) record(p platform.Platform, verdict error) {
	life := paidVerdictLife
	if p.Traits().FreeReads {
		life = freeVerdictLife
	}
	m.verdict, m.given = verdict, time.Now().Round(0)
	m.expires = m.given.Add(life)
}

// Check returns the reason why a message would be refused, if there is one.
func (m *Monitor) Check(ctx context.Context, p platform.Platform) error {
	m.mu.Lock()
	if now := time.Now(); p.Probe != nil && m.probing == nil && (now.Before(m.given) || !now.Before(m.expires)) {
		m.probing = make(chan struct{})
		go m.probe(context.WithoutCancel(ctx), p, m.given)
	}
	probing := m.probing
	m.mu.Unlock()
	if probing != nil {
		select {
		case <-probing:
		case <-time.After(patience): // A write that waits for a lock cannot be cancelled.
			return platform.ErrOutage
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	if p.Probe == nil && time.Now().After(m.expires) {
		return nil
	}
	return m.verdict
}

// probe replaces the verdict that was given at the time stale. One that a message has brought since stands.
func (m *Monitor) probe(ctx context.Context, p platform.Platform, stale time.Time) {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	err := p.Probe(ctx)
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.given.Equal(stale) {
		m.record(p, err)
	}
	close(m.probing)
	m.probing = nil
}

// Serve answers a check. It names the kind of problem and no more, since the caller is unknown.
func (m *Monitor) Serve(w http.ResponseWriter, r *http.Request, p platform.Platform) {
	status, body := http.StatusOK, `{"ok":true}`
	switch err := m.Check(r.Context(), p); {
	case errors.Is(err, platform.ErrDamaged):
		status, body = http.StatusServiceUnavailable, `{"ok":false,"problem":"the store is damaged; run spiny doctor"}`
	case err != nil:
		status, body = http.StatusServiceUnavailable, `{"ok":false,"problem":"the store is unavailable; run spiny doctor"}`
	}
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Cache-Control", "no-store")
	w.WriteHeader(status)
	_, _ = io.WriteString(w, body+"\n") // A caller that left needs no answer.
}
