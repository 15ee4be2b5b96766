package outbox_test

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/channel"
	"github.com/spiny-gateway/spiny/shared/platform"
)

// meddlingTable calls after once a write has landed, and before ahead of each query.
type meddlingTable struct {
	platform.Table
	before func()
	after  func() error
}

func (m meddlingTable) Query(ctx context.Context, r platform.Range) ([]platform.Item, error) {
	m.before()
	return m.Table.Query(ctx, r)
}

func (m meddlingTable) Write(ctx context.Context, writes ...platform.Write) error {
	if err := m.Table.Write(ctx, writes...); err != nil {
		return err
	}
	return m.after()
}

func TestAClaimWhoseAnswerIsLostStillCounts(t *testing.T) {
	account := &scripted{}
	o, _ := open(t, account)
	say(t, o, "chat", "one")
	lost := errors.New("the connection broke")
	o.Platform.Table = meddlingTable{o.Platform.Table, func() {}, func() (err error) { err, lost = lost, nil; return err }}
	if wait, err := o.Flush(t.Context()); wait != 0 || err != nil || len(account.sends) != 1 {
		t.Errorf("Flush gave %s, %v after the sends %q; want one send and no wait", wait, err, account.sends)
	}
}

func TestOfferLeavesWhatAnotherWorkerIsSending(t *testing.T) {
	account := &scripted{script: map[int]channel.Failure{1: channel.Temporary}}
	o, clock := open(t, account)
	say(t, o, "chat", "one")
	rival, later, queries := o, o, 0
	later.Owner = "later"
	// The rival claims the entry just as Offer is about to move it, and gets no further.
	stalled, stall := context.WithCancel(t.Context())
	rival.Platform.Table = meddlingTable{o.Platform.Table, func() {}, func() error { stall(); return context.Canceled }}
	o.Platform.Table = meddlingTable{o.Platform.Table, func() {
		if queries++; queries == 2 {
			clock.Advance(2 * time.Hour)
			_, _ = rival.Flush(stalled)
		}
	}, func() error { return nil }}

	_, waits := errors.AsType[*platform.LaterError](o.Offer(t.Context(), later))
	moved, err := later.Pending(t.Context())
	testkit.Must(t, err)
	if !waits || moved {
		t.Errorf("Offer waits: %t, and moved the claimed entry: %t", waits, moved)
	}
}
