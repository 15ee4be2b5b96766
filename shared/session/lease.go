package session

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"time"

	"github.com/spiny-gateway/spiny/shared/codec"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/platform"
)

const (
	// LeaseTerm is how long a session stays with a runner after its last write.
	LeaseTerm = 75 * time.Second
	// renewAfter leaves a holder enough of its term for any one send.
	renewAfter   = 15 * time.Second
	writeTimeout = 10 * time.Second
	// absurdTerm is beyond any skew between clocks. A lease with more than that left is not waited for.
	absurdTerm = time.Hour
)

// ErrLeaseLost reports that the session may have passed to another runner. The loser must stop.
var ErrLeaseLost = errors.New("the session's lease was lost")

// BusyError reports that another runner holds the session.
type BusyError struct{ For time.Duration }

func (e *BusyError) Error() string { return fmt.Sprintf("the session is leased for another %s", e.For) }

type tenure struct {
	Holder string    `json:"holder"`
	Epoch  string    `json:"epoch,omitempty"`
	Until  time.Time `json:"until"`
}

// Lease is one runner's right to change a session. Every write through it also replaces the head
// on condition of its revision, so once another runner has written, none of this one's can land.
type Lease struct {
	store  *Store
	key    ids.Session
	holder string
	lose   context.CancelCauseFunc
	stop   func()

	mu       slowLock
	head     head
	revision platform.Revision
	// inDoubt is the revision of a write whose outcome is unknown.
	inDoubt platform.Revision
}

// slowLock is a mutex that is held across calls to the table. It is a channel because a simulated
// clock stands still while anything waits for a sync.Mutex.
type slowLock chan struct{}

func (l slowLock) Lock()   { l <- struct{}{} }
func (l slowLock) Unlock() { <-l }

// Claim returns a lease on the session, or a [*BusyError]. The lease is taken by its first write,
// so looking at an idle session writes nothing; it then renews itself until released. The returned
// context ends if it is lost.
func (s *Store) Claim(ctx context.Context, key ids.Session) (context.Context, *Lease, error) {
	h, revision, err := s.readHead(ctx, key)
	if err != nil {
		return nil, nil, err
	}
	if left := h.Tenure.Until.Sub(s.now()); left > 0 && left < absurdTerm && h.Tenure.Epoch == s.platform.Epoch {
		return nil, nil, &BusyError{For: left}
	}
	ctx, lose := context.WithCancelCause(ctx)
	l := &Lease{store: s, key: key, holder: rand.Text(), lose: lose, mu: make(slowLock, 1), head: h, revision: revision}
	l.stop = platform.Every(ctx, renewAfter/3, func(ctx context.Context) {
		if l.held() {
			_ = l.Hold(ctx) // the next tick tries again, and a loss ends ctx
		}
	})
	return ctx, l, nil
}

// Key returns the session's key.
func (l *Lease) Key() ids.Session { return l.key }

// State returns the session's state as last written.
func (l *Lease) State() State {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.head.State
}

func (l *Lease) held() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.head.Tenure.Holder == l.holder
}

// Hold makes sure that the lease has most of its term left, before an act that cannot be fenced.
func (l *Lease) Hold(ctx context.Context) error {
	l.mu.Lock()
	t := l.head.Tenure
	l.mu.Unlock()
	if t.Holder == l.holder && t.Until.Sub(l.store.now()) > LeaseTerm-renewAfter {
		return nil
	}
	return l.Write(ctx)
}

// Unchanged returns a [*BusyError] if someone else has written to the session since it was claimed.
// A runner that has found nothing to do asks before it gives up its bell, since the mailbox may only
// have been empty because another has begun a turn, with a copy of the same bell.
func (l *Lease) Unchanged(ctx context.Context) error {
	_, revision, err := l.store.readHead(ctx, l.key)
	l.mu.Lock()
	defer l.mu.Unlock()
	if err == nil && revision != l.revision && l.head.Tenure.Holder != l.holder {
		return &BusyError{For: time.Second}
	}
	return err
}

// Write applies the writes only if the lease is still this runner's.
func (l *Lease) Write(ctx context.Context, writes ...platform.Write) error {
	return l.Update(ctx, func(*State) {}, writes...)
}

// Update is like [Lease.Write], and changes the session's state in the same transaction.
func (l *Lease) Update(ctx context.Context, change func(*State), writes ...platform.Write) error {
	// Round drops the monotonic reading, which stands still while a machine sleeps.
	until := l.store.now().Add(LeaseTerm).Round(0)
	return l.commit(ctx, tenure{Holder: l.holder, Epoch: l.store.platform.Epoch, Until: until}, change, writes)
}

// Release frees the session, if this lease took it, applying a last change.
func (l *Lease) Release(ctx context.Context, change func(*State)) error {
	l.stop()
	defer l.lose(nil)
	if !l.held() && l.inDoubt == "" {
		return nil
	}
	return l.commit(ctx, tenure{}, change, nil)
}

// commit ignores ctx's cancellation, since finished work should be recorded even in a shutdown.
func (l *Lease) commit(ctx context.Context, t tenure, change func(*State), writes []platform.Write) error {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), writeTimeout)
	defer cancel()
	l.mu.Lock()
	defer l.mu.Unlock()
	if err := l.resolveDoubt(ctx); err != nil {
		return err
	}
	next := head{State: l.head.State, Tenure: t}
	change(&next.State)
	if next.Transcript.ID != l.head.Transcript.ID {
		next.Spent = Spent{}
	}
	put := platform.Put(headKey(l.key), codec.Marshal(next)).If(l.revision)
	err := l.store.platform.Table.Write(ctx, append([]platform.Write{put}, writes...)...)
	conflict, refused := errors.AsType[*platform.ConflictError](err)
	switch {
	case err == nil:
		l.head, l.revision = next, put.Revision
		return nil
	case refused && conflict.Key == put.Key:
		l.lose(ErrLeaseLost)
		return ErrLeaseLost
	case !refused:
		l.inDoubt = put.Revision
	}
	return fmt.Errorf("write session %s: %w", l.key, err)
}

// resolveDoubt adopts a write that landed although it reported an error.
func (l *Lease) resolveDoubt(ctx context.Context) error {
	if l.inDoubt == "" {
		return nil
	}
	h, revision, err := l.store.readHead(ctx, l.key)
	if err != nil {
		return err
	}
	if revision == l.inDoubt {
		l.head, l.revision = h, revision
	}
	l.inDoubt = ""
	return nil
}
