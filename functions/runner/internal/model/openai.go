package model

import (
	"context"
	"encoding/json"
	"fmt"
	"strings"
	"unicode"

	"github.com/sashabaranov/go-openai"

	"github.com/spiny-gateway/spiny/shared/transcript"
)

// openAICompletions speaks OpenAI's Chat Completions API, as most other providers do.
type openAICompletions struct{}

func (openAICompletions) complete(ctx context.Context, x *exchange, req Request) (Reply, error) {
	settings := openai.DefaultConfig(x.model.APIKey.Reveal())
	settings.BaseURL, settings.HTTPClient = x.model.BaseURL, x
	stream, err := openai.NewClientWithConfig(settings).CreateChatCompletionStream(ctx, openAIRequest(x.model, req))
	if err != nil {
		return Reply{}, x.sendError(err)
	}
	defer func() { _ = stream.Close() }()
	// The library's own reader loses an error that follows a keep-alive comment.
	return readOpenAI(x, req)
}

// openAIChunk names only what is read, so that a provider's additions, reasoning among them,
// can have any shape.
type openAIChunk struct {
	Choices []struct {
		Delta struct {
			Content string       `json:"content"`
			Refusal string       `json:"refusal"`
			Calls   []openAICall `json:"tool_calls"`
		} `json:"delta"`
		FinishReason openai.FinishReason `json:"finish_reason"`
	} `json:"choices"`
	Usage *openai.Usage `json:"usage"`
	Error *fault        `json:"error"`
}

type openAICall struct {
	Index    *int   `json:"index"`
	ID       string `json:"id"`
	Function struct {
		Name string `json:"name"`
		// Arguments is a string, or from some servers the object itself.
		Arguments json.RawMessage `json:"arguments"`
	} `json:"function"`
}

func (c openAICall) fragment() fragment {
	f := fragment{index: c.Index, id: c.ID, name: c.Function.Name}
	if json.Unmarshal(c.Function.Arguments, &f.arguments) != nil {
		f.arguments = string(c.Function.Arguments)
	}
	return f
}

// openAIReply is a reply in the making. Its Stop is empty until the stream gives a finish reason.
type openAIReply struct {
	Reply
	text    answer
	calls   callStream
	refused bool
}

func readOpenAI(x *exchange, req Request) (Reply, error) {
	var r openAIReply
	if req.OnText != nil {
		r.text.onText = func(soFar string) {
			// The start of a tag is held back until it proves to be something else.
			if text := withoutThinking(soFar); !strings.HasPrefix("<think>", strings.TrimSpace(text)) { //nolint:gocritic // The text is the prefix.
				req.OnText(text)
			}
		}
	}
	for {
		data, err := x.next()
		if err == nil && string(data) == "[DONE]" {
			err = errCut
		}
		switch {
		case err != nil && r.Stop != "":
			// Only the token counts follow the finish reason, so the answer is whole however the stream ends.
			r.Text, r.Calls = withoutThinking(r.text.String()), r.calls.whole(r.Stop)
			return r.Reply, nil
		case err != nil:
			return Reply{}, err
		}
		if err := r.apply(data); err != nil {
			return Reply{}, err
		}
	}
}

func (r *openAIReply) apply(data []byte) error {
	var chunk openAIChunk
	if err := json.Unmarshal(data, &chunk); err != nil {
		return fmt.Errorf("read a chunk: %w", err)
	}
	if chunk.Error != nil {
		return chunk.Error.streamError()
	}
	if chunk.Usage != nil {
		r.Usage = openAIUsage(chunk.Usage)
	}
	if len(chunk.Choices) == 0 {
		return nil
	}
	choice := chunk.Choices[0]
	r.refused = r.refused || choice.Delta.Refusal != ""
	switch reason := choice.FinishReason; {
	case reason == "" || reason == openai.FinishReasonNull:
	case reason == "error":
		return &Error{Kind: KindUnavailable, detail: `the finish reason is "error"`}
	case reason == openai.FinishReasonContentFilter || r.refused:
		r.Stop = StopRefusal
	case reason == openai.FinishReasonLength:
		r.Stop = StopLength
	default:
		r.Stop = StopEnd
	}
	for _, call := range choice.Delta.Calls {
		if err := r.calls.add(call.fragment()); err != nil {
			return err
		}
	}
	return r.text.add(choice.Delta.Content + choice.Delta.Refusal)
}

func openAIUsage(u *openai.Usage) transcript.Usage {
	cached := 0
	if u.PromptTokensDetails != nil {
		cached = u.PromptTokensDetails.CachedTokens
	}
	return transcript.Usage{Input: max(0, u.PromptTokens-cached), Output: u.CompletionTokens, CacheRead: cached}
}

// withoutThinking drops the reasoning that open models write ahead of their answer. If the block
// is never closed, the model ran out of tokens before it had any answer.
func withoutThinking(text string) string {
	thought, found := strings.CutPrefix(strings.TrimLeftFunc(text, unicode.IsSpace), "<think>")
	if !found {
		return text
	}
	_, text, _ = strings.Cut(thought, "</think>")
	return strings.TrimLeftFunc(text, unicode.IsSpace)
}
