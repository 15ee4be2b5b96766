package stages

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/internal/test/mock/modelmock"
	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/channel/telegram/telegrammock"
	"github.com/spiny-gateway/spiny/shared/message"
	"github.com/spiny-gateway/spiny/shared/session"
	"github.com/spiny-gateway/spiny/shared/trace"
)

func (w *world) sessionStore() *session.Store {
	return session.NewStore(w.Store().Platform(), w.clock.now)
}

// stopOwner stops the owner's session, as the router does, and returns what it found.
func (w *world) stopOwner() (open bool, waiting int) {
	w.t.Helper()
	state, waiting, err := w.sessionStore().Peek(w.t.Context(), harness.DM(owner))
	testkit.Must(w.t, err)
	stop, err := w.sessionStore().Stop(w.t.Context(), harness.DM(owner))
	testkit.Must(w.t, err)
	testkit.Must(w.t, w.Store().Platform().Table.Write(w.t.Context(), stop))
	return state.Turn.Open(), waiting
}

func (w *worker) sayMany(n int) (keys []message.Key) {
	for i := range n {
		keys = append(keys, w.say(owner, fmt.Sprint("m", i+1)))
	}
	return keys
}

func (w *worker) postAll(updates ...telegrammock.Update) {
	w.t.Helper()
	for _, u := range updates {
		harness.Equal(w.t, "status", w.post(u), http.StatusOK)
		w.route()
	}
}

func TestBacklogIsWorkedOffInSeveralTurns(t *testing.T) {
	t.Parallel()
	w := newWorld(t, harness.DefaultQueue).worker()
	w.sayMany(70)
	w.drain()
	harness.Are(t, "replies", w.Bot.Texts(owner), "re: m20", "re: m40", "re: m60", "re: m70")
	harness.Equal(t, "events", len(w.Transcript(harness.DM(owner))), 74)
}

func TestCollectStaysWithinTheContextWindow(t *testing.T) {
	t.Parallel()
	w := newWorld(t, harness.DefaultQueue, `{models: {providers: {mock: {models: [{id: "model", contextWindow: 32000}]}}}}`).worker()
	for _, end := range []string{"a", "b", "c"} {
		w.say(owner, strings.Repeat("word ", 2000)+"\n"+end)
	}
	w.drain()
	harness.Are(t, "replies", w.Bot.Texts(owner), "re: b", "re: c")
}

func TestCollectKeepsDestinationsApart(t *testing.T) {
	t.Parallel()
	w := newWorld(t, harness.DefaultQueue, `{session: {dmScope: "main"}}`).worker()
	w.postAll(w.Bot.DM(owner, "o1"), w.Bot.DM(guest, "g1"), w.Bot.DM(owner, "o2"), w.Bot.DM(guest, "g2"))
	w.drain()
	harness.Are(t, "owner's replies", w.Bot.Texts(owner), "re: o2")
	harness.Are(t, "guest's replies", w.Bot.Texts(guest), "re: g2")
	harness.Lacks(t, "owner's turn", w.Model.Requests()[0].LastUserText(), "g1", "g2")
}

func TestCollectLendsNoRights(t *testing.T) {
	t.Parallel()
	const group = -100
	w := newWorld(t, harness.DefaultQueue, `{commands: {ownerAllowFrom: ["telegram:1001"]},
		channels: {telegram: {groups: {"*": {requireMention: false}}}}}`).worker()
	w.postAll(w.Bot.Group(group, owner, "o1"), w.Bot.Group(group, guest, "g1"), w.Bot.Group(group, guest, "g2"), w.Bot.Group(group, owner, "o2"))
	w.drain()
	harness.Are(t, "replies", w.Bot.Texts(group), "re: o1", "re: g2", "re: o2")
}

func TestCollectedMessagesKeepTheirFiles(t *testing.T) {
	t.Parallel()
	w := newWorld(t, harness.DefaultQueue).worker()
	w.postAll(w.Bot.Document(owner, "a.txt", "text/plain", []byte("apples")), w.Bot.DM(owner, "and"),
		w.Bot.Document(owner, "b.txt", "text/plain", []byte("pears")))
	w.drain()
	var names []string
	for i, event := range w.Transcript(harness.DM(owner)) {
		for _, a := range event.Attachments {
			names = append(names, fmt.Sprint(i, " ", a.Name))
		}
	}
	harness.Are(t, "files", names, "0 a.txt", "2 b.txt")
	harness.Contains(t, "request", w.Model.Requests()[0].LastUserText(), "apples", "pears")
}

func TestInterruptKeepsWhatItPassesOver(t *testing.T) {
	t.Parallel()
	w := newWorld(t, `{messages: {queue: {mode: "interrupt"}}}`).worker()
	keys := w.sayMany(2)
	w.drain()
	harness.Are(t, "older", w.Steps(keys[0]), trace.Routed, trace.Interrupted)
	harness.Are(t, "newer", w.Steps(keys[1]), trace.Routed, trace.Answered, trace.Delivered)
	harness.Are(t, "transcript", w.Dialogue(harness.DM(owner)), "m1", "m2", "re: m2")
}

func TestCapDropsWithRecordsAndOneNotice(t *testing.T) {
	t.Parallel()
	for drop, kept := range map[string]int{"old": 68, "new": 0} {
		t.Run(drop, func(t *testing.T) {
			t.Parallel()
			w := newWorld(t, fmt.Sprintf(`{messages: {queue: {mode: "collect", cap: 2, drop: %q}}}`, drop)).worker()
			keys := w.sayMany(70)
			w.drain()
			replies := w.Bot.Texts(owner)
			harness.Contains(t, "notice", replies[0], "68 of 70")
			harness.Are(t, "other replies", replies[1:], fmt.Sprint("re: m", kept+2))
			for i, key := range keys {
				harness.Equal(t, "dropped", w.Steps(key)[1] == trace.Dropped, i != kept && i != kept+1)
			}
		})
	}
}

func TestDebounceWaitsForQuietAndJoinsABurst(t *testing.T) {
	t.Parallel()
	const quiet = 3 * time.Second
	w := newWorld(t, `{messages: {inbound: {debounceMs: 3000}}}`).worker()
	w.say(owner, "alone")
	w.clock.advance(time.Minute)
	started := time.Now()
	w.sayMany(2)
	w.drain()
	if took := time.Since(started); took < quiet {
		t.Errorf("answered after %s, before %s of quiet", took, quiet)
	}
	harness.Are(t, "replies", w.Bot.Texts(owner), "re: alone", "re: m2")
}

func TestStopEndsACrashingTurnAndSparesLaterMail(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	keys := w.worker().sayMany(40)
	for range 5 {
		dying := w.worker()
		dying.inject(callModel, crash)
		dying.drain()
	}
	open, waiting := w.stopOwner()
	harness.Equal(t, "a turn was open", open, true)
	harness.Equal(t, "waiting", waiting, 39)
	slow := &clock{}
	slow.advance(-2 * behind)
	w.workerOn(slow).say(owner, "later")
	w.worker().drain()

	harness.Are(t, "the open turn", w.Steps(keys[0]), trace.Routed, trace.Stopped)
	for _, key := range keys[1:] {
		harness.Are(t, "waiting mail", w.Steps(key), trace.Routed, trace.Dropped)
	}
	harness.Are(t, "replies", w.Bot.Texts(owner), "re: later")
}

func TestStopGivesEveryOpenCallAResult(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	w.Answer("work", modelmock.Calls(threeTools...))
	worker := w.worker()
	m := worker.say(owner, "work")
	worker.route()
	// The runner dies in the first call.
	worker.choose = func(call) fault {
		if state, _, _ := w.sessionStore().Peek(t.Context(), harness.DM(owner)); state.Turn.Acting != "" {
			return crash
		}
		return fault{}
	}
	worker.drain()
	w.stopOwner()
	healthy := w.worker()
	healthy.say(owner, "next")
	healthy.drain()

	harness.Are(t, "steps", w.Steps(m), trace.Routed, trace.Asked, trace.Stopped)
	harness.Are(t, "replies", w.Bot.Texts(owner), "re: next")
	body := string(w.Model.Requests()[1].Body)
	harness.Equal(t, "calls cut off", strings.Count(body, "Cut off:"), 1)
	harness.Equal(t, "calls not run", strings.Count(body, "No result:"), 2)
}

func TestCollectedTurnIsSetAsideAndRetriedWhole(t *testing.T) {
	t.Parallel()
	w := newWorld(t, harness.DefaultQueue)
	keys := w.worker().sayMany(3)
	for range 5 {
		dying := w.worker()
		dying.inject(callModel, crash)
		dying.drain()
	}
	w.worker().drain()
	for _, key := range keys {
		harness.Are(t, "steps", w.Steps(key), trace.Routed, trace.SetAside, trace.Delivered)
	}
	p := w.Store().Platform()
	p.Turns = w.turns
	store := session.NewStore(p, w.clock.now)
	asides, err := store.Asides(t.Context())
	testkit.Must(t, err)
	testkit.Must(t, store.Retry(t.Context(), asides[0]))
	w.worker().drain()
	harness.Are(t, "transcript", w.Dialogue(harness.DM(owner)), "m1", "m2", "m3", "re: m3")
}
