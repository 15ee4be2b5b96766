package stages

import (
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/internal/test/mock/modelmock"
	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/message"
	"github.com/spiny-gateway/spiny/shared/session"
	"github.com/spiny-gateway/spiny/shared/transcript"
)

// slowSession is in the background lane, so it answers only when a test empties that.
const slowSession ids.Session = "agent:main:hook:slow"

// asking returns a worker with a routed message, whose turn will wait ten minutes for slowSession.
func asking(t *testing.T, fragments ...string) *worker {
	t.Helper()
	w := newWorld(t, append(fragments, `{commands: {ownerAllowFrom: ["telegram:1001"]}, tools: {sessions: {visibility: "agent"}}, session: {agentToAgent: {maxPingPongTurns: 0}}}`)...).worker()
	w.clock.advance(behind / 2) // or the store would take the exchange for expired
	store := w.bells()
	mail := session.Mail{Quiet: true, Message: message.Inbound{EventID: "first", Session: slowSession, Text: "hello", ReceivedAt: w.clock.now()}}
	testkit.Must(t, store.Post(t.Context(), slowSession, mail))
	testkit.Must(t, store.Ring(t.Context(), session.Bell{Session: slowSession}))
	harness.Equal(t, "bells in each lane", []int64{w.turns.held.Load(), w.background.held.Load()}, []int64{0, 1})
	w.drain()
	w.Use("ask", modelmock.Call{Name: "sessions_send", Arguments: `{"sessionKey":"` + string(slowSession) + `","message":"ping","timeoutSeconds":600}`})
	w.say(owner, "ask")
	w.route()
	return w
}

// bells returns a store whose rings the world counts.
func (w *world) bells() *session.Store {
	p := w.Store().Platform()
	p.Turns, p.Background = w.turns, w.background
	return session.NewStore(p, w.clock.now)
}

// chats empties all but the background lane.
func (w *worker) chats() {
	w.t.Helper()
	w.route()
	w.empty(w.turns, w.runner.Handle)
}

func (w *worker) wantParked() {
	w.t.Helper()
	w.chats()
	state, err := w.bells().State(w.t.Context(), harness.DM(owner))
	testkit.Must(w.t, err)
	if turn := state.Turn; turn.WaitsUntil.IsZero() || turn.Attempts != 0 || len(w.timers.set) != 1 {
		w.t.Fatalf("the turn is %+v with %d timers; want it parked with one, and no attempt counted", turn, len(w.timers.set))
	}
}

// waitResult returns the result of the call that waited.
func (w *worker) waitResult() string {
	w.t.Helper()
	for _, e := range w.Transcript(harness.DM(owner)) {
		if e.Role == transcript.Tool {
			return e.Content
		}
	}
	w.t.Fatal("the call has no result")
	return ""
}

func TestParkedTurnOutlastsManyBellsAndEndsByItsTimer(t *testing.T) {
	t.Parallel()
	w := asking(t, `{agents: {defaults: {timeoutSeconds: 120}}}`)
	w.wantParked()
	asked := len(w.Asked())
	for range 8 {
		testkit.Must(t, w.bells().Ring(t.Context(), session.Bell{Session: harness.DM(owner)}))
		w.worker().wantParked() // another runner finds the lease free
	}
	harness.Equal(t, "timers set", w.timers.sets, 1)
	harness.Equal(t, "model calls while parked", len(w.Asked()), asked)

	w.pass(10 * time.Minute)
	w.chats()
	harness.Contains(t, "result", w.waitResult(), "timeout")
	harness.Equal(t, "replies", len(w.Bot.Texts(owner)), 1)
}

func TestTimerAheadOfTheRunnersClockIsNotLost(t *testing.T) {
	t.Parallel()
	w := asking(t)
	w.wantParked()
	w.clock.advance(9 * time.Minute)
	w.fireTimers(w.clock.now().Add(time.Hour))
	w.chats()
	harness.Contains(t, "result", w.waitResult(), "timeout")
}

func TestReplyThatComesWhileTheTurnParksWakesIt(t *testing.T) {
	t.Parallel()
	w := asking(t)
	answered := false
	w.choose = func(c call) fault {
		// The timer is set, and the lease is not yet released.
		if c == callTableWrite && w.timers.count() == 1 && !answered {
			answered = true
			other := w.worker()
			other.empty(w.background, other.runner.Handle)
		}
		return fault{}
	}
	w.chats()
	harness.Contains(t, "result", w.waitResult(), `"ok"`, "ping")
	harness.Equal(t, "timers set and left", []int{w.timers.sets, w.timers.count()}, []int{1, 0})
}

func TestParkedTurnCanBeEnded(t *testing.T) {
	t.Parallel()
	for text, mode := range map[string]string{"/stop": "followup", "never mind": "interrupt"} {
		t.Run(mode, func(t *testing.T) {
			t.Parallel()
			w := asking(t, `{messages: {queue: {mode: "`+mode+`"}}}`)
			w.wantParked()
			w.say(owner, text)
			w.chats()
			harness.Contains(t, "result", w.waitResult(), "Cut off")
			harness.Equal(t, "open turn", w.Session(harness.DM(owner)).Turn, session.Turn{})
			harness.Equal(t, "timers left", w.timers.count(), 0)
		})
	}
}

func TestSteeringWaitsForAParkedCall(t *testing.T) {
	t.Parallel()
	w := asking(t, `{messages: {queue: {mode: "steer"}}}`)
	w.wantParked()
	w.say(owner, "and also")
	w.wantParked()
	w.drain()
	harness.Contains(t, "result", w.waitResult(), `"ok"`)
	harness.Are(t, "replies after the announcement", w.Bot.Texts(owner)[1:], "re: and also")
}

func TestIdempotentCallIsRunAgainAfterAFailure(t *testing.T) {
	t.Parallel()
	for name, f := range map[string]fault{"crash": crash, "failing store": {fails: true}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			w := asking(t)
			struck := false
			w.choose = func(c call) fault {
				if c != callQueueSend || struck {
					return fault{}
				}
				struck = true
				return f
			}
			w.chats()
			w.worker().drain()
			harness.Equal(t, "struck", struck, true)
			harness.Contains(t, "result", w.waitResult(), `"ok"`, "ping")
		})
	}
}
