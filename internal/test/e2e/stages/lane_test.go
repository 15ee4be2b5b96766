package stages

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/internal/test/mock/modelmock"
	"github.com/spiny-gateway/spiny/shared/message"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/session"
	"github.com/spiny-gateway/spiny/shared/trace"
)

func TestFrozenWorkerLosesItsSessionAndCannotWrite(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	standing := &clock{}
	standing.advance(-behind)
	frozen, fresh := w.workerOn(standing), w.worker()
	wake := make(chan struct{})
	w.Answer("stuck", modelmock.Response{Hold: wake, Deltas: []string{"too late"}})
	stuck := frozen.say(owner, "stuck")
	frozen.route()
	bell, woke := w.take(w.turns), make(chan error, 1)
	go func() { woke <- frozen.runner.Handle(t.Context(), bell) }()
	w.Model.WaitRequests(1)
	w.Model.Handle(harness.Parrot)
	w.ack(w.turns, bell)

	fresh.say(guest, "elsewhere")
	fresh.drain()
	harness.Are(t, "other session's replies", w.Bot.Texts(guest), "re: elsewhere")

	for _, text := range []string{"one", "two", "three"} {
		fresh.say(owner, text)
	}
	fresh.drain()
	began := w.Await(stuck, trace.Routed).At
	if took := w.Await(stuck, trace.Answered).At.Sub(began); took < session.LeaseTerm || took > 2*session.LeaseTerm {
		t.Errorf("the session changed hands after %s, want soon after %s", took, session.LeaseTerm)
	}

	close(wake)
	if _, later := errors.AsType[*platform.LaterError](<-woke); !later {
		t.Error("the frozen worker did not give way")
	}
	harness.Are(t, "replies", w.Bot.Texts(owner), "re: stuck", "re: one", "re: two", "re: three")
	harness.Are(t, "transcript", w.Dialogue(harness.DM(owner)),
		"stuck", "re: stuck", "one", "re: one", "two", "re: two", "three", "re: three")
	harness.Are(t, "steps", w.Steps(stuck), trace.Routed, trace.Answered, trace.Delivered)
}

func TestMessageThatAlwaysCrashesItsWorkerIsSetAside(t *testing.T) {
	t.Parallel()
	const attempts = 5
	w := newWorld(t)
	poison := w.worker().say(owner, "poison")
	for range attempts {
		dying := w.worker()
		dying.inject(callModel, crash)
		dying.drain()
	}
	harness.Are(t, "steps so far", w.Steps(poison), trace.Routed)
	healthy := w.worker()
	healthy.say(owner, "next")
	healthy.drain()
	expectSetAside(w, poison)
}

func TestMessageThatAlwaysPanicsIsSetAside(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	worker := w.worker()
	worker.choose = func(c call) fault {
		if c == callModel {
			panic("on purpose")
		}
		return fault{}
	}
	poison := worker.say(owner, "poison")
	worker.drain()
	healthy := w.worker()
	healthy.say(owner, "next")
	healthy.drain()
	expectSetAside(w, poison)
}

func expectSetAside(w *world, poison message.Key) {
	t := w.t
	t.Helper()
	harness.Are(t, "steps", w.Steps(poison), trace.Routed, trace.SetAside, trace.Delivered)
	replies := w.Bot.Texts(owner)
	asides, err := session.NewStore(w.Store().Platform(), w.clock.now).Asides(t.Context())
	if err != nil || len(asides) != 1 || len(replies) != 2 {
		t.Fatalf("%d turns set aside (%v) and the replies %q; want one turn, a notice and an answer", len(asides), err, replies)
	}
	harness.Equal(t, "kept message", asides[0].Value.Steps[0].Mail.Message.Text, "poison")
	harness.Contains(t, "notice", replies[0], "set it aside")
	harness.Are(t, "transcript", w.Dialogue(harness.DM(owner)), "next", "re: next")
}

func TestStopsDoNotCountAgainstATurn(t *testing.T) {
	t.Parallel()
	const stops = 8
	w := newWorld(t)
	worker := w.worker()
	worker.say(owner, "hello")
	worker.route()
	bell := w.take(w.turns)
	for range stops {
		ctx, stop := context.WithCancel(t.Context())
		w.Model.Handle(func(modelmock.Request) modelmock.Response {
			stop()
			return modelmock.Hang()
		})
		if err := worker.runner.Handle(ctx, bell); !errors.Is(err, context.Canceled) {
			t.Fatalf("a stopped runner returned %v", err)
		}
	}
	w.Model.Handle(harness.Parrot)
	if err := worker.runner.Handle(t.Context(), bell); err != nil {
		t.Fatal(err)
	}
	harness.Are(t, "replies", w.Bot.Texts(owner), "re: hello")
}

func TestRunnerNearItsDeadlineLeavesTheRestToAnother(t *testing.T) {
	t.Parallel()
	const allowed = 20 * time.Second
	w := newWorld(t)
	worker := w.worker()
	worker.say(owner, "slow")
	worker.say(owner, "left over")
	worker.route()
	// Only the runner's own ring can then bring the second message to a turn.
	w.ack(w.turns, w.take(w.turns))
	bell := w.take(w.turns)
	w.ack(w.turns, bell)

	w.Model.Handle(func(r modelmock.Request) modelmock.Response {
		time.Sleep(allowed / 4)
		return harness.Parrot(r)
	})
	ctx, cancel := context.WithTimeout(t.Context(), allowed)
	defer cancel()
	if err := worker.runner.Handle(ctx, bell); err != nil {
		t.Fatal(err)
	}
	harness.Are(t, "replies of the first runner", w.Bot.Texts(owner), "re: slow")

	w.Model.Handle(harness.Parrot)
	w.worker().drain()
	harness.Are(t, "replies", w.Bot.Texts(owner), "re: slow", "re: left over")
}
