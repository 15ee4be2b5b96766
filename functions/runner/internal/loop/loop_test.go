package loop_test

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"sync/atomic"
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/functions/runner/internal/loop"
	"github.com/spiny-gateway/spiny/functions/runner/internal/model"
	"github.com/spiny-gateway/spiny/functions/runner/internal/prompt"
	"github.com/spiny-gateway/spiny/functions/runner/internal/tool"
	"github.com/spiny-gateway/spiny/functions/runner/internal/turntest"
	"github.com/spiny-gateway/spiny/internal/test/mock/modelmock"
	"github.com/spiny-gateway/spiny/internal/test/stagetest"
	"github.com/spiny-gateway/spiny/shared/auth"
	"github.com/spiny-gateway/spiny/shared/trace"
)

const chat = turntest.Chat

// newWorld runs the loop in the real frame, against a scripted model.
func newWorld(t *testing.T, fragments ...string) *turntest.World {
	t.Helper()
	w := turntest.New(t, fragments...)
	keys := auth.NewKeyring(w.Env.Platform, w.Env.Now, w.Env.Log)
	w.Loop = &loop.Loop{Models: model.New(w.Env.HTTP), Keys: keys, Now: w.Env.Now}
	return w
}

// named returns a tool whose result is what run returns.
func named(name string, kind tool.Kind, run func(context.Context, tool.Call) (string, error)) tool.Tool {
	return tool.Tool{Name: name, Description: "A test's tool.", Kind: kind, Run: func(ctx context.Context, c tool.Call) (tool.Result, error) {
		text, err := run(ctx, c)
		return tool.Result{Text: text}, err
	}}
}

// calling returns a step that calls the named tools, no two with the same arguments.
func calling(names ...string) modelmock.Response {
	calls := make([]modelmock.Call, len(names))
	for i, name := range names {
		calls[i] = modelmock.Call{Name: name, Arguments: fmt.Sprintf(`{"n":%d}`, i)}
	}
	return modelmock.Calls(calls...)
}

func lastRequest(w *turntest.World) modelmock.Request {
	all := w.Model.Requests()
	return all[len(all)-1]
}

func TestWhatAModelsReplyBecomes(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		reply modelmock.Response
		said  []string
		step  trace.Step
	}{
		"words":       {modelmock.Text(" hello "), []string{"1001: hello"}, trace.Answered},
		"silence":     {modelmock.Text(prompt.SilentToken), nil, trace.Silent},
		"nothing":     {modelmock.Text(), []string{"empty answer"}, trace.Failed},
		"a refusal":   {modelmock.Response{Ending: modelmock.Refusal}, []string{"declined"}, trace.Failed},
		"too long":    {modelmock.Response{Deltas: []string{"so far"}, Ending: modelmock.Length}, []string{"cut off at"}, trace.Answered},
		"a rejection": {modelmock.Response{Status: http.StatusBadRequest}, []string{"⚠️"}, trace.Failed},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			w := newWorld(t)
			w.Model.Script(c.reply)
			m := w.Ask("hi")
			w.WantSaid(c.said...)
			stagetest.Equal(t, "the step", w.Trace(m)[0].Step, c.step)
		})
	}
}

func TestEveryCallGetsAResultThatTheModelReads(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	w.Tools = []tool.Tool{
		named("works", tool.Acts, func(context.Context, tool.Call) (string, error) { return "it worked", nil }),
		named("fails", tool.Reads, func(context.Context, tool.Call) (string, error) { return "", errors.New("no such thing") }),
		named("panics", tool.Reads, func(context.Context, tool.Call) (string, error) { panic("a bug") }),
	}
	w.Model.Script(calling("works", "fails", "panics", "invented"), modelmock.Text("done"))
	w.Ask("go")
	w.WantRemembered(chat, "go", "", "it worked", "no such thing", "internal error", "There is no tool", "done")
	var failed []bool
	for _, r := range lastRequest(w).Results() {
		failed = append(failed, r.IsError)
	}
	stagetest.Equal(t, "which results are errors", failed, []bool{false, true, true, true})
}

func TestReadsRunSideBySideAndAnActWaitsForThem(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	var read atomic.Int32
	meet := make(chan struct{})
	w.Tools = []tool.Tool{
		named("look", tool.Reads, func(ctx context.Context, _ tool.Call) (string, error) {
			select { // Neither read ends without the other.
			case meet <- struct{}{}:
			case <-meet:
			case <-ctx.Done():
				return "", ctx.Err()
			}
			read.Add(1)
			return "seen", nil
		}),
		named("act", tool.Acts, func(context.Context, tool.Call) (string, error) { return fmt.Sprint("after ", read.Load()), nil }),
	}
	w.Model.Script(calling("look", "look", "act"), modelmock.Text("done"))
	w.Ask("go")
	w.WantRemembered(chat, "go", "", "seen", "seen", "after 2", "done")
}

func TestReadsThatWaitForASlotShareTheDeadlineOfTheFirst(t *testing.T) {
	t.Parallel()
	const reads = 32 // They run eight at a time.
	w := newWorld(t)
	deadlines := make(chan time.Time, reads)
	w.Tools = []tool.Tool{named("look", tool.Reads, func(ctx context.Context, _ tool.Call) (string, error) {
		at, _ := ctx.Deadline()
		deadlines <- at
		return "seen", nil
	})}
	w.Model.Script(calling(slices.Repeat([]string{"look"}, reads)...), modelmock.Text("done"))
	w.Ask("go")
	stagetest.Equal(t, "calls", len(deadlines), reads)
	for first := <-deadlines; len(deadlines) > 0; {
		if at := <-deadlines; first.IsZero() || !at.Equal(first) {
			t.Fatalf("one call had until %s, and another until %s", first, at)
		}
	}
}

func TestACallThatAShutdownCutOffRunsAgainOnlyIfThatIsSafe(t *testing.T) {
	t.Parallel()
	for kind, want := range map[tool.Kind]string{tool.Acts: "Interrupted", tool.Idempotent: "run 2", tool.Reads: "run 2"} {
		t.Run(fmt.Sprint("kind ", kind), func(t *testing.T) {
			t.Parallel()
			w := newWorld(t)
			first, shutDown := context.WithCancel(t.Context())
			runs := 0
			w.Tools = []tool.Tool{named("work", kind, func(ctx context.Context, _ tool.Call) (string, error) {
				runs++
				shutDown()
				return fmt.Sprint("run ", runs), ctx.Err()
			})}
			w.Model.Script(calling("work"), modelmock.Text("done"))
			w.Send("go")
			if _, err := w.Visit(first, chat); !errors.Is(err, context.Canceled) {
				t.Fatalf("the visit ended with %v", err)
			}
			w.Run(chat)
			w.WantRemembered(chat, "go", "", want, "done")
			stagetest.Equal(t, "calls to the model", len(w.Model.Requests()), 2)
		})
	}
}

func TestAModelThatOnlyCallsToolsIsMadeToAnswer(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		result         func(run int) string
		runs, requests int
	}{
		"with the same result": {func(int) string { return "same" }, 3, 7},
		"with new results":     {strconv.Itoa, 49, 50},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			w := newWorld(t)
			runs := 0
			w.Tools = []tool.Tool{named("look", tool.Reads, func(context.Context, tool.Call) (string, error) {
				runs++
				return c.result(runs), nil
			})}
			w.Model.Handle(func(r modelmock.Request) modelmock.Response {
				if r.NoCalls {
					return modelmock.Text("I give up")
				}
				return calling("look")
			})
			w.Ask("go")
			w.WantSaid("I give up")
			stagetest.Equal(t, "runs and requests", []int{runs, len(w.Model.Requests())}, []int{c.runs, c.requests})
		})
	}
}

func TestAFallbackAnswersAndKeepsTheRestOfTheTurn(t *testing.T) {
	t.Parallel()
	w := newWorld(t, `{agents: {defaults: {model: {primary: "mock/model", fallbacks: ["mock/spare"]}}}}`)
	w.Model.Script(modelmock.Response{Status: http.StatusServiceUnavailable}, calling("any"), modelmock.Text("done"))
	m := w.Ask("go")
	w.WantSaid("done")
	var asked []string
	for _, r := range w.Model.Requests() {
		asked = append(asked, r.Model)
	}
	stagetest.Equal(t, "models", asked, []string{"model", "spare", "spare"})
	stagetest.Contains(t, "the trace", w.Trace(m)[0].Reason, "tried mock/model: unavailable")
}
