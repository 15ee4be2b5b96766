package budget

import (
	"context"
	"errors"
	"math/rand/v2"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

const mib = 1 << 20

func holding(t *testing.T, s *Share, bytes int64) *Claim {
	t.Helper()
	c := s.Claim()
	if !c.tryGrow(bytes) {
		t.Fatalf("there is no room for %d bytes", bytes)
	}
	return c
}

// growing lets a claim grow until it is blocked, and returns whether it has got its bytes.
func growing(ctx context.Context, c *Claim, bytes int64) *atomic.Bool {
	got := new(atomic.Bool)
	go func() { got.Store(c.Grow(ctx, bytes) == nil) }()
	synctest.Wait()
	return got
}

func TestClaimsWaitInOrderAndSmallOnesNever(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := NewShare(10 * mib)
		first, huge := holding(t, s, 6*mib), s.Claim()
		gotHuge, gotNext := growing(t.Context(), huge, 500*mib), growing(t.Context(), s.Claim(), mib)
		holding(t, s, Small)
		if gotHuge.Load() || gotNext.Load() {
			t.Fatal("a claim went beyond the share, or overtook another")
		}
		first.Release()
		synctest.Wait()
		if !gotHuge.Load() || gotNext.Load() {
			t.Fatal("what is larger than the share must run, and alone")
		}
		huge.Shrink(9 * mib)
		synctest.Wait()
		if !gotNext.Load() {
			t.Error("what was given back is not used")
		}
	})
}

func TestOneClientStandsInTheQueueOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := NewShare(10 * mib)
		client := s.OneAtATime()
		first := holding(t, client, mib)
		second := growing(t.Context(), client.Claim(), mib)
		holding(t, s, 9*mib)
		if second.Load() {
			t.Fatal("a client holds two claims")
		}
		first.Release()
		synctest.Wait()
		if !second.Load() {
			t.Error("the client's next claim did not follow")
		}
	})
}

// Work of any size grows, gives up and moves on to a second share. A deadlock would end the bubble.
func TestAnyMixOfWorkEndsWithinTheShares(t *testing.T) {
	for seed := range uint64(30) {
		synctest.Test(t, func(t *testing.T) {
			const size = 10 * mib
			shares := []*Share{NewShare(size), NewShare(size)}
			client := shares[0].OneAtATime()
			var used [2]atomic.Int64
			var all sync.WaitGroup
			for worker := range uint64(20) {
				random := rand.New(rand.NewPCG(seed, worker))
				all.Go(func() {
					ctx, cancel := context.WithTimeout(t.Context(), time.Duration(random.IntN(60))*time.Second)
					defer cancel()
					for i, s := range shares {
						if i == 0 && worker%2 == 0 {
							s = client
						}
						c, bytes := s.Claim(), mib+random.Int64N(size*3/2)
						defer c.Release()
						if c.Grow(ctx, bytes/2) != nil || c.Grow(ctx, bytes) != nil {
							return
						}
						defer used[i].Add(-min(bytes, size))
						if now := used[i].Add(min(bytes, size)); now > size {
							t.Errorf("seed %d: %d bytes are in use", seed, now)
						}
						time.Sleep(time.Second)
					}
				})
			}
			all.Wait()
			holding(t, client, size)
			holding(t, shares[1], size)
		})
	}
}

func TestLoadReadsAgainOnceThereIsRoom(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := NewShare(10 * mib)
		time.AfterFunc(time.Minute, holding(t, s, 5*mib).Release)
		var watch Stopwatch
		c, reads := s.Claim(), 0
		got, err := Load(With(watch.Watch(t.Context()), c), 3, func(ctx context.Context) (string, error) {
			if reads++; Admit(ctx, 2*mib) != nil {
				return "", errors.New("a store's own words")
			}
			return "body", nil
		})
		if got != "body" || err != nil || reads != 2 || c.held.Load() != 6*mib {
			t.Errorf("got %q, %v after %d reads, holding %d", got, err, reads, c.held.Load())
		}
		if first, second := watch.Lap(), watch.Lap(); first != time.Minute || second != 0 {
			t.Errorf("waited %s and then %s, want a minute and nothing", first, second)
		}
	})
}

func TestASlowClientIsCutOnlyWhenItIsInTheWay(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := NewShare(10 * mib)
		slow := holding(t, s, 10*mib)
		end := slow.Lend(slow.Release)
		time.Sleep(time.Hour)
		if slow.held.Load() == 0 {
			t.Fatal("a client was cut although nothing waited")
		}
		next := s.Claim()
		if err := next.Grow(t.Context(), 10*mib); err != nil {
			t.Fatal(err)
		}
		end()

		defer next.Lend(next.Release)()
		began := time.Now()
		if err := s.Claim().Grow(t.Context(), mib); err != nil || time.Since(began) != Grace {
			t.Errorf("got %v after %s, want room after the grace", err, time.Since(began))
		}
	})
}

func TestOnlyALargeRequestWaits(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := NewShare(10 * mib)
		time.AfterFunc(time.Hour, holding(t, s, 10*mib).Release)
		for _, c := range []struct {
			size int
			wait time.Duration
		}{{smallRequest, 0}, {smallRequest + 1, time.Hour}} {
			began, sent := time.Now(), strings.Repeat("x", c.size)
			got, err := s.Claim().ReadAll(t.Context(), strings.NewReader(sent), mib, func() { t.Error("the wait counted as the client's") })
			if string(got) != sent || err != nil || time.Since(began) != c.wait {
				t.Errorf("read %d of %d bytes (%v) after %s", len(got), c.size, err, time.Since(began))
			}
		}
	})
}
