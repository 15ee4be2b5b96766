package model

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/spiny-gateway/spiny/internal/test/mock/modelmock"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/transcript"
)

var (
	readTool = Tool{Name: "read", Description: "Reads.", Schema: json.RawMessage(`{"additionalProperties":false,"maxProperties":9007199254740993,"required":["z"],"type":"object"}`)}
	twoCalls = []modelmock.Call{{ID: "a", Name: "read", Arguments: `{"path":"Grüße"}`}, {ID: "b", Name: "read", Arguments: `{"path":"b"}`}}
	bothMade = []transcript.ToolCall{{ID: "a", Name: "read", Arguments: `{"path":"Grüße"}`}, {ID: "b", Name: "read", Arguments: `{"path":"b"}`}}
)

func TestToolsAreDeclaredAndCalled(t *testing.T) {
	conform(t, func(t *testing.T, b *bench) {
		b.model.ID = "gpt-5.6"
		b.always(modelmock.Response{Deltas: []string{"Looking."}, Calls: twoCalls})
		for i, noCalls := range []bool{false, true} {
			reply := b.answer(t, Request{History: hello.History, Tools: []Tool{readTool}, NoCalls: noCalls})
			equal(t, Reply{Text: "Looking.", Calls: bothMade, Stop: StopEnd}, reply)
			equal(t, []modelmock.Tool{modelmock.Tool(readTool)}, b.mock.Requests()[i].Tools)
			// Converse has no way to say it.
			equal(t, noCalls && b.model.API != config.BedrockConverse, b.mock.Requests()[i].NoCalls)
		}
	})
}

func TestHalfACallIsNeverReturned(t *testing.T) {
	conform(t, func(t *testing.T, b *bench) {
		b.always(modelmock.Response{Calls: twoCalls, HalfCall: true, Ending: modelmock.Length})
		equal(t, Reply{Calls: bothMade[:1], Stop: StopLength}, b.answer(t, hello))
		b.always(modelmock.BrokenCalls(twoCalls...))
		b.fail(t, KindUnavailable, maxAttempts)

		stream := record(t, b, modelmock.Calls(twoCalls...))
		for cut := range stream {
			b.client.http.Transport = streaming(func(context.Context) io.Reader { return bytes.NewReader(stream[:cut]) })
			if reply, err := b.client.Complete(t.Context(), b.model, hello); err == nil && !slices.Equal(reply.Calls, bothMade) {
				t.Fatalf("cut at byte %d: %+v", cut, reply)
			}
		}
	})
}

func TestTooManyCallsAreRefused(t *testing.T) {
	conform(t, func(t *testing.T, b *bench) {
		b.always(modelmock.Calls(slices.Repeat(twoCalls, maxCalls)...))
		b.fail(t, KindTooLong, 1)
	})
}

func TestOpenAICallsFromCarelessServers(t *testing.T) {
	piece := func(members, name, arguments string) string {
		return fmt.Sprintf(`{%s"function":{"name":%q,"arguments":%q}}`, members, name, arguments)
	}
	const zero, one, a, b = `"index":0,`, `"index":1,`, `"id":"a",`, `"id":"b",`
	for name, pieces := range map[string][]string{
		"interleaved":    {piece(zero+a, "f", `{"n"`), piece(one+b, "f", `{"n"`), piece(zero, "", `:1}`), piece(one, "", `:2}`)},
		"no index":       {piece(a, "f", `{"n"`), piece("", "", `:1}`), piece(b, "f", `{"n"`), piece(b, "", `:2}`)},
		"no id":          {piece(zero, "f", `{"n":1}`), piece(one, "f", `{"n":2}`)},
		"neither":        {piece("", "f", `{"n":1}`), piece("", "f", ""), piece("", "", `{"n":2}`)},
		"one index":      {piece(zero+a, "f", `{"n":1}`), piece(zero+b, "f", `{"n":2}`)},
		"one id":         {piece(zero+a, "f", `{"n":1}`), piece(one+a, "f", `{"n":2}`)},
		"repeated names": {piece(zero+a, "f", `{"n"`), piece(zero+a, "f", `:1}`), piece(zero+a, "f", ""), piece(one+b, "f", `{"n":2}`)},
		"objects":        {`{"function":{"name":"f","arguments":{"n":1}}}`, `{"function":{"name":"f","arguments":{"n":2}}}`},
	} {
		t.Run(name, func(t *testing.T) {
			var events []string
			for _, p := range pieces {
				events = append(events, `{"choices":[{"delta":{"tool_calls":[`+p+`]}}]}`)
			}
			bench := newBench(t, config.OpenAICompletions)
			bench.sends(t, append(events, `{"choices":[{"finish_reason":"stop"}]}`)...)
			calls := bench.answer(t, hello).Calls
			if len(calls) != 2 || calls[0].ID == calls[1].ID || calls[0].ID == "" || calls[1].ID == "" {
				t.Fatalf("got %+v, want two calls with ids of their own", calls)
			}
			equal(t, `f{"n":1}f{"n":2}`, calls[0].Name+calls[0].Arguments+calls[1].Name+calls[1].Arguments)
		})
	}
}

func TestBrokenToolHistoryIsMended(t *testing.T) {
	answers := func(id, text string) transcript.Event {
		return transcript.Event{Role: transcript.Tool, CallID: id, Content: text}
	}
	conform(t, func(t *testing.T, b *bench) {
		b.answer(t, Request{History: []transcript.Event{
			user("one"), answers("x.1", "orphan"),
			{Role: transcript.Assistant, Calls: []transcript.ToolCall{
				{ID: "x.1", Name: "a b", Arguments: `{"cut`}, {ID: "x:1", Name: "f", Arguments: `{"n":1}`}, {ID: "y", Name: "f", Arguments: "[]"},
			}},
			answers("y", " "), user("two"), answers("x.1", "late"), answers("x.1", "twice"),
		}})
		equal(t, []modelmock.Message{
			{Role: "user", Text: "one"},
			{Role: "assistant", Calls: []modelmock.Call{
				{ID: "x_1", Name: "a_b", Arguments: "{}"}, {ID: "x_1_1", Name: "f", Arguments: `{"n":1}`}, {ID: "y", Name: "f", Arguments: "{}"},
			}},
			{Role: "user", Text: "two", Results: []modelmock.Result{
				{CallID: "x_1", Text: "late"}, {CallID: "x_1_1", Text: interruptedResult, IsError: true}, {CallID: "y", Text: emptyResult},
			}},
		}, b.mock.Requests()[0].Messages)
	})
}

// cacheMark moves from request to request, and is no part of what a cache compares.
var cacheMark = regexp.MustCompile(`,"cache_control":\{"type":"ephemeral"\}`)

func TestAnthropicMarksThePromptAndTheHistoryForItsCache(t *testing.T) {
	b := newBench(t, config.AnthropicMessages)
	b.answer(t, Request{System: "be brief", History: []transcript.Event{user("one"), {Role: transcript.Assistant, Calls: bothMade}}})
	pieces := cacheMark.Split(string(b.mock.Requests()[0].Body), -1)
	if len(pieces) != 3 || !strings.Contains(pieces[0], `"tool_use_id":"b"`) || !strings.HasSuffix(pieces[1], `"be brief"`) {
		t.Errorf("the marks divide the request into %q", pieces)
	}
}

func anyEvent(t *rapid.T) transcript.Event {
	word := rapid.SampledFrom([]string{"", " ", "a", "a_1", "call", "é.1", "\xff", "null", `{"n":1}`, `{"n`, strings.Repeat("x", 70)})
	call := rapid.Custom(func(t *rapid.T) transcript.ToolCall {
		return transcript.ToolCall{ID: word.Draw(t, "id"), Name: word.Draw(t, "name"), Arguments: word.Draw(t, "arguments")}
	})
	return transcript.Event{
		Role:    rapid.SampledFrom([]transcript.Role{transcript.User, transcript.Assistant, transcript.Tool}).Draw(t, "role"),
		Content: word.Draw(t, "content"), CallID: word.Draw(t, "answers"), Calls: rapid.SliceOfN(call, 0, 3).Draw(t, "calls"),
		Failed: rapid.Bool().Draw(t, "failed"), IsError: rapid.Bool().Draw(t, "error"),
	}
}

// The mock fails the test on a request that a provider would refuse.
func TestAnyHistoryIsAcceptedAndStaysAPrefix(t *testing.T) {
	histories := rapid.SliceOfN(rapid.Custom(anyEvent), 0, 16)
	conform(t, func(t *testing.T, b *bench) {
		messages := func(req Request) []json.RawMessage {
			b.answer(t, req)
			var body struct{ Messages, Input, Contents []json.RawMessage }
			requests := b.mock.Requests()
			if json.Unmarshal(cacheMark.ReplaceAll(requests[len(requests)-1].Body, nil), &body) != nil {
				t.Fatal("the request is not JSON")
			}
			return slices.Concat(body.Messages, body.Input, body.Contents)
		}
		for seed := range 200 {
			req := Request{History: append(histories.Example(seed), user("go")), Tools: []Tool{readTool}[:seed%2], NoCalls: seed%3 == 0}
			before := messages(req)
			req.History = slices.Concat(req.History, []transcript.Event{assistant("ok")}, histories.Example(seed+1), hello.History)
			equal(t, before, messages(req)[:len(before)])
		}
	})
}
