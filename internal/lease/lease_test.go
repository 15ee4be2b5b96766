package lease

import (
	"context"
	"errors"
	"log/slog"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/platform"
)

var errDown = errors.New("the table is down")

// site is one account, and the processes that want it. It fails the test if two are ever connected.
type site struct {
	t         *testing.T
	platform  platform.Platform
	connected atomic.Int32
}

func onSite(t *testing.T, test func(*testing.T, *site)) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) { test(t, &site{t: t, platform: testkit.SharedPlatform(t)}) })
}

func (s *site) holding() Holding {
	h, err := Of(s.platform, "chat", "a").Read(s.t.Context())
	testkit.Must(s.t, err)
	return h
}

type process struct {
	// clock is added to the wall clock.
	clock atomic.Int64
	// fault, if set, stands between the process and the table.
	fault         atomic.Pointer[testkit.AroundTable]
	writes, opens atomic.Int32
	// tenure is set while the process is connected.
	tenure atomic.Pointer[Tenure]
	// refusal, if set, ends each connection at once.
	refusal error
	stop    func()
}

// start runs a process, and returns once it has connected or stands by.
func (s *site) start(p *process) *process {
	l := Of(testkit.Intercept(s.platform, func(ctx context.Context, writes []platform.Write, call func() error) error {
		p.writes.Add(int32(min(len(writes), 1)))
		if fault := p.fault.Load(); fault != nil {
			return (*fault)(ctx, writes, call)
		}
		return call()
	}), "chat", "a")
	l.wall = func() time.Time { return time.Now().Add(time.Duration(p.clock.Load())).Round(0) }
	ctx, cancel := context.WithCancel(s.t.Context())
	ended := make(chan struct{})
	p.stop = func() { cancel(); <-ended }
	s.t.Cleanup(p.stop)
	go func() {
		defer close(ended)
		l.Hold(ctx, slog.New(slog.DiscardHandler), func(ctx context.Context, t *Tenure) error {
			if p.opens.Add(1); p.refusal != nil {
				return p.refusal
			}
			if s.connected.Add(1) > 1 {
				s.t.Error("two processes are connected")
			}
			p.tenure.Store(t)
			<-ctx.Done()
			time.Sleep(3 * time.Second) // Closing a connection takes a while.
			p.tenure.Store(nil)
			s.connected.Add(-1)
			return nil
		})
	}()
	synctest.Wait()
	return p
}

func (p *process) suffer(fault testkit.AroundTable) *process {
	p.fault.Store(&fault)
	return p
}

func refuse(context.Context, []platform.Write, func() error) error { return errDown }

func hang(ctx context.Context, _ []platform.Write, _ func() error) error {
	<-ctx.Done()
	return ctx.Err()
}

// after lets time pass, and requires that exactly these processes are connected then.
func (s *site) after(d time.Duration, want ...*process) {
	s.t.Helper()
	time.Sleep(d)
	synctest.Wait()
	if got := int(s.connected.Load()); got != len(want) || got == 1 && want[0].tenure.Load() == nil {
		s.t.Fatalf("after %s, %d are connected; want %d, and the right one", d, got, len(want))
	}
}

func TestAStandbyLeavesALiveHolderAloneWhateverTheClocksSay(t *testing.T) {
	for _, skew := range []time.Duration{0, -14 * time.Hour, 14 * time.Hour} {
		t.Run(skew.String(), func(t *testing.T) {
			onSite(t, func(t *testing.T, s *site) {
				first := new(process)
				first.clock.Store(int64(skew))
				s.start(first)
				second := s.start(new(process))
				s.after(5*time.Minute, first)
				if first.opens.Load() != 1 || second.writes.Load() != 0 || first.writes.Load() != 31 {
					t.Errorf("the holder connected %d times and wrote %d times, and the standby wrote %d times; want 1, 31 and 0",
						first.opens.Load(), first.writes.Load(), second.writes.Load())
				}
			})
		})
	}
}

func TestAHolderThatCannotRenewDisconnectsBeforeAStandbyConnects(t *testing.T) {
	for name, fault := range map[string]testkit.AroundTable{"refused": refuse, "hanging": hang} {
		t.Run(name, func(t *testing.T) {
			onSite(t, func(t *testing.T, s *site) {
				first, second := s.start(new(process)), s.start(new(process))
				old := first.suffer(fault).tenure.Load()
				s.after(safeFor-time.Second, first)
				s.after(Term - safeFor)
				s.after(standbyPeriod, second)

				first.fault.Store(nil)
				s.after(time.Minute, second)
				if err := old.Write(t.Context(), platform.Put(platform.Key{Partition: "p", Sort: "s"}, nil)); !errors.Is(err, ErrLost) {
					t.Errorf("a write of the former holder gave %v", err)
				}
			})
		})
	}
}

func TestABriefOutageKeepsTheConnection(t *testing.T) {
	onSite(t, func(t *testing.T, s *site) {
		p := s.start(new(process)).suffer(hang)
		s.after(safeFor-5*time.Second, p)
		p.fault.Store(nil)
		if s.after(time.Minute, p); p.opens.Load() != 1 {
			t.Errorf("it connected %d times", p.opens.Load())
		}
	})
}

func TestALoneHolderReconnectsAsSoonAsTheTableIsBack(t *testing.T) {
	onSite(t, func(_ *testing.T, s *site) {
		p := s.start(new(process)).suffer(refuse)
		s.after(Term)
		p.fault.Store(nil)
		s.after(maxBackoff/2, p)
	})
}

func TestAStopHandsOverInSeconds(t *testing.T) {
	onSite(t, func(t *testing.T, s *site) {
		first, second := s.start(new(process)), s.start(new(process))
		first.stop()
		s.after(standbyPeriod, second)
		if second.stop(); !s.holding().Vacant() {
			t.Errorf("the lease is left as %+v", s.holding())
		}
	})
}

func TestAHolderDisconnectsOnWakingFromASuspend(t *testing.T) {
	onSite(t, func(t *testing.T, s *site) {
		p := s.start(new(process))
		old := p.tenure.Load()
		p.clock.Store(int64(time.Hour)) // The monotonic clock stood still meanwhile.
		if time.Sleep(2 * watchPeriod); old.Context().Err() == nil {
			t.Error("the tenure goes on")
		}
		if s.after(5*time.Second, p); p.tenure.Load().ID() == old.ID() {
			t.Error("the new tenure has the id of the old one")
		}
	})
}

func TestWritesThatErrButLandCostNoConnection(t *testing.T) {
	onSite(t, func(t *testing.T, s *site) {
		var n atomic.Int32
		first := s.start(new(process).suffer(func(_ context.Context, writes []platform.Write, call func() error) error {
			err := call()
			if err == nil && len(writes) == 1 && n.Add(1)%2 == 1 {
				return errDown
			}
			return err
		}))
		s.after(0, first)
		second := s.start(new(process))
		for range 100 {
			s.after(700*time.Millisecond, first)
			testkit.Must(t, first.tenure.Load().Write(t.Context(), platform.Put(platform.Key{Partition: "p", Sort: "s"}, nil)))
		}
		if first.stop(); first.opens.Load() != 1 {
			t.Errorf("it connected %d times", first.opens.Load())
		}
		s.after(standbyPeriod, second)
	})
}

func TestTheTableFencesAHolderThatDoesNotKnowItWasReplaced(t *testing.T) {
	onSite(t, func(t *testing.T, s *site) {
		old := s.start(new(process)).tenure.Load()
		testkit.Must(t, s.platform.Table.Write(t.Context(), old.lease.put(Holding{Tenure: "other"})))
		put := platform.Put(platform.Key{Partition: "p", Sort: "s"}, nil)
		if err := old.Write(t.Context(), put); !errors.Is(err, ErrLost) || platform.Landed(t.Context(), s.platform.Table, put) {
			t.Errorf("got %v; want a write that is refused", err)
		}
		if s.after(5 * time.Second); s.holding().Tenure != "other" {
			t.Errorf("the successor's lease became %+v", s.holding())
		}
	})
}

func TestWorkThatFailsIsTriedByNobodyAgain(t *testing.T) {
	onSite(t, func(t *testing.T, s *site) {
		first, second := s.start(&process{refusal: errors.New("token revoked")}), s.start(new(process))
		s.after(5 * time.Minute)
		if trouble := s.holding().Status.Trouble; first.opens.Load() != 1 || second.opens.Load() != 0 || !strings.Contains(trouble, "token revoked") {
			t.Errorf("tried %d and %d times, with the trouble %q", first.opens.Load(), second.opens.Load(), trouble)
		}
	})
}

func TestAFlappingStatusIsStoredOnceASecond(t *testing.T) {
	onSite(t, func(t *testing.T, s *site) {
		p := s.start(new(process))
		for i := range 300 {
			p.tenure.Load().Report(Status{Trouble: strings.Repeat("x", i)})
			time.Sleep(10 * time.Millisecond)
		}
		p.tenure.Load().Report(Status{Identity: "bot", Trouble: "x" + strings.Repeat("é", maxStatusBytes)})
		s.after(storePause, p)
		want := Status{Identity: "bot", Trouble: "x" + strings.Repeat("é", maxStatusBytes/2-1)}
		if got := s.holding().Status; got != want || p.writes.Load() > 6 {
			t.Errorf("got %+v after %d writes", got, p.writes.Load())
		}
	})
}

func TestOneProcessWritesOnceAndItsSuccessorDoesNotWait(t *testing.T) {
	onSite(t, func(t *testing.T, s *site) {
		s.platform.StatedTraits, s.platform.Epoch = new(platform.MachineTraits()), "first"
		first := s.start(new(process))
		if s.after(48*time.Hour, first); first.writes.Load() != 1 || s.holding().Vacant() || s.holding().Overdue(time.Now()) {
			t.Errorf("after %d writes the lease is %+v", first.writes.Load(), s.holding())
		}
		first.suffer(refuse).stop()

		reloaded := s.start(new(process))
		s.after(0, reloaded)
		reloaded.suffer(refuse).stop()

		s.platform.Epoch = ""
		onlooker := s.start(new(process))
		s.after(2 * Term)
		onlooker.stop()

		s.platform.Epoch = "second"
		s.after(0, s.start(new(process)))
	})
}

func TestALeaseAbandonedLongAgoIsTakenAtOnce(t *testing.T) {
	onSite(t, func(t *testing.T, s *site) {
		s.start(new(process)).suffer(refuse).stop()
		if s.after(Term); !s.holding().Overdue(time.Now()) {
			t.Errorf("%+v is not overdue", s.holding())
		}
		s.after(abandonedAfter)
		s.after(0, s.start(new(process)))
	})
}
