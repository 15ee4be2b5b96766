package link

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/internal/lease"
	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/channel"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/message"
	"github.com/spiny-gateway/spiny/shared/platform"
)

func wantFailure(t *testing.T, err error, want channel.Failure, words string) {
	t.Helper()
	if got, ok := errors.AsType[*channel.SendError](err); !ok || got.Failure != want || !strings.Contains(got.Reason, words) {
		t.Fatalf("got %#v, want failure %d with %q", err, want, words)
	}
}

// within requires f to take no longer than limit on the test's own clock.
func within(t *testing.T, limit time.Duration, f func() error) error {
	t.Helper()
	began := time.Now()
	err := f()
	if took := time.Since(began); took > limit {
		t.Errorf("it took %s, want at most %s", took, limit)
	}
	return err
}

func TestAPartArrivesWholeAndOnceHoweverOftenItIsSent(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		to := message.Address{Channel: "chat", Account: "a", Chat: "room", Thread: "t", Quote: "q", Ticket: "x"}
		part := channel.Part{Key: "k", Index: 2, About: "m", Text: "hi", Plain: true}
		h := w.start(&holder{send: func(ctx context.Context, gotTo message.Address, got channel.Part) error {
			if _, limited := ctx.Deadline(); gotTo != to || got != part || !limited {
				t.Errorf("the link got %+v for %+v, with a deadline: %t", got, gotTo, limited)
			}
			return w.post(ctx, to, got)
		}})
		testkit.Must(t, w.relay(w.platform).Send(t.Context(), to, part))
		h.stop()
		time.Sleep(6 * time.Hour)
		testkit.Must(t, w.relay(w.platform).Send(t.Context(), to, part))
		w.wantShown("hi")
	})
}

func TestAFailureIsHandedBackOnceWithItsLabel(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		throttled := &channel.SendError{Failure: channel.Throttled, RetryAfter: time.Minute, Reason: "slow down", Unguarded: true}
		script := []error{throttled, errors.New("unlabelled"), nil}
		w.start(&holder{send: func(context.Context, message.Address, channel.Part) (err error) {
			err, script = script[0], script[1:]
			return err
		}})
		if got, ok := errors.AsType[*channel.SendError](w.say("room", "hi")); !ok || *got != *throttled {
			t.Errorf("got %#v", got)
		}
		wantFailure(t, w.say("room", "hi"), channel.Unknown, "unlabelled")
		testkit.Must(t, w.say("room", "hi"))
	})
}

func TestASenderIsToldAtOnceWhyNothingCanBeSent(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		say := func() error { return w.say("room", "hi") }
		wantFailure(t, within(t, 0, say), channel.Temporary, "run `spiny connect`")

		h := w.start(&holder{idle: true})
		h.given.Load().Report(Status{Trouble: "the password is wrong"})
		time.Sleep(time.Second)
		wantFailure(t, within(t, 0, say), channel.Temporary, "the password is wrong")

		h.given.Load().Report(Status{})
		time.Sleep(time.Second)
		h.kill()
		time.Sleep(2 * lease.Term)
		wantFailure(t, within(t, overduePatience+slowestLook, say), channel.Temporary, "gone silent; run `spiny connect`")

		w.platform.StatedTraits, w.platform.Epoch = new(platform.MachineTraits()), "later"
		wantFailure(t, within(t, 0, say), channel.Temporary, "start `spiny gateway`")
	})
}

func TestTheBotHasAnIdentityEvenWithoutAHolder(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		if self, err := w.relay(w.platform).Self(t.Context()); err != nil || self.ID == "" {
			t.Errorf("without a holder the bot is %+v (%v)", self, err)
		}
		w.start(&holder{idle: true}).given.Load().Report(Status{Identity: "bot_"})
		time.Sleep(time.Second)
		if self, err := w.relay(w.platform).Self(t.Context()); err != nil || self.Username != "bot_" {
			t.Errorf("the bot is %+v (%v), want the reported name", self, err)
		}
	})
}

func TestAnOfferThatIsNotTakenInTimeIsNeverSent(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		first := w.start(&holder{idle: true})
		wantFailure(t, w.say("room", "waited"), channel.Temporary, "has not sent the part within 15s")
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		wantFailure(t, w.relay(w.platform).Send(ctx, w.address("room"), channel.Part{Key: "cut", Text: "cut"}), channel.Temporary, "")

		first.stop()
		w.start(new(holder))
		testkit.Must(t, w.say("room", "later"))
		w.wantShown("later")
	})
}

func TestAnOfferOutlivesItsSenderOnlyBriefly(t *testing.T) {
	for away, want := range map[time.Duration][]string{time.Minute: {"hi"}, offerLife + time.Second: nil} {
		t.Run(away.String(), func(t *testing.T) {
			inWorld(t, func(t *testing.T, w *world) {
				first, dead := w.start(&holder{idle: true}), false
				dying := testkit.Intercept(w.platform, func(_ context.Context, writes []platform.Write, call func() error) error {
					if dead {
						return errDown
					}
					dead = len(writes) > 0
					return call()
				})
				wantFailure(t, w.relay(dying).Send(t.Context(), w.address("room"), channel.Part{Key: "k", Text: "hi"}), channel.Temporary, errDown.Error())
				first.stop()
				time.Sleep(away)
				w.start(new(holder))
				w.wantShown(want...)
			})
		})
	}
}

func TestAPartThatIsBeingSentIsNotOfferedAgain(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		h := w.start(&holder{send: w.slowly(sendTimeout - time.Second)})
		// A link may ask for several parts at once.
		go func() { _ = h.given.Load().Outgoing.Next(t.Context(), w.slowly(sendTimeout-time.Second)) }()
		wantFailure(t, w.say("room", "hi"), channel.Temporary, "has not sent")
		testkit.Must(t, w.say("room", "hi"))
		time.Sleep(time.Minute)
		w.wantShown("hi")
	})
}

func TestAPartWhoseHolderDiedIsInDoubtOnce(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		first := new(holder)
		first.send = func(context.Context, message.Address, channel.Part) error { first.kill(); return nil }
		w.start(first)
		w.start(new(holder))
		wantFailure(t, w.say("room", "hi"), channel.Temporary, "")
		time.Sleep(lease.Term)
		wantFailure(t, w.say("room", "hi"), channel.Unknown, "stopped while it was sending")
		testkit.Must(t, w.say("room", "hi"))
		w.wantShown("hi")
	})
}

func TestAStopFinishesTheSendInHand(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		h := w.start(&holder{send: w.slowly(10 * time.Second)})
		time.AfterFunc(5*time.Second, h.cancel)
		testkit.Must(t, w.say("room", "hi"))
		w.wantShown("hi")
	})
}

func TestAPartThatNoItemHoldsIsRefusedForGood(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		w.start(new(holder))
		part := channel.Part{Key: "k", Text: strings.Repeat("x", platform.MaxValueBytes)}
		wantFailure(t, w.relay(w.platform).Send(t.Context(), w.address("room"), part), channel.Permanent, "the limit is")
	})
}

func TestBusyChatsStarveNoOther(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		w.start(&holder{send: w.slowly(time.Second)})
		var senders sync.WaitGroup
		reply := func(chat ids.Chat, name string, parts int) {
			senders.Go(func() {
				for i := range parts {
					if err := w.say(chat, fmt.Sprint(name, i)); err != nil {
						t.Error(err)
					}
				}
			})
		}
		// Their keys sort first, and one of them always has a part waiting.
		for _, name := range []string{"a", "b", "c", "d"} {
			reply("busy", name, 5)
		}
		time.Sleep(1500 * time.Millisecond)
		reply("quiet", "z", 1)
		senders.Wait()
		if place := slices.Index(w.texts(""), "z0"); place < 0 || place > 3 {
			t.Errorf("the service showed %q; want z0 among the first four", w.texts(""))
		}
	})
}

func counting(calls *atomic.Int32) testkit.AroundTable {
	return func(_ context.Context, writes []platform.Write, call func() error) error {
		if len(writes) == 0 {
			calls.Add(1)
		}
		return call()
	}
}

func TestInOneProcessNeitherSideWaitsForTimeToPass(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		w.platform.StatedTraits, w.platform.Epoch = new(platform.MachineTraits()), "only"
		h := w.start(new(holder))
		time.Sleep(time.Hour + time.Second)
		for _, text := range []string{"one", "two"} {
			testkit.Must(t, within(t, 0, func() error {
				return h.relay.Send(t.Context(), w.address("room"), channel.Part{Key: text, Text: text})
			}))
		}
		testkit.Must(t, w.say("room", "through an earlier relay"))
		w.wantShown("one", "two", "through an earlier relay")
	})
}

func TestTheHolderLooksSlowlyAtRestAndBrisklyAfterAMessage(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		var reads atomic.Int32
		h := w.start(&holder{around: counting(&reads)})
		time.Sleep(2*briskFor + restPeriod/4)
		reads.Store(0)
		if time.Sleep(time.Minute); reads.Load() != 30 {
			t.Errorf("it read %d times in a minute at rest; docs/aws-cost.md counts on 30", reads.Load())
		}
		testkit.Must(t, h.given.Load().Deliver(t.Context(), message.Inbound{}))
		testkit.Must(t, within(t, 2*briskPeriod, func() error { return w.say("room", "hi") }))
	})
}

func TestStatePassesToTheNextHolderAndOnlyItMayWrite(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		ctx, first := t.Context(), w.start(new(holder))
		old, largest := first.given.Load().State, bytes.Repeat([]byte{0xff}, MaxStateBytes)
		testkit.Must(t, errors.Join(old.Put(ctx, "large", largest), old.Put(ctx, "empty", nil), old.Put(ctx, "gone", []byte("x")), old.Delete(ctx, "gone")))
		for name, value := range map[string][]byte{"over": append(largest, 0), "": nil} {
			if err := old.Put(ctx, name, value); !errors.Is(err, platform.ErrInvalid) {
				t.Errorf("%q gave %v", name, err)
			}
		}
		first.stop()
		state := w.start(new(holder)).given.Load().State
		if put, deleted := old.Put(ctx, "large", nil), old.Delete(ctx, "large"); !errors.Is(put, lease.ErrLost) || !errors.Is(deleted, lease.ErrLost) {
			t.Errorf("the former holder's writes gave %v and %v", put, deleted)
		}
		for name, want := range map[string][]byte{"large": largest, "empty": {}, "gone": nil} {
			if got, err := state.Get(ctx, name); err != nil || !bytes.Equal(got, want) || (got == nil) != (want == nil) {
				t.Errorf("%s holds %d bytes, %v; want %d", name, len(got), err, len(want))
			}
		}
	})
}
