package e2e

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/internal/test/mock/modelmock"
	"github.com/spiny-gateway/spiny/shared/transcript"
)

func callToRead(path string) modelmock.Call {
	return modelmock.Call{Name: "read", Arguments: fmt.Sprintf(`{"path":%q}`, path)}
}

func callToWrite(path, content string) modelmock.Call {
	return modelmock.Call{Name: "write", Arguments: fmt.Sprintf(`{"path":%q,"content":%q}`, path, content)}
}

// resultsOfOneStep has the model make the calls at once, and returns what it got back.
func resultsOfOneStep(t *testing.T, s *harness.Spiny, calls ...modelmock.Call) []modelmock.Result {
	t.Helper()
	asked := len(s.Model.Requests())
	s.Model.Script(modelmock.Calls(calls...), modelmock.Text("done"))
	harness.Equal(t, "reply", s.Bot.Ask(owner, "work"), "done")
	results := s.Model.WaitRequests(asked + 2)[asked+1].Results()
	if len(results) != len(calls) {
		t.Fatalf("%d calls got the results %+v", len(calls), results)
	}
	return results
}

func TestCallsOfOneStepAreAnsweredInOrder(t *testing.T) {
	t.Parallel()
	harness.OnBothAPIs(t, func(t *testing.T, api string) {
		s := harness.Start(t, api)
		var calls []modelmock.Call
		for i := range 12 {
			s.WriteFile(fmt.Sprintf("workspace/%d.txt", i), fmt.Sprintf("<note %d>", i))
			calls = append(calls, callToRead(fmt.Sprintf("%d.txt", i)))
		}
		results := resultsOfOneStep(t, s, append(calls, callToWrite("0.txt", "changed"), callToRead("0.txt"))...)
		for i := range 12 {
			harness.Contains(t, "result", results[i].Text, fmt.Sprintf("<note %d>", i))
		}
		harness.Contains(t, "the read after the write", results[13].Text, "changed")

		events := s.Transcript(harness.DM(owner))
		harness.Equal(t, "events", len(events), len(results)+3)
		for i, call := range events[1].Calls {
			harness.Equal(t, "stored result", events[2+i].CallID, call.ID)
		}
	})
}

func TestCallsThatCannotRunComeBackAsErrors(t *testing.T) {
	t.Parallel()
	harness.OnBothAPIs(t, func(t *testing.T, api string) {
		s := harness.Start(t, api, `{tools: {deny: ["edit"]}}`)
		s.WriteFile("workspace/note.txt", "kept")
		results := resultsOfOneStep(t, s,
			modelmock.Call{Name: "read", Arguments: `{"path":`},
			modelmock.Call{Name: "read", Arguments: `{"path":7}`},
			modelmock.Call{Name: "no such.tool", Arguments: `{}`},
			modelmock.Call{Name: "edit", Arguments: `{"path":"note.txt","oldText":"kept","newText":"lost"}`},
			callToRead("note.txt"),
		)
		for i, want := range []string{"not one JSON object", "bad arguments", "There is no tool", "tool policy", "kept"} {
			harness.Contains(t, "result", results[i].Text, want)
			harness.Equal(t, "whether "+want+" is an error", results[i].IsError, want != "kept")
		}
		if offered := s.Model.Requests()[0].ToolNames(); slices.Contains(offered, "edit") || !slices.Contains(offered, "read") {
			t.Errorf("offered %q, want read and no edit", offered)
		}

		s.Configure(`{tools: {deny: ["*"]}}`)
		s.Restart()
		s.Model.Handle(harness.Parrot)
		harness.Equal(t, "reply once no tool is left", s.Bot.Ask(owner, "next"), "re: next")
	})
}

func TestEndlessCallsEndInAReply(t *testing.T) {
	t.Parallel()
	s := harness.Start(t)
	s.AnswerWith("wander", func(r modelmock.Request) modelmock.Response {
		return modelmock.Calls(callToRead(fmt.Sprint(r.Index)))
	})
	harness.Contains(t, "reply", s.Bot.Ask(owner, "wander"), "used up this turn's tool calls")
	requests := s.Model.Requests()
	harness.Equal(t, "model steps", len(requests), 50)
	harness.Equal(t, "first step without calls", slices.IndexFunc(requests, func(r modelmock.Request) bool { return r.NoCalls }), 49)
	harness.Equal(t, "tools of the last step", requests[len(requests)-1].Tools, requests[0].Tools)
	harness.Equal(t, "next reply", s.Bot.Ask(owner, "next"), "re: next")
}

func TestRepeatedCallIsRefusedAndThenEndsTheTurn(t *testing.T) {
	t.Parallel()
	s := harness.Start(t)
	s.WriteFile("workspace/note.txt", "same")
	s.AnswerWith("loop", func(r modelmock.Request) modelmock.Response {
		if !r.NoCalls {
			return modelmock.Calls(callToRead("note.txt"))
		}
		var refused []bool
		for _, result := range r.Results() {
			refused = append(refused, result.IsError)
		}
		return modelmock.Text("refused: ", strings.Trim(fmt.Sprint(refused), "[]"))
	})
	harness.Equal(t, "reply", s.Bot.Ask(owner, "loop"), "refused: false false false true true true")
}

func TestHugeResultIsCutWithAMarker(t *testing.T) {
	t.Parallel()
	s := harness.Start(t, `{models: {providers: {mock: {models: [{id: "model", contextWindow: 20000}]}}}}`)
	s.WriteFile("workspace/big.txt", "first\n"+strings.Repeat(strings.Repeat("ü", 99)+"\n", 120)+"last")
	text := resultsOfOneStep(t, s, callToRead("big.txt"))[0].Text
	harness.Contains(t, "result", text, "first", "characters cut", "last")
	harness.Lacks(t, "result", text, "\uFFFD")
	if n := len([]rune(text)); n > 10_100 {
		t.Errorf("the result has %d characters, want about half of the window", n)
	}
}

func TestSecretInAResultIsMasked(t *testing.T) {
	t.Parallel()
	s := harness.Start(t)
	s.WriteFile("workspace/keys.txt", "before "+modelmock.Key+" after")
	results := resultsOfOneStep(t, s, callToRead("keys.txt"), callToRead(modelmock.Key), modelmock.Call{Name: modelmock.Key})
	harness.Contains(t, "result", results[0].Text, "before", "after")
	harness.Lacks(t, "request", string(s.Model.Requests()[1].Body), modelmock.Key)
	harness.Lacks(t, "transcript", fmt.Sprint(s.Transcript(harness.DM(owner))), modelmock.Key)
	harness.Lacks(t, "log", s.Gateway.Stderr(), modelmock.Key)
}

func TestStreamThatFailsInMidCallRunsAndStoresNothing(t *testing.T) {
	t.Parallel()
	harness.OnBothAPIs(t, func(t *testing.T, api string) {
		s := harness.Start(t, api)
		s.WriteFile("workspace/note.txt", "kept")
		s.Answer("work", modelmock.BrokenCalls(callToWrite("note.txt", "whole"), callToWrite("note.txt", "half")))
		harness.Contains(t, "reply", s.Bot.Ask(owner, "work"), "overloaded")
		harness.Equal(t, "next reply", s.Bot.Ask(owner, "next"), "re: next")
		harness.Equal(t, "file", s.ReadFile("workspace/note.txt"), "kept")
		for _, event := range s.Transcript(harness.DM(owner)) {
			if len(event.Calls) > 0 || event.Role == transcript.Tool {
				t.Errorf("stored %+v", event)
			}
		}
	})
}
