package recall

import (
	"encoding/json"
	"slices"
	"strings"
	"testing"

	"github.com/spiny-gateway/spiny/shared/secret"
	"github.com/spiny-gateway/spiny/shared/transcript"
)

func TestScaffoldingIsRemoved(t *testing.T) {
	for text, want := range map[string]string{
		"<think>a\nb</think>hi":                                          "hi",
		"<relevant-memories>x</relevant-memories> hi":                    "hi",
		"<tool_calls><tool_call>x</tool_call>y</tool_calls>hi":           "hi",
		`hi <function_call>{"name": "re`:                                 "hi",
		`<invoke name="read">x</invoke></minimax:tool_call>hi`:           "hi",
		"[Tool Call: read (ID: 1)]\nArguments: {\"path\": \"a\"}\nhi":    "hi",
		"<|im_start|>hi<｜end▁of▁sentence｜>":                              "hi",
		"write `<think>` first, if a < b":                                "write `<think>` first, if a < b",
		"<thinking>try `x`</thinking>```\n<tool_call>x</tool_call>\n```": "```\n<tool_call>x</tool_call>\n```",
	} {
		if got := clean(text); got != want {
			t.Errorf("clean(%q) = %q, want %q", text, got, want)
		}
	}
}

func TestViewIsBoundedAndRedacted(t *testing.T) {
	const key = "sk-0123456789abcdef"
	redactor := secret.NewRedactor(secret.New(key))
	long := transcript.Event{Role: transcript.User, Content: strings.Repeat("é", MaxChars-12) + key + strings.Repeat("é", 99)}
	events := append(slices.Repeat([]transcript.Event{long}, 30),
		transcript.Event{Role: transcript.Assistant, Calls: []transcript.ToolCall{{Name: "read", Arguments: key}}},
		transcript.Event{Role: transcript.Tool, Name: "read", Content: "result"},
		transcript.Event{Role: transcript.Assistant, Content: key[:5] + "<|x|>" + key[5:]},
	)
	h := Of(events, redactor, Options{Tools: true})
	encoded, err := json.Marshal(h.Messages)
	if err != nil || len(encoded) > MaxBytes || !h.Truncated || strings.Contains(string(encoded), key[:10]) {
		t.Errorf("%d bytes, truncated %v, error %v, or a secret", len(encoded), h.Truncated, err)
	}
	if !strings.HasSuffix(h.Messages[0].Content, "(cut)") || h.Messages[len(h.Messages)-2].Content != "result" {
		t.Error("a long text is whole, or the tool's result is missing")
	}
	if got := Of(events, redactor, Options{Limit: 2}).Messages; len(got) != 2 || got[0].Role != transcript.User {
		t.Errorf("without tools: %.80v", got)
	}
}
