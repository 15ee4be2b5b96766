package model

import (
	"errors"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/spiny-gateway/spiny/functions/runner/internal/prompt"
	"github.com/spiny-gateway/spiny/internal/test/mock/modelmock"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/message"
	"github.com/spiny-gateway/spiny/shared/secret"
	"github.com/spiny-gateway/spiny/shared/transcript"
)

// sends answers every request with the given events.
func (b *bench) sends(t *testing.T, events ...string) {
	b.serve(t, func(w http.ResponseWriter, _ *http.Request) {
		for _, data := range events {
			fmt.Fprint(w, strings.Repeat(": PROCESSING\r\n\r\n", 400), "data:", data, "\r\n\r\n")
		}
	})
}

func TestAnthropicIgnoresTheEnvironment(t *testing.T) {
	b, other := newBench(t, config.AnthropicMessages), modelmock.New(t)
	t.Setenv("ANTHROPIC_BASE_URL", other.URL())
	t.Setenv("ANTHROPIC_API_KEY", modelmock.Key)
	t.Setenv("ANTHROPIC_AUTH_TOKEN", modelmock.Key)
	t.Setenv("ANTHROPIC_CUSTOM_HEADERS", "X-Api-Key: "+modelmock.Key)
	b.answer(t, hello)
	b.model.APIKey = secret.Value{}
	b.fail(t, KindAuth, 1)
	equal(t, 0, len(other.Requests()))
}

func TestAnthropicSendsTheKeyOneWay(t *testing.T) {
	for bearer, want := range map[bool][2]string{false: {modelmock.Key, ""}, true: {"", "Bearer " + modelmock.Key}} {
		b := newBench(t, config.AnthropicMessages)
		b.model.BearerAuth = bearer
		b.answer(t, hello)
		header := b.mock.Requests()[0].Header
		equal(t, want, [2]string{header.Get("X-Api-Key"), header.Get("Authorization")})
		equal(t, []string{"2023-06-01"}, header.Values("Anthropic-Version"))
	}
}

func TestAnthropicThinkingAndUsage(t *testing.T) {
	b := newBench(t, config.AnthropicMessages)
	b.sends(t,
		`{"type":"message_start","message":{"usage":{"input_tokens":3,"cache_creation_input_tokens":9,"output_tokens":1}}}`,
		`{"type":"content_block_start","content_block":{"type":"thinking","thinking":""}}`,
		`{"type":"content_block_delta","delta":{"type":"thinking_delta","thinking":"hm"}}`,
		`{"type":"content_block_start","content_block":{"type":"text","text":"y"}}`,
		`{"type":"content_block_delta","delta":{"type":"text_delta","text":"es"}}`,
		`{"type":"not_invented_yet"}`,
		`{"type":"message_delta","delta":{"stop_reason":"end_turn"},"usage":{"input_tokens":null,"output_tokens":7}}`,
		`{"type":"message_stop"}`)
	equal(t, Reply{Text: "yes", Stop: StopEnd, Usage: transcript.Usage{Input: 3, Output: 7, CacheWrite: 9}}, b.answer(t, hello))
}

func TestOpenAIRequestFields(t *testing.T) {
	for _, tc := range []struct {
		provider ids.Provider
		id, want string
	}{
		{"openai", "gpt-4o", `"max_completion_tokens":9`},
		{"proxy", "gpt-5", `"max_completion_tokens":9`},
		{"ollama", "llama3", `"max_tokens":9`},
	} {
		b := newBench(t, config.OpenAICompletions)
		b.model.Provider, b.model.ID, b.model.MaxTokens = tc.provider, tc.id, 9
		b.answer(t, hello)
		if body := string(b.mock.Requests()[0].Body); !strings.Contains(body, tc.want) || strings.Contains(body, "temperature") {
			t.Errorf("%s: %s", b.model.Ref(), body)
		}
	}
}

func TestOpenAITemperature(t *testing.T) {
	b := newBench(t, config.OpenAICompletions)
	b.model.Temperature = new(0.0)
	b.answer(t, hello)
	if body := string(b.mock.Requests()[0].Body); !strings.Contains(body, `"temperature":0,`) {
		t.Errorf("zero is lost: %s", body)
	}
	b.model.ID, b.model.Temperature = "gpt-5", new(0.5)
	b.answer(t, hello)
	if body := string(b.last().Body); strings.Contains(body, "temperature") {
		t.Errorf("a model that reasons got a temperature: %s", body)
	}
}

func TestOpenAIReasoningIsNotPartOfTheReply(t *testing.T) {
	b := newBench(t, config.OpenAICompletions)
	for want, deltas := range map[string][]string{
		"yes":                    {"\n<th", "ink>hm</thi", "nk>\n\nyes"},
		"":                       {"<think>never finished"},
		"use <think>x</think> !": {"use <think>x</think> !"},
	} {
		b.always(modelmock.Text(deltas...))
		equal(t, want, b.answer(t, hello).Text)
	}
	b.sends(t, `{"error":null,"choices":[{"delta":{"content":null,"reasoning":{"a":1},"reasoning_content":"hm"}}]}`,
		`{"choices":[{"delta":{"content":"yes"},"finish_reason":"stop"}]}`)
	equal(t, Reply{Text: "yes", Stop: StopEnd}, b.answer(t, hello))
}

func TestOpenAIRefusal(t *testing.T) {
	b := newBench(t, config.OpenAICompletions)
	b.sends(t, `{"choices":[{"delta":{"refusal":"No."}}]}`, `{"choices":[{"delta":{},"finish_reason":"stop"}]}`, "[DONE]")
	equal(t, Reply{Text: "No.", Stop: StopRefusal}, b.answer(t, hello))
}

func TestOpenAIStreamFailures(t *testing.T) {
	for _, tc := range []struct {
		event    string
		kind     Kind
		attempts int
	}{
		{`{"id":"1","error":{"code":402,"message":"x"},"choices":[{"finish_reason":"error"}]}`, KindBilling, 1},
		{`{"error":"the model crashed"}`, KindUnavailable, 3},
		{`{"choices":[{"finish_reason":"error"}]}`, KindUnavailable, 3},
		{`{"choices":`, KindNetwork, 3},
		{`[DONE]`, KindNetwork, 3},
	} {
		b := newBench(t, config.OpenAICompletions)
		b.sends(t, `{"choices":[{"delta":{"content":"half"}}]}`, tc.event, "[DONE]")
		b.fail(t, tc.kind, tc.attempts)
	}
}

func TestEcho(t *testing.T) {
	b := newBench(t, config.Echo)
	turn := prompt.UserTurn(message.Inbound{Text: "ping [1]\n\npong", Quoted: &message.Quoted{Text: "earlier"}}, nil)
	reply := b.answer(t, Request{History: []transcript.Event{user("unanswered"), user(turn)}})
	notice, said, _ := strings.Cut(reply.Text, "\n\n")
	equal(t, "ping [1]\n\npong", said)
	for _, want := range []string{"only a wiring check", "ANTHROPIC_API_KEY", "OPENAI_API_KEY", "OPENROUTER_API_KEY"} {
		if !strings.Contains(notice, want) {
			t.Errorf("%q is missing from %q", want, notice)
		}
	}
}

func TestHopelessCallsAreNotMade(t *testing.T) {
	b := newBench(t, config.AnthropicMessages)
	for _, history := range [][]transcript.Event{nil, {user("a"), assistant("b")}} {
		_, err := b.client.Complete(t.Context(), b.model, Request{History: history})
		if failure, ok := errors.AsType[*Error](err); !ok || failure.Kind != KindRejected {
			t.Errorf("history %v: %v", history, err)
		}
	}
	b.model.Unusable = "Set ANTHROPIC_API_KEY."
	b.fail(t, KindUnusable, 1)
	equal(t, b.model.Unusable, b.failure.Plain())
	b.model.Unusable, b.model.API = "", "carrier-pigeon"
	b.fail(t, KindUnusable, 1)
	equal(t, 0, len(b.mock.Requests()))
}
