package lease

import (
	"context"
	"errors"
	"log/slog"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/spiny-gateway/spiny/shared/platform"
)

const (
	// watchPeriod is how soon a holder that wakes from a suspend notices that its time is up.
	watchPeriod = 500 * time.Millisecond
	// storePause follows each store of the lease, so that a flapping connection or a failing table
	// costs at most one write a second.
	storePause = time.Second
	// maxStatusBytes bounds each field of a [Status], which may quote a server.
	maxStatusBytes = 500
)

// ErrLost reports that another process has the lease, or may have it by now.
var ErrLost = errors.New("this process no longer holds the account's lease")

// Tenure is one unbroken holding of a lease. It is safe for concurrent use.
type Tenure struct {
	lease   Lease
	holding Holding
	log     *slog.Logger
	// held ends when the tenure does, which on a stop is after its work has returned.
	held context.Context
	end  context.CancelFunc
	// renewed is when the last renewal that succeeded began.
	renewed atomic.Pointer[instant]
	status  atomic.Pointer[Status]
	// reported holds a token while the status may differ from the stored one.
	reported chan struct{}
	// revision holds the lease's revision. A writer takes it out, since each renewal changes it.
	revision chan platform.Revision
}

func newTenure(l Lease, h Holding, revision platform.Revision, began instant, log *slog.Logger) *Tenure {
	t := &Tenure{lease: l, holding: h, log: log, reported: make(chan struct{}, 1), revision: make(chan platform.Revision, 1)}
	t.held, t.end = context.WithCancel(context.Background())
	t.renewed.Store(&began)
	t.status.Store(&Status{})
	t.revision <- revision
	return t
}

// ID is what [Holding.Tenure] says while this tenure lasts.
func (t *Tenure) ID() TenureID { return t.holding.Tenure }

// Context ends when the lease is lost or released. Unlike the context of the work, it outlives a stop.
func (t *Tenure) Context() context.Context { return t.held }

// Err returns [ErrLost] once it is no longer safe to use the connection.
func (t *Tenure) Err() error {
	if !t.holding.Standing && t.lease.since(*t.renewed.Load()) >= safeFor {
		t.end()
	}
	if t.held.Err() != nil {
		return ErrLost
	}
	return nil
}

// Report has the status stored with the lease soon. It does not block.
func (t *Tenure) Report(s Status) {
	s = Status{Identity: clip(s.Identity), Trouble: clip(s.Trouble)}
	if *t.status.Swap(&s) == s {
		return
	}
	select {
	case t.reported <- struct{}{}:
	default:
	}
}

func clip(text string) string {
	return strings.ToValidUTF8(text[:min(len(text), maxStatusBytes)], "")
}

// Write applies the writes only if this tenure still has the lease, and returns [ErrLost] if not.
func (t *Tenure) Write(ctx context.Context, writes ...platform.Write) error {
	if err := t.Err(); err != nil {
		return err
	}
	return t.commit(ctx, platform.Check(t.lease.key, ""), writes...)
}

// commit makes onLease conditional on this tenure, and applies it together with the other writes.
func (t *Tenure) commit(ctx context.Context, onLease platform.Write, writes ...platform.Write) error {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	var revision platform.Revision
	select {
	case revision = <-t.revision:
		defer func() { t.revision <- revision }()
	case <-ctx.Done():
		return ctx.Err()
	}
	for {
		err := t.lease.platform.Table.Write(ctx, append([]platform.Write{onLease.If(revision)}, writes...)...)
		if err == nil && onLease.Op == platform.OpPut {
			revision = onLease.Revision
		}
		if conflict, ok := errors.AsType[*platform.ConflictError](err); !ok || conflict.Key != t.lease.key {
			return err
		}
		// Either another process has taken over, or a renewal landed although it gave an error.
		found, current, err := t.lease.read(ctx)
		if err != nil {
			return err
		}
		if found.Tenure != t.ID() {
			t.end()
			return ErrLost
		}
		revision = current
	}
}

// run keeps the lease for as long as work runs, and releases it afterwards.
func (t *Tenure) run(ctx context.Context, work Work) {
	working, stop := context.WithCancel(ctx)
	defer stop()
	context.AfterFunc(t.held, stop)
	var upkeep sync.WaitGroup
	upkeep.Go(t.keep)
	if !t.holding.Standing {
		upkeep.Go(t.watch)
	}
	if t.Err() == nil && ctx.Err() == nil {
		if err := work(working, t); err != nil && working.Err() == nil && t.Err() == nil {
			t.log.Error("the account has stopped", "err", err)
			t.Report(Status{Trouble: "the account has stopped until its config changes or its holder restarts: " + err.Error()})
		}
		<-working.Done()
	}
	if ctx.Err() == nil {
		t.log.Warn("disconnected: the account's lease was lost, or could not be renewed in time")
	}
	t.end()
	upkeep.Wait()
	if err := t.commit(context.WithoutCancel(ctx), platform.Delete(t.lease.key)); err != nil && !errors.Is(err, ErrLost) {
		t.log.Warn("cannot release the account's lease, so a standby must wait for it", "err", err)
	}
}

// watch ends the tenure when its time is up. It makes no call that could hang.
func (t *Tenure) watch() {
	for t.Err() == nil {
		_ = platform.Sleep(t.held, watchPeriod) // Err reports the end.
	}
}

// keep stores the lease whenever it is due or the status has changed, until the tenure ends.
func (t *Tenure) keep() {
	for t.awaitNeed() {
		for failures := 1; ; failures++ {
			err := t.renew()
			if err != nil && failures == 1 && t.Err() == nil {
				t.log.Warn("cannot renew the account's lease", "err", err)
			}
			if platform.Sleep(t.held, storePause) != nil || err == nil {
				break
			}
		}
	}
}

func (t *Tenure) awaitNeed() bool {
	var due <-chan time.Time
	if !t.holding.Standing {
		due = time.After(renewPeriod - t.lease.since(*t.renewed.Load()))
	}
	select {
	case <-due:
	case <-t.reported:
	case <-t.held.Done():
	}
	return t.Err() == nil
}

func (t *Tenure) renew() error {
	began, h := t.lease.now(), t.holding
	h.Status = *t.status.Load()
	err := t.commit(t.held, t.lease.put(h))
	if err == nil {
		t.renewed.Store(&began)
	}
	return err
}
