package link

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/channel"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/message"
	"github.com/spiny-gateway/spiny/shared/outbox"
	"github.com/spiny-gateway/spiny/shared/platform"
)

// A fault strikes at one step of a process. The steps are the instants before and after each write
// to the table and each send to the service.
type fault string

const (
	holderKilled   fault = "the holder is killed"
	holderIsolated fault = "the holder loses the table for a minute"
	holderStopped  fault = "the holder is stopped"
	holderErrs     fault = "a call of the holder errs"
	senderKilled   fault = "a sender is killed"
	senderErrs     fault = "a call of a sender errs"
)

// owed is what each chat is to be told, by an outbox of its own.
var owed = map[ids.Chat][]string{"left": {"a1 a2", "a3"}, "right": {"b1"}}

// trial is one delivery of all that is owed, through real outboxes, by a holder that has a standby.
type trial struct {
	*world
	// plan gives each fault its step. noise is the chance that any other call errs, having landed or not.
	plan  map[fault]int
	noise float64

	mu                       sync.Mutex
	random                   *rand.Rand
	holderSteps, senderSteps int
	struck                   int
}

// step counts a step of a process, and returns which of its faults strike there.
func (tr *trial) step(count *int, faults ...fault) (due []fault) {
	tr.mu.Lock()
	defer tr.mu.Unlock()
	*count++
	due = slices.DeleteFunc(faults, func(f fault) bool { return tr.plan[f] != *count })
	tr.struck += len(due)
	return due
}

func (tr *trial) chance() float64 {
	tr.mu.Lock()
	defer tr.mu.Unlock()
	return tr.random.Float64()
}

// table makes each call take a random while, which varies how the processes interleave.
func (tr *trial) table(step func(counts bool) error) testkit.AroundTable {
	instant := func(writes []platform.Write) error {
		time.Sleep(time.Duration(tr.chance() * float64(20*time.Millisecond)))
		if err := step(len(writes) > 0); err != nil || tr.chance() >= tr.noise {
			return err
		}
		return errDown
	}
	return func(_ context.Context, writes []platform.Write, call func() error) error {
		if err := instant(writes); err != nil {
			return err
		}
		answer := call()
		if err := instant(writes); err != nil {
			return err
		}
		return answer
	}
}

// victim returns the holder that the plan strikes.
func (tr *trial) victim() *holder {
	h := new(holder)
	var isolated atomic.Bool
	step := func(counts bool) (err error) {
		var due []fault
		if counts {
			due = tr.step(&tr.holderSteps, holderKilled, holderIsolated, holderStopped, holderErrs)
		}
		if slices.Contains(due, holderKilled) {
			h.kill()
		}
		if slices.Contains(due, holderStopped) {
			h.cancel()
		}
		if slices.Contains(due, holderIsolated) {
			isolated.Store(true)
			time.AfterFunc(time.Minute, func() { isolated.Store(false) })
		}
		if h.dead.Load() || isolated.Load() || slices.Contains(due, holderErrs) {
			return errDown
		}
		return nil
	}
	h.around = tr.table(step)
	h.send = func(ctx context.Context, to message.Address, part channel.Part) error {
		if _ = step(true); !h.dead.Load() {
			_ = tr.post(ctx, to, part)
			_ = step(true)
		}
		return nil
	}
	return h
}

type only struct{ *Relay }

func (o only) Find(ids.Channel, ids.Account) (channel.Account, bool) { return o.Relay, true }

func (tr *trial) outbox(chat ids.Chat, p platform.Platform) outbox.Outbox {
	return outbox.Outbox{Owner: string(tr.account) + string(chat), Platform: p, Accounts: only{tr.relay(p)}, Log: quiet, Now: time.Now}
}

// flush starts one sender after another, as a queue would, until the chat's outbox is empty.
func (tr *trial) flush(chat ids.Chat) {
	for began := time.Now(); time.Since(began) < time.Hour; {
		dead := false
		wait, err := tr.outbox(chat, testkit.Intercept(tr.platform, tr.table(func(counts bool) error {
			var due []fault
			if counts && !dead {
				due = tr.step(&tr.senderSteps, senderKilled, senderErrs)
			}
			if dead = dead || slices.Contains(due, senderKilled); dead || len(due) > 0 {
				return errDown
			}
			return nil
		}))).Flush(tr.t.Context())
		if wait == 0 && err == nil {
			return
		}
		time.Sleep(max(wait, 5*time.Second))
	}
	tr.t.Errorf("%v: the outbox of %s is not empty after an hour", tr.plan, chat)
}

// attempt runs a trial on an account of its own, and returns how many of the planned faults struck.
func (w *world) attempt(seed uint64, plan map[fault]int, noise float64) int {
	tr := &trial{
		world: &world{t: w.t, platform: w.platform, account: ids.Account(fmt.Sprint("a", time.Now().UnixNano()))},
		plan:  plan, noise: noise, random: rand.New(rand.NewPCG(seed, 0)),
	}
	victim := tr.start(tr.victim())
	time.Sleep(time.Second)
	standby := tr.start(new(holder))
	var senders sync.WaitGroup
	for chat, replies := range owed {
		for _, text := range replies {
			time.Sleep(time.Millisecond) // Replies are ordered by their time.
			put, err := tr.outbox(chat, tr.platform).Prepare(w.t.Context(), outbox.Reply{To: tr.address(chat), Markdown: text})
			testkit.Must(w.t, err)
			testkit.Must(w.t, tr.platform.Table.Write(w.t.Context(), put))
		}
	}
	for chat := range owed {
		senders.Go(func() { tr.flush(chat) })
	}
	senders.Wait()
	time.Sleep(restPeriod) // An offer that was left behind would be sent by now.
	standby.stop()
	victim.stop()
	tr.judge(seed)
	return tr.struck
}

// judge requires every part in order, and a double only where a holder could not store an outcome.
func (tr *trial) judge(seed uint64) {
	doubles := 0
	for chat, replies := range owed {
		shown := tr.texts(chat)
		distinct := slices.Compact(slices.Clone(shown))
		doubles += len(shown) - len(distinct)
		if want := strings.Fields(strings.Join(replies, " ")); !slices.Equal(distinct, want) {
			tr.t.Errorf("seed %d, %v: %s was shown %q, want %q", seed, tr.plan, chat, shown, want)
		}
	}
	if allowed := min(tr.plan[holderKilled]+tr.plan[holderIsolated], 1); doubles > allowed {
		tr.t.Errorf("seed %d, %v: %d parts were doubled, want at most %d: %q", seed, tr.plan, doubles, allowed, tr.texts(""))
	}
}

func TestNothingOwedIsLostToAFaultAtAnyStep(t *testing.T) {
	for _, f := range []fault{holderKilled, holderIsolated, holderStopped, holderErrs, senderKilled, senderErrs} {
		t.Run(string(f), func(t *testing.T) {
			inWorld(t, func(t *testing.T, w *world) {
				step := 1
				for w.attempt(uint64(step), map[fault]int{f: step}, 0) > 0 {
					step++
				}
				if step < 24 {
					t.Errorf("only %d steps were tried, and each of four parts has at least six", step)
				}
			})
		})
	}
}

func TestNothingOwedIsLostToSeveralFaultsAtOnce(t *testing.T) {
	inWorld(t, func(_ *testing.T, w *world) {
		for seed := range uint64(30) {
			random := rand.New(rand.NewPCG(seed, 1))
			worst := []fault{holderKilled, holderIsolated}[seed%2]
			w.attempt(seed, map[fault]int{worst: 1 + random.IntN(28), senderKilled: 1 + random.IntN(28)}, 0.03)
		}
	})
}
