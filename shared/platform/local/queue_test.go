package local

import (
	"context"
	"os"
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/shared/platform"
)

type received struct {
	platform.Delivery
	err error
}

func receiveLater(t *testing.T, q platform.Queue) <-chan received {
	t.Helper()
	result := make(chan received, 1)
	go func() {
		ctx, cancel := context.WithTimeout(t.Context(), patience)
		defer cancel()
		d, err := q.Receive(ctx, time.Hour)
		result <- received{d, err}
	}()
	return result
}

func wantMessage(t *testing.T, q platform.Queue, body string, receives int) platform.Receipt {
	t.Helper()
	got := <-receiveLater(t, q)
	must(t, got.err)
	wantEqual(t, string(got.Body), body)
	wantEqual(t, got.Receives, receives)
	return got.Receipt
}

func send(tb testing.TB, q platform.Queue, group platform.Group, bodies ...string) {
	tb.Helper()
	for _, body := range bodies {
		must(tb, q.Send(tb.Context(), group, []byte(body)))
	}
}

// settle has q look at the database, after which only a wake-up shows it anything new.
func settle(t *testing.T, q platform.Queue) {
	t.Helper()
	send(t, q, "settle", "settle")
	must(t, q.Ack(t.Context(), wantMessage(t, q, "settle", 1)))
}

func TestOldestVisibleMessageComesFirst(t *testing.T) {
	t.Parallel()
	s := own(t, t.TempDir())
	q := s.turns
	send(t, s.inbound, "a", "other queue")
	send(t, q, "a", "a1")
	send(t, q, "b", "b1")
	send(t, q, "a", "a2")
	send(t, q, "c", "c1")
	must(t, q.Ack(t.Context(), wantMessage(t, q, "a1", 1)))
	must(t, q.Hide(t.Context(), wantMessage(t, q, "b1", 1), 0))
	wantMessage(t, q, "b1", 2)
	wantMessage(t, q, "a2", 1)
	wantMessage(t, q, "c1", 1)
	wantMessage(t, s.inbound, "other queue", 1)
}

func TestStaleReceiptsChangeNothing(t *testing.T) {
	t.Parallel()
	q := own(t, t.TempDir()).turns
	send(t, q, "g", "first", "second")
	stale := wantMessage(t, q, "first", 1)
	must(t, q.Hide(t.Context(), stale, 0))
	current := wantMessage(t, q, "first", 2)
	wantIgnored := func(receipt platform.Receipt) {
		t.Helper()
		wantError(t, q.Hide(t.Context(), receipt, 0), platform.ErrNotFound)
		wantError(t, q.Ack(t.Context(), receipt), platform.ErrNotFound)
	}
	wantIgnored(stale)
	settle(t, q)
	must(t, q.Ack(t.Context(), current))
	wantIgnored(current)
	wantIgnored("")
	wantMessage(t, q, "second", 1)
}

func TestFailedAckKeepsTheReceipt(t *testing.T) {
	t.Parallel()
	q := own(t, t.TempDir()).turns
	send(t, q, "g", "first", "second")
	receipt := wantMessage(t, q, "first", 1)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	wantError(t, q.Ack(ctx, receipt), context.Canceled)
	settle(t, q)
	must(t, q.Ack(t.Context(), receipt))
	wantMessage(t, q, "second", 1)
}

func TestPollingStandsInForTheDoorbell(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	s := own(t, dir)
	s.turns.poll = 20 * time.Millisecond
	must(t, os.Remove(s.doorbellPath()))
	settle(t, s.turns)
	send(t, open(t, dir).turns, "g", "unannounced")
	wantMessage(t, s.turns, "unannounced", 1)
}
