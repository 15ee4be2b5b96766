package stages

import (
	"fmt"
	"net/http"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/internal/e2e/harness"
	"github.com/spiny-gateway/spiny/internal/mock/telegrammock"
	"github.com/spiny-gateway/spiny/shared/trace"
)

// TestMessageSurvivesAFaultAtEveryStoreCall sends one message after another, and breaks the first
// store call of the first, the second of the second, and so on until one gets through untouched.
func TestMessageSurvivesAFaultAtEveryStoreCall(t *testing.T) {
	t.Parallel()
	for name, f := range map[string]fault{
		"crash before the call":   {fails: true, fatal: true},
		"crash after the call":    {fails: true, fatal: true, applied: true},
		"call fails":              {fails: true},
		"call only seems to fail": {fails: true, applied: true},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			w := newWorld(t)
			n := 1
			for surviveFault(w, n, f) {
				n++
			}
			if n < 10 {
				t.Errorf("a message took only %d store calls; are they still being counted?", n-1)
			}
		})
	}
}

// surviveFault breaks the nth store call of a message, and reports whether it had that many.
func surviveFault(w *world, n int, f fault) (struck bool) {
	var (
		mu             sync.Mutex
		calls          int
		previous, lost call // lost is the call whose record the fault destroyed
	)
	first := w.worker()
	first.choose = func(c call) fault {
		mu.Lock()
		defer mu.Unlock()
		defer func() { previous = c }()
		if c == callModel || c == callSend {
			return fault{}
		}
		if calls++; calls != n {
			return fault{}
		}
		if struck = true; !f.applied {
			lost = previous
		}
		return f
	}
	user, asked := int64(n), len(w.Asked())
	u := w.Bot.DM(user, "hello")
	status := first.post(u)
	first.drain()
	second := w.worker()
	if status != http.StatusOK {
		harness.Equal(w.t, "status of Telegram's second try", second.post(u), http.StatusOK)
	}
	second.drain()

	times := func(c call) int {
		if c == lost {
			return 2
		}
		return 1
	}
	at := fmt.Sprintf("fault at call %d: ", n)
	harness.Equal(w.t, at+"model calls", len(w.Asked())-asked, times(callModel))
	harness.Equal(w.t, at+"replies", w.Bot.Texts(user), slices.Repeat([]string{"re: hello"}, times(callSend)))
	harness.Are(w.t, at+"transcript", w.Dialogue(harness.DM(user)), "hello", "re: hello")
	harness.Are(w.t, at+"steps", w.Steps(w.Bot.Key(u)), trace.Routed, trace.Answered, trace.Delivered)
	return struck
}

func TestWebhookAcknowledgesNothingThatItCouldNotStore(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	broken := w.worker()
	broken.inject(callQueueSend, fault{fails: true})
	harness.Equal(t, "status", broken.post(w.Bot.DM(owner, "hello")), http.StatusServiceUnavailable)
}

func TestReplyStoredBeforeACrashIsSentWithoutAskingAgain(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	dying := w.worker()
	dying.inject(callSend, crash)
	m := dying.say(owner, "hello")
	dying.drain()
	harness.Are(t, "steps at the crash", w.Steps(m), trace.Routed, trace.Answered)

	w.worker().drain()
	harness.Are(t, "replies", w.Bot.Texts(owner), "re: hello")
	harness.Are(t, "model requests", w.Asked(), "hello")
}

func TestPairingCodeSurvivesACrashBeforeItIsSent(t *testing.T) {
	t.Parallel()
	w := newWorld(t, `{channels: {telegram: {dmPolicy: "pairing", allowFrom: null}}}`)
	dying := w.worker()
	dying.inject(callSend, crash)
	m := dying.say(guest, "hello")
	dying.drain()
	w.worker().drain()

	harness.Are(t, "steps", w.Steps(m), trace.Refused, trace.Delivered)
	harness.Equal(t, "notices", len(w.Bot.Texts(guest)), 1)
}

func TestRestartSendsNothingOld(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	before := w.worker()
	w.Bot.Script("sendMessage", telegrammock.Pass(), telegrammock.Blocked())
	sent, rejected := before.say(owner, "sent"), before.say(owner, "rejected")
	before.drain()
	before.inject(callSend, crash)
	stale := before.say(owner, "stale")
	before.drain()

	w.clock.advance(15 * time.Hour)
	after := w.worker()
	after.say(owner, "fresh")
	after.drain()
	harness.Are(t, "replies", w.Bot.Texts(owner), "re: sent", "re: fresh")
	harness.Are(t, "steps of the sent", w.Steps(sent), trace.Routed, trace.Answered, trace.Delivered)
	harness.Are(t, "steps of the rejected", w.Steps(rejected), trace.Routed, trace.Answered, trace.Rejected)
	harness.Are(t, "steps of the stale", w.Steps(stale), trace.Routed, trace.Answered, trace.Expired)
}

func TestLateRedeliveryGetsNoSecondTurn(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	u := w.Bot.DM(owner, "once")
	for _, wait := range []time.Duration{0, time.Minute, 6 * time.Minute, behind - time.Hour} {
		w.clock.advance(wait)
		worker := w.worker()
		harness.Equal(t, "status", worker.post(u), http.StatusOK)
		worker.drain()
	}
	harness.Are(t, "model requests", w.Asked(), "once")
	harness.Are(t, "replies", w.Bot.Texts(owner), "re: once")
}

func TestLongThrottlingEndsInDelivery(t *testing.T) {
	t.Parallel()
	const seconds = 3000
	for name, fragment := range map[string]string{
		"reply":          "{}",
		"pairing notice": `{channels: {telegram: {dmPolicy: "pairing", allowFrom: null}}}`,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			w := newWorld(t, fragment)
			w.Bot.Script("sendMessage", telegrammock.Throttle(seconds))
			worker, started := w.worker(), w.clock.now()
			m := worker.say(owner, "hello")
			worker.drain()

			harness.Equal(t, "sends", w.Bot.Calls("sendMessage"), 2)
			if took := w.Await(m, trace.Delivered).At.Sub(started); took < seconds*time.Second {
				t.Errorf("delivered after %s, although Telegram asked for %d s", took, seconds)
			}
		})
	}
}
