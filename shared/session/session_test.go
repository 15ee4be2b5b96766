package session_test

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/message"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/session"
)

const key = "agent:main:main"

var effect = platform.Key{Partition: "test", Sort: "effect"}

func claim(t *testing.T, s *session.Store) (context.Context, *session.Lease) {
	t.Helper()
	ctx, lease, err := s.Claim(t.Context(), key)
	testkit.Must(t, err)
	return ctx, lease
}

func TestConcurrentPostersKeepTheirOwnOrder(t *testing.T) {
	const posters, each = 4, 8
	s := session.NewStore(testkit.Platform(t), time.Now)
	var all sync.WaitGroup
	for p := range posters {
		all.Go(func() {
			for n := range each {
				m := message.Inbound{Sender: message.Sender{ID: ids.User(strconv.Itoa(p))}, Text: strconv.Itoa(n)}
				if err := s.Post(t.Context(), key, session.Mail{Message: m}); err != nil {
					t.Error(err)
				}
			}
		})
	}
	all.Wait()
	waiting, err := s.Waiting(t.Context(), key, 0)
	testkit.Must(t, err)
	texts := map[ids.User]string{}
	for _, w := range waiting {
		texts[w.Value.Message.Sender.ID] += w.Value.Message.Text
	}
	if got, want := fmt.Sprint(texts), "map[0:01234567 1:01234567 2:01234567 3:01234567]"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestOfTwoClaimsOnlyTheFirstToWriteWins(t *testing.T) {
	p := testkit.Platform(t)
	s := session.NewStore(p, time.Now)
	_, winner := claim(t, s)
	lost, loser := claim(t, s)
	testkit.Must(t, winner.Hold(t.Context()))

	if err := loser.Write(t.Context(), platform.Put(effect, nil)); !errors.Is(err, session.ErrLeaseLost) || lost.Err() == nil {
		t.Errorf("the loser's write gave %v and its context %v", err, lost.Err())
	}
	if _, err := p.Table.Get(t.Context(), effect); !errors.Is(err, platform.ErrNotFound) {
		t.Errorf("the loser's write landed: %v", err)
	}
	if _, _, err := s.Claim(t.Context(), key); !errors.As(err, new(*session.BusyError)) {
		t.Errorf("a third claim gave %v, want busy", err)
	}
	testkit.Must(t, winner.Release(t.Context(), func(*session.State) {}))
	claim(t, s)
}

func TestALeaseEnds(t *testing.T) {
	for name, outlive := range map[string]func(*platform.Platform, *testkit.Clock){
		"with its term":  func(_ *platform.Platform, c *testkit.Clock) { c.Advance(session.LeaseTerm) },
		"with its epoch": func(p *platform.Platform, _ *testkit.Clock) { p.Epoch = "next" },
	} {
		t.Run(name, func(t *testing.T) {
			p, clock := testkit.Platform(t), new(testkit.Clock)
			_, old := claim(t, session.NewStore(p, time.Now))
			testkit.Must(t, old.Hold(t.Context()))
			outlive(&p, clock)
			_, next := claim(t, session.NewStore(p, clock.Now))
			testkit.Must(t, next.Hold(t.Context()))
			if err := old.Write(t.Context()); !errors.Is(err, session.ErrLeaseLost) {
				t.Errorf("the old holder's write gave %v", err)
			}
		})
	}
}

// unanswered applies its first write and then reports a broken connection.
type unanswered struct {
	platform.Table
	once sync.Once
}

func (u *unanswered) Write(ctx context.Context, writes ...platform.Write) error {
	err := u.Table.Write(ctx, writes...)
	u.once.Do(func() { err = errors.New("connection reset") })
	return err
}

func TestAWriteInDoubtDoesNotStrandTheLease(t *testing.T) {
	p := testkit.Platform(t)
	p.Table = &unanswered{Table: p.Table}
	s := session.NewStore(p, time.Now)
	_, lease := claim(t, s)
	if err := lease.Update(t.Context(), func(s *session.State) { s.Turns = 7 }); err == nil {
		t.Fatal("the write reported no error")
	}
	testkit.Must(t, lease.Release(t.Context(), func(*session.State) {}))
	if _, next := claim(t, s); next.State().Turns != 7 {
		t.Errorf("releasing undid the write: %+v", next.State())
	}
}

func TestARunnerThatFoundNothingLearnsOfATurnBegunMeanwhile(t *testing.T) {
	const key = "agent:main:main"
	store := session.NewStore(testkit.Platform(t), time.Now)
	_, late, err := store.Claim(t.Context(), key)
	testkit.Must(t, err)
	testkit.Must(t, late.Unchanged(t.Context()))
	_, first, err := store.Claim(t.Context(), key)
	testkit.Must(t, err)
	testkit.Must(t, first.Hold(t.Context()))
	testkit.Must(t, first.Unchanged(t.Context()))
	if _, busy := errors.AsType[*session.BusyError](late.Unchanged(t.Context())); !busy {
		t.Error("the late runner may give up the bell that the first relies on")
	}
}
