package frame_test

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/functions/runner/internal/frame"
	"github.com/spiny-gateway/spiny/functions/runner/internal/tool"
	"github.com/spiny-gateway/spiny/functions/runner/internal/turn"
	"github.com/spiny-gateway/spiny/functions/runner/internal/turntest"
	"github.com/spiny-gateway/spiny/internal/test/mock/modelmock"
	"github.com/spiny-gateway/spiny/internal/test/stagetest"
	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/channel/telegram/telegrammock"
	"github.com/spiny-gateway/spiny/shared/message"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/secret"
	"github.com/spiny-gateway/spiny/shared/session"
	"github.com/spiny-gateway/spiny/shared/trace"
	"github.com/spiny-gateway/spiny/shared/transcript"
)

const chat = turntest.Chat

var errCrash = errors.New("a crash")

// asking returns a step that calls the named tools, each under its name as its id.
func asking(names ...string) (step transcript.Event) {
	for _, name := range names {
		step.Calls = append(step.Calls, transcript.ToolCall{ID: name, Name: name, Arguments: "{}"})
	}
	return step
}

func finish(ctx context.Context, t turn.Turn, c turn.Call, text string) error {
	return t.Journal.FinishCall(ctx, c, turn.CallResult{Result: tool.Result{Text: text}})
}

// startsAndEnds returns a loop that starts a call with side effects, and then ends with an error.
func startsAndEnds(with error) turntest.Loop {
	return func(ctx context.Context, t turn.Turn) (turn.Answer, error) {
		if len(t.Journal.OpenCalls()) == 0 {
			if err := t.Journal.Ask(ctx, asking("act", "other"), ""); err != nil {
				return turn.Answer{}, err
			}
		}
		return turn.Answer{}, cmp.Or(t.Journal.StartCall(ctx, t.Journal.OpenCalls()[0]), with)
	}
}

func wantFailure(t *testing.T, w *turntest.World, want error) {
	t.Helper()
	if _, err := w.Visit(t.Context(), chat); !errors.Is(err, want) {
		t.Fatalf("the visit ended with %v, want %v", err, want)
	}
}

func TestAVisitAnswersAllMailInOrderAndOnlyOnce(t *testing.T) {
	t.Parallel()
	w := turntest.New(t)
	w.Loop = turntest.Loop(func(ctx context.Context, t turn.Turn) (turn.Answer, error) {
		past, err := t.History.Read(ctx)
		return turn.Said(fmt.Sprint("after ", len(past.Events)), ""), err
	})
	first, second := w.Send("one"), w.Send("two")
	w.Run(chat)
	w.Run(chat)

	w.WantSaid("after 0", "after 2")
	w.WantRemembered(chat, "one", "after 0", "two", "after 2")
	w.WantTrace(first, trace.Answered, trace.Delivered)
	w.WantTrace(second, trace.Answered, trace.Delivered)
	stagetest.Equal(t, "the open turn", w.State(chat).Turn, session.Turn{})
}

func TestASessionHasOneRunnerAtATime(t *testing.T) {
	t.Parallel()
	w := turntest.New(t)
	w.Loop = turntest.Loop(func(ctx context.Context, _ turn.Turn) (turn.Answer, error) {
		w.Loop = turntest.Says("the second runner")
		_, err := w.Visit(t.Context(), chat)
		if _, busy := errors.AsType[*session.BusyError](err); !busy {
			t.Errorf("a visit within the lease ended with %v", err)
		}
		w.Clock.Advance(session.LeaseTerm + time.Second)
		w.Run(chat)
		return turn.Said("the first runner", ""), ctx.Err()
	})
	w.Send("hello")
	wantFailure(t, w, session.ErrLeaseLost)
	w.WantSaid("the second runner")
}

func TestAResumedTurnHasItsStepsAndKnowsWhichCallHadBegun(t *testing.T) {
	t.Parallel()
	w := turntest.New(t)
	w.Loop = startsAndEnds(errCrash)
	w.Send("go")
	wantFailure(t, w, errCrash)
	acting := w.State(chat).Turn.Acting

	w.Loop = turntest.Loop(func(ctx context.Context, turned turn.Turn) (turn.Answer, error) {
		open := turned.Journal.OpenCalls()
		stagetest.Equal(t, "which calls had begun", []bool{open[0].Started, open[1].Started}, []bool{true, false})
		stagetest.Equal(t, "the key of the call", open[0].Key, acting)
		return turn.Said("done", ""), errors.Join(finish(ctx, turned, open[0], "acted"), finish(ctx, turned, open[1], "too"))
	})
	w.Run(chat)
	w.WantRemembered(chat, "go", "", "acted", "too", "done")
}

func TestWhatALoopRecordsIsMaskedCutAndInTheOrderOfItsCalls(t *testing.T) {
	t.Parallel()
	w := turntest.New(t)
	w.Loop = turntest.Loop(func(ctx context.Context, t turn.Turn) (turn.Answer, error) {
		step := asking("a", "b", "forgotten")
		step.Content, step.Calls[0].Arguments = modelmock.Key, modelmock.Key
		if err := t.Journal.Ask(ctx, step, modelmock.Key); err != nil {
			return turn.Answer{}, err
		}
		open := t.Journal.OpenCalls()
		return turn.Said("done", ""), errors.Join(finish(ctx, t, open[1], strings.Repeat("b", 40_000)), finish(ctx, t, open[0], modelmock.Key))
	})
	m := w.Ask("go")
	w.WantRemembered(chat, "go", secret.Mask, secret.Mask, "10000 characters cut", "No result", "done")
	stagetest.Equal(t, "the arguments", w.Transcript(chat).History[1].Calls[0].Arguments, secret.Mask)
	stagetest.Equal(t, "the reason", w.Trace(m)[0].Reason, secret.Mask)
}

func TestATurnThatKeepsFailingIsSetAsideAndTheNextIsAnswered(t *testing.T) {
	t.Parallel()
	w := turntest.New(t)
	w.Loop = startsAndEnds(errCrash)
	poison := w.Send("poison")
	for range 5 {
		wantFailure(t, w, errCrash)
	}
	w.WantSaid()

	w.Loop = turntest.Says("fine")
	w.Ask("next")
	w.WantSaid("set it aside", "fine")
	w.WantTrace(poison, trace.Asked, trace.SetAside, trace.Delivered)
	asides, err := w.Sessions.Asides(t.Context())
	testkit.Must(t, err)
	stagetest.Equal(t, "turns that are kept", len(asides), 1)
}

func TestAnOutageIsNoAttempt(t *testing.T) {
	t.Parallel()
	w := turntest.New(t)
	w.Loop = startsAndEnds(platform.ErrOutage)
	w.Send("hello")
	for range 8 {
		wantFailure(t, w, platform.ErrOutage)
	}
	w.Loop = turntest.Says("back")
	w.Run(chat)
	w.WantSaid("back")
}

// timers notes which timers are set, and passes each call on.
type timers struct {
	platform.Timers
	set map[string]time.Time
}

func (s timers) Set(ctx context.Context, t platform.Timer) error {
	s.set[t.Name] = t.At
	return s.Timers.Set(ctx, t)
}

func (s timers) Cancel(ctx context.Context, name string) error {
	delete(s.set, name)
	return s.Timers.Cancel(ctx, name)
}

func TestAWaitingCallParksTheTurnUntilAStopEndsIt(t *testing.T) {
	t.Parallel()
	w := turntest.New(t)
	set, until := map[string]time.Time{}, time.Now().Add(time.Hour).Round(0)
	w.Env.Platform.Timers = timers{w.Env.Platform.Timers, set}
	w.Sessions = session.NewStore(w.Env.Platform, w.Env.Now)
	w.Loop = startsAndEnds(&tool.WaitError{Until: until})
	m := w.Send("wait")
	for range 8 { // Waiting is no attempt.
		w.Run(chat)
	}
	stagetest.Equal(t, "timers", slices.Collect(maps.Values(set)), []time.Time{until})
	w.WantTrace(m, trace.Asked)

	dropped := w.Send("behind it")
	w.Stop(chat)
	w.Run(chat)
	w.WantSaid()
	w.WantRemembered(chat, "wait", "", "Cut off", "No result", "told to stop")
	w.WantTrace(m, trace.Asked, trace.Stopped)
	w.WantTrace(dropped, trace.Dropped)
	stagetest.Equal(t, "timers that are left", len(set), 0)
}

// outOfTime has a deadline that has come, and still lets the frame reach the store.
type outOfTime struct{ context.Context }

func (outOfTime) Deadline() (time.Time, bool) { return time.Now().Add(-time.Second), true }

func TestAFunctionThatRunsShortOfTimeHandsOverBetweenSteps(t *testing.T) {
	t.Parallel()
	w := turntest.New(t)
	w.Loop = startsAndEnds(errCrash)
	w.Send("go")
	wantFailure(t, w, errCrash)

	w.Loop = turntest.Loop(func(ctx context.Context, turned turn.Turn) (turn.Answer, error) {
		if left := turned.Journal.TimeLeft(); left > 0 {
			t.Errorf("a step may take %s more than the function has", left)
		}
		_, err := turned.Journal.Yield(ctx)
		return turn.Said("too late", ""), err
	})
	if _, err := w.Visit(outOfTime{t.Context()}, chat); !errors.Is(err, frame.ErrHandOver) {
		t.Fatalf("the visit ended with %v", err)
	}
	stagetest.Equal(t, "attempts, of which the crash is one", w.State(chat).Turn.Attempts, 1)

	w.Loop = turntest.Says("done")
	w.Run(chat)
	w.WantSaid("done")
}

func TestANewerMessageInterruptsALoopAtWork(t *testing.T) {
	t.Parallel()
	w := turntest.New(t, `{messages: {queue: {mode: "interrupt"}}}`)
	w.Loop = turntest.Loop(func(ctx context.Context, t turn.Turn) (turn.Answer, error) {
		if strings.Contains(t.Journal.Events()[0].Content, "newer") {
			return turn.Said("to the newer", ""), nil
		}
		w.Send("newer")
		<-ctx.Done()
		return turn.Answer{}, ctx.Err()
	})
	older := w.Ask("older")
	w.WantSaid("to the newer")
	w.WantTrace(older, trace.Interrupted)
}

func TestAMessageSteersATurnInPlaceOfItsOpenCalls(t *testing.T) {
	t.Parallel()
	w := turntest.New(t, `{messages: {queue: {mode: "steer"}}}`)
	var joined message.Inbound
	w.Loop = turntest.Loop(func(ctx context.Context, t turn.Turn) (turn.Answer, error) {
		joined = w.Send("no, the other one")
		if err := t.Journal.Ask(ctx, asking("a"), ""); err != nil {
			return turn.Answer{}, err
		}
		steered, err := t.Journal.Yield(ctx)
		return turn.Said(fmt.Sprint("steered: ", steered), ""), err
	})
	w.Ask("this one")
	w.WantRemembered(chat, "this one", "", "Not run", "the other one", "steered: true")
	w.WantTrace(joined, trace.Answered, trace.Delivered)
}

func TestMailOverTheCapIsDroppedWithOneNotice(t *testing.T) {
	t.Parallel()
	w := turntest.New(t, `{messages: {queue: {cap: 1, drop: "old"}}}`)
	w.Loop = turntest.Says("answer")
	oldest, _ := w.Send("one"), w.Send("two")
	w.Ask("three")
	w.WantSaid("dropped the oldest 2 of 3", "answer")
	w.WantRemembered(chat, "three", "answer")
	w.WantTrace(oldest, trace.Dropped, trace.Delivered)
}

func TestAnyLoopsCallsAreBookedAndCapped(t *testing.T) {
	t.Parallel()
	w := turntest.New(t, `{spiny: {budget: {perAgent: {monthlyTokens: 100}}}}`)
	w.Loop = turntest.Loop(func(ctx context.Context, t turn.Turn) (turn.Answer, error) {
		if err := t.Meter.Allow(ctx, t.Agent.Model); err != nil {
			return turn.Answer{}, err
		}
		t.Meter.Charge(t.Agent.Model, transcript.Usage{Input: 150}, false)
		return turn.Said("paid for", ""), nil
	})
	w.Ask("one")
	told, untold := w.Ask("two"), w.Ask("three")
	w.WantSaid("paid for", "cap")
	w.WantTrace(told, trace.Capped, trace.Delivered)
	w.WantTrace(untold, trace.Capped)
	stagetest.Equal(t, "the session's tokens", w.State(chat).Spent.Usage.Input, 150)
}

func TestASummaryThatWasStoredBeforeACrashIsNotPaidForAgain(t *testing.T) {
	t.Parallel()
	w := turntest.New(t)
	w.Loop = turntest.Says("old answer")
	w.Ask("old")

	crash, summaries := false, 0
	w.Env.Platform = testkit.Intercept(w.Env.Platform, func(_ context.Context, writes []platform.Write, call func() error) error {
		if crash && writes != nil {
			crash = false
			return errCrash
		}
		return call()
	})
	w.Loop = turntest.Loop(func(ctx context.Context, t turn.Turn) (turn.Answer, error) {
		past, err := t.History.Compact(ctx, func() (turn.Shortened, error) {
			summaries++
			crash = summaries == 1
			return turn.Shortened{Summary: "in short"}, nil
		})
		return turn.Said(past.Carried.Summary, ""), err
	})
	w.Send("new")
	wantFailure(t, w, errCrash)
	w.Run(chat)
	w.WantSaid("old answer", "in short")
	w.WantRemembered(chat, "new", "in short")
	stagetest.Equal(t, "summaries", summaries, 1)
}

func TestAReplyThatMustWaitLeavesTheSessionFree(t *testing.T) {
	t.Parallel()
	w := turntest.New(t)
	w.Loop = turntest.Says("late")
	w.Bot.Script("sendMessage", telegrammock.Throttle(600))
	w.Send("hello")
	if wait, err := w.Visit(t.Context(), chat); err != nil || wait != 0 {
		t.Fatalf("the visit returned %s, %v", wait, err)
	}
	bells := slices.DeleteFunc(append(w.Bells(w.Env.Platform.Background), w.Bells(w.Env.Platform.Turns)...), func(b session.Bell) bool { return b.Notices == "" })
	cfg, err := w.Env.Config(t.Context())
	if err != nil || len(bells) != 1 {
		t.Fatalf("the bells for lines are %+v (%v)", bells, err)
	}
	line := w.Env.Outbox(cfg, bells[0].Notices, nil)
	wait, err := line.Flush(t.Context())
	testkit.Must(t, err)
	w.WantSaid()
	w.Clock.Advance(wait + time.Second)
	_, err = line.Flush(t.Context())
	testkit.Must(t, err)
	w.WantSaid("late")
}

func TestMailFromAnUnknownAccountWaitsForTheConfig(t *testing.T) {
	t.Parallel()
	w := turntest.New(t)
	m := w.DM(stagetest.Owner, "hello")
	m.ReplyTo.Account = "new"
	m.ReceivedAt = m.ReceivedAt.Add(time.Hour) // However slow the machine, the message is still fresh.
	w.Post(chat, session.Mail{Message: m})
	_, err := w.Visit(t.Context(), chat)
	if _, waits := errors.AsType[*session.BusyError](err); !waits || len(w.Mail(chat)) != 1 {
		t.Errorf("the visit ended with %v, and left %d messages waiting", err, len(w.Mail(chat)))
	}
}

func TestMailForAnUnknownAgentWaitsForTheConfigAndIsThenRefused(t *testing.T) {
	t.Parallel()
	const gone = "agent:gone:main"
	w := turntest.New(t)
	m := w.DM(stagetest.Owner, "hello")
	m.ReceivedAt = m.ReceivedAt.Add(time.Hour) // However slow the machine, the message is still fresh.
	w.Post(gone, session.Mail{Message: m})
	_, err := w.Visit(t.Context(), gone)
	busy, ok := errors.AsType[*session.BusyError](err)
	if !ok {
		t.Fatalf("the visit ended with %v", err)
	}
	w.Clock.Advance(busy.For)
	w.Run(gone)
	w.WantSaid(`"gone" is no longer configured`)
}
