package stages

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/internal/test/mock/modelmock"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/transcript"
)

const ownerCommands = `{channels: {telegram: {allowFrom: ["*", 1001]}}}`

var overflow = modelmock.Response{Status: http.StatusRequestEntityTooLarge}

func windowOf(tokens int) string {
	return fmt.Sprintf(`{tools: {allow: ["read"]}, agents: {defaults: {skipBootstrap: true}}, models: {providers: {mock: {models: [{id: "model", contextWindow: %d}]}}}}`, tokens)
}

// converse has the owner say each text after the answer to the last.
func (w *worker) converse(texts ...string) {
	w.t.Helper()
	for _, text := range texts {
		w.say(owner, text)
		w.drain()
	}
}

func (w *world) lastRequest() string {
	requests := w.Model.Requests()
	return string(requests[len(requests)-1].Body)
}

func (w *world) lastReply() string {
	texts := w.Bot.Texts(owner)
	return texts[len(texts)-1]
}

func isSummary(r modelmock.Request) bool { return strings.HasPrefix(r.System, "Summarise") }

func (w *world) summaries() []modelmock.Request {
	return slices.DeleteFunc(w.Model.Requests(), func(r modelmock.Request) bool { return !isSummary(r) })
}

// summariseAs answers requests for a summary with one response, and the rest with the handler.
func (w *world) summariseAs(summary modelmock.Response, rest func(modelmock.Request) modelmock.Response) {
	w.Model.Handle(func(r modelmock.Request) modelmock.Response {
		if isSummary(r) {
			return summary
		}
		return rest(r)
	})
}

func TestResetsTakeTheirPlaceInTheMailbox(t *testing.T) {
	t.Parallel()
	w := newWorld(t, ownerCommands)
	k := w.worker()
	k.converse("one")
	k.say(owner, "/reset")
	k.converse("two", "/reset three of them")
	harness.Are(t, "replies", w.Bot.Texts(owner), "re: one", "New session started.", "re: two", "New session started.", "re: three of them")
	for _, r := range w.Model.Requests() {
		harness.Equal(t, "messages in a request", len(r.Messages), 1)
	}
	stored, err := w.Store().Platform().Blobs.List(t.Context(), "agents/main/sessions/")
	if err != nil || len(stored) != 3 {
		t.Errorf("the transcripts are %v (%v), want three", stored, err)
	}
}

func TestResetNeedsNoReadableTranscript(t *testing.T) {
	t.Parallel()
	w := newWorld(t, ownerCommands)
	k := w.worker()
	k.converse("one")
	key := w.Session(harness.DM(owner)).Transcript.BlobKey()
	if _, err := w.Store().Platform().Blobs.Put(t.Context(), key, []byte(`{"type":"session","version":99}`), platform.BlobCondition{}); err != nil {
		t.Fatal(err)
	}
	k.converse("/new")
	announced := w.Session(harness.DM(owner)).Transcript.ID
	k.converse("two")
	harness.Are(t, "replies", w.Bot.Texts(owner), "re: one", "New session started.", "re: two")
	harness.Equal(t, "sessionId", w.Session(harness.DM(owner)).Transcript.ID, announced)
}

func TestIdleOrDeletedSessionStartsAfresh(t *testing.T) {
	t.Parallel()
	w := newWorld(t, `{session: {resetByType: {dm: {mode: "idle", idleMinutes: 60}}}}`)
	k := w.worker()
	for _, text := range []string{"one", "two", "three"} {
		w.clock.advance(50 * time.Minute)
		k.converse(text)
	}
	harness.Contains(t, "request", w.lastRequest(), "re: one")
	w.clock.advance(61 * time.Minute)
	k.converse("four")
	harness.Are(t, "transcript", w.Dialogue(harness.DM(owner)), "four", "re: four")

	old := w.Session(harness.DM(owner)).Transcript
	if err := w.Store().Platform().Blobs.Delete(t.Context(), old.BlobKey()); err != nil {
		t.Fatal(err)
	}
	k.converse("five")
	harness.Are(t, "transcript", w.Dialogue(harness.DM(owner)), "five", "re: five")
	if w.Session(harness.DM(owner)).Transcript.ID == old.ID {
		t.Error("the sessionId outlived its transcript")
	}
}

func TestOrdersSurviveACrashAtEveryStoreCall(t *testing.T) {
	t.Parallel()
	for order, reply := range map[string]string{"/reset": "New session started.", "/compact": "Compacted."} {
		t.Run(order, func(t *testing.T) {
			t.Parallel()
			w := newWorld(t, ownerCommands)
			w.summariseAs(modelmock.Text("the gist"), harness.Parrot)
			for n, struck := int64(1), true; struck; n++ {
				first := w.worker()
				first.converse("one", "two")
				before, paid, said := w.Session(harness.DM(owner)), len(w.summaries()), len(w.Bot.Texts(owner))
				first.say(owner, order)
				first.route()
				var count atomic.Int64
				var unsaved atomic.Bool
				first.choose = func(c call) fault {
					if c == callModel || c == callBlobWrite {
						unsaved.Store(c == callModel)
					}
					if c != callModel && c != callSend && count.Add(1) == n {
						return fault{fails: true, fatal: true, applied: true}
					}
					return fault{}
				}
				first.drain()
				struck = count.Load() >= n
				lost := unsaved.Load()
				w.worker().drain()

				at, after := fmt.Sprintf("crash at call %d: ", n), w.Session(harness.DM(owner))
				harness.Equal(t, at+"turns", after.Turns, before.Turns+1)
				harness.Equal(t, at+"replies", len(w.Bot.Texts(owner)), said+1)
				harness.Contains(t, at+"reply", w.lastReply(), reply)
				harness.Equal(t, at+"new transcript", after.Transcript.ID != before.Transcript.ID, order == "/reset")
				if order == "/compact" {
					harness.Equal(t, at+"part", after.Transcript.Part, before.Transcript.Part+1)
					if !lost {
						harness.Equal(t, at+"summaries", len(w.summaries()), paid+1)
					}
				}
			}
		})
	}
}

func TestCompactKeepsASummaryAndTheNewestTurns(t *testing.T) {
	t.Parallel()
	w := newWorld(t, ownerCommands, `{agents: {defaults: {compaction: {model: "mock/small"}}}}`)
	k := w.worker()
	k.converse("/compact")
	harness.Contains(t, "reply", w.lastReply(), "nothing to compact")
	w.summariseAs(modelmock.Response{Status: http.StatusBadRequest}, harness.Parrot)
	k.converse("alpha", "beta", "/compact", "gamma")
	harness.Contains(t, "request after a failure", w.lastRequest(), "re: alpha")

	w.summariseAs(modelmock.Text("the gist"), harness.Parrot)
	k.converse("/compact mind the dates")
	harness.Contains(t, "request for a summary", w.lastRequest(), "mind the dates", "re: alpha", `"small"`)
	k.converse("delta")
	harness.Contains(t, "request", w.lastRequest(), "the gist", "re: gamma", `"model":"model"`)
	harness.Lacks(t, "request", w.lastRequest(), "alpha")
	harness.Equal(t, "events in the transcript", len(w.Dialogue(harness.DM(owner))), 8)
}

func TestReportedTokensCompactAndAFailedSummaryLeavesANote(t *testing.T) {
	t.Parallel()
	w := newWorld(t, windowOf(100_000))
	w.summariseAs(modelmock.Response{Status: http.StatusBadRequest}, func(r modelmock.Request) modelmock.Response {
		response := harness.Parrot(r)
		response.Usage = transcript.Usage{Input: 1000, CacheRead: 40_000 * (r.Index + 1)}
		return response
	})
	w.worker().converse("alpha", "beta", "gamma")
	harness.Equal(t, "reply", w.lastReply(), "re: gamma")
	harness.Contains(t, "request", w.lastRequest(), "could not be summarised", "re: beta")
	harness.Lacks(t, "request", w.lastRequest(), "alpha")
}

func TestOverflowCompactsAndRetriesABoundedNumberOfTimes(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	k := w.worker()
	k.converse("alpha", "beta")
	w.Model.Script(overflow, modelmock.Text("the gist"), modelmock.Text("done"))
	k.converse("gamma")
	harness.Equal(t, "reply", w.lastReply(), "done")
	harness.Contains(t, "request", w.lastRequest(), "the gist", "re: beta")

	w.summariseAs(modelmock.Text("the gist"), func(modelmock.Request) modelmock.Response { return overflow })
	before := len(w.Model.Requests())
	k.converse("delta")
	harness.Contains(t, "reply", w.lastReply(), "too long")
	if n := len(w.Model.Requests()) - before; n > 5 {
		t.Errorf("a turn that always overflows made %d calls, want at most three tries and two summaries", n)
	}
}

func TestLargeResultsAreCutAndTheHistorySurvives(t *testing.T) {
	t.Parallel()
	// The provider's limit is in bytes. The lower one is under what the config promises.
	for name, c := range map[string]struct{ files, size, limit int }{
		"four of 80 KB": {4, 80 << 10, 48_000}, "one of 1 MB": {1, 1 << 20, 48_000}, "a smaller window than stated": {4, 80 << 10, 24_000},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			w := newWorld(t, windowOf(16_000))
			k := w.worker()
			k.converse("the key is under the geranium")
			var calls []modelmock.Call
			for i := range c.files {
				w.WriteFile(fmt.Sprintf("workspace/%d.txt", i), strings.Repeat(strings.Repeat("x", 127)+"\n", c.size/128))
				calls = append(calls, modelmock.Call{Name: "read", Arguments: fmt.Sprintf(`{"path":"%d.txt"}`, i)})
			}
			w.summariseAs(modelmock.Text("geranium"), func(r modelmock.Request) modelmock.Response {
				switch {
				case len(r.Body) > c.limit:
					return overflow
				case harness.Said(r.LastUserText()) == "read" && len(r.Results()) == 0:
					return modelmock.Calls(calls...)
				}
				return modelmock.Text("done")
			})
			k.converse("read")
			harness.Equal(t, "reply", w.lastReply(), "done")
			harness.Contains(t, "request", w.lastRequest(), "re: the key is under the geranium", "characters cut")
			k.converse("where is it?")
			harness.Equal(t, "next reply", w.lastReply(), "done")
			harness.Contains(t, "next request", w.lastRequest(), "geranium")
			harness.Equal(t, "events in the transcript", len(w.Dialogue(harness.DM(owner))), 7+c.files)
		})
	}
}

func TestSayingTheOverflowErrorIsJustTalk(t *testing.T) {
	t.Parallel()
	const sentence = "Context overflow: prompt too large for the model"
	w := newWorld(t)
	w.Answer(sentence, modelmock.Text(sentence))
	w.worker().converse("alpha", sentence, "beta")
	harness.Are(t, "replies", w.Bot.Texts(owner), "re: alpha", sentence, "re: beta")
	harness.Equal(t, "model calls", len(w.Model.Requests()), 3)
	harness.Equal(t, "part", w.Session(harness.DM(owner)).Transcript.Part, 1)
}

func TestSummaryModelIsUsedIfTheAgentHasAKeyForIt(t *testing.T) {
	t.Parallel()
	for profiles, want := range map[string]string{
		`{"cheap:a": {"type": "api_key", "provider": "cheap", "key": "` + modelmock.Key + `"}}`: "small",
		`{}`: "model",
	} {
		w := newWorld(t, ownerCommands, `{agents: {defaults: {compaction: {model: "cheap/small"}}},
			models: {providers: {cheap: {api: "anthropic-messages", baseUrl: "${MODEL_URL}", apiKey: "${UNSET_KEY}"}}}}`)
		w.WriteFile("agents/main/agent/auth-profiles.json", `{"profiles": `+profiles+`}`)
		w.summariseAs(modelmock.Text("the gist"), harness.Parrot)
		w.worker().converse("alpha", "beta", "/compact")
		harness.Contains(t, "reply", w.lastReply(), "Compacted")
		harness.Equal(t, "the summary's model", w.summaries()[0].Model, want)
	}
}
