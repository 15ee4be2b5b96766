package stages

import (
	"context"
	"log/slog"
	"net/http"
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/internal/gateway"
	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/channel/telegram/telegrammock"
	"github.com/spiny-gateway/spiny/shared/trace"
)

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

func TestAStopDuringStartUpIsClean(t *testing.T) {
	t.Parallel()
	s := harness.New(t)
	stopped, stop := context.WithCancel(t.Context())
	stop()
	testkit.Must(t, gateway.Run(stopped, gateway.Options{Store: s.Store(), Config: s.Config(), Log: slog.New(slog.DiscardHandler)}))
}
