package stages

import (
	"fmt"
	"strings"
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/shared/ids"
)

func newBroadcastWorld(t *testing.T, strategy string, fragments ...string) *world {
	return newWorld(t, append(fragments, fmt.Sprintf(
		`{agents: {entries: {one: {}, two: {}}}, broadcast: {strategy: %q, "%d": ["one", "two"]}}`, strategy, owner))...)
}

func (w *world) dialogueOf(agent string) []string {
	return w.Dialogue(ids.Session(fmt.Sprintf("agent:%s:telegram:direct:%d", agent, owner)))
}

func TestBroadcastReachesEachAgentOnceWhereverAWorkerDies(t *testing.T) {
	t.Parallel()
	for _, strategy := range []string{"parallel", "sequential"} {
		t.Run(strategy, func(t *testing.T) {
			t.Parallel()
			w := newBroadcastWorld(t, strategy)
			var want []string
			for n, died := 1, true; died; n++ {
				dying, text, left := w.worker(), fmt.Sprint("message ", n), n
				dying.say(owner, text)
				dying.choose = func(c call) fault {
					if c != callTableWrite && c != callQueueSend {
						return fault{}
					}
					left--
					return fault{fails: left == 0, applied: true, fatal: true}
				}
				dying.drain()
				died = dying.life.Err() != nil
				w.worker().drain()
				want = append(want, text, "re: "+text)
			}
			harness.Equal(t, "the first agent's history", w.dialogueOf("one"), want)
			harness.Equal(t, "the second agent's history", w.dialogueOf("two"), want)
		})
	}
}

func TestSequentialBroadcastGoesOnPastATurnSetAside(t *testing.T) {
	t.Parallel()
	w := newBroadcastWorld(t, "sequential")
	w.worker().say(owner, "hello")
	for range 5 {
		dying := w.worker()
		dying.inject(callModel, crash)
		dying.drain()
	}
	w.worker().drain()
	harness.Contains(t, "the chat", strings.Join(w.Bot.Texts(owner), "\n"), "set it aside")
	harness.Are(t, "the second agent's history", w.dialogueOf("two"), "hello", "re: hello")
}

func TestSequentialBroadcastPassesOnWhatTheCapDrops(t *testing.T) {
	t.Parallel()
	w := newBroadcastWorld(t, "sequential", `{messages: {queue: {cap: 1, drop: "old"}}}`)
	worker := w.worker()
	dropped := worker.say(owner, "older")
	worker.say(owner, "newer")
	worker.drain()
	reached := map[ids.Agent]bool{}
	for _, record := range w.Trace(dropped) {
		reached[record.Session.Agent()] = true
	}
	harness.Are(t, "the first agent's history", w.dialogueOf("one"), "newer", "re: newer")
	harness.Equal(t, "the dropped message reached the second agent", reached["two"], true)
}
