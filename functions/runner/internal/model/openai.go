package model

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"strings"
	"unicode"

	"github.com/sashabaranov/go-openai"

	"github.com/spiny-gateway/spiny/shared/config"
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
	return readOpenAI(x)
}

func openAIRequest(m config.Model, req Request) openai.ChatCompletionRequest {
	request := openai.ChatCompletionRequest{Model: m.ID, StreamOptions: &openai.StreamOptions{IncludeUsage: true}}
	if wantsCompletionTokens(m) {
		request.MaxCompletionTokens = m.MaxTokens
	} else {
		request.MaxTokens = m.MaxTokens //nolint:staticcheck // Deprecated only at OpenAI.
	}
	if m.Temperature != nil {
		// The library leaves out a zero, and the provider would then use its default.
		request.Temperature = max(float32(*m.Temperature), math.SmallestNonzeroFloat32)
	}
	if !blank(req.System) {
		request.Messages = []openai.ChatCompletionMessage{{Role: openai.ChatMessageRoleSystem, Content: req.System}}
	}
	for _, t := range turns(req) {
		request.Messages = append(request.Messages, t.openAIMessage())
	}
	return request
}

// wantsCompletionTokens holds for OpenAI, and for its reasoning models behind any proxy. Many
// other servers know only max_tokens.
func wantsCompletionTokens(m config.Model) bool {
	if m.Provider == "openai" || strings.HasPrefix(m.BaseURL, "https://api.openai.com/") {
		return true
	}
	probe := openai.ChatCompletionRequest{Model: m.ID, MaxTokens: 1} //nolint:staticcheck // Asks whether it is deprecated here.
	err := openai.NewReasoningValidator().Validate(probe)
	return errors.Is(err, openai.ErrReasoningModelMaxTokensDeprecated)
}

// openAIChunk names only what is read, so that a provider's additions, reasoning among them,
// can have any shape.
type openAIChunk struct {
	Choices []struct {
		Delta struct {
			Content string `json:"content"`
			Refusal string `json:"refusal"`
		} `json:"delta"`
		FinishReason openai.FinishReason `json:"finish_reason"`
	} `json:"choices"`
	Usage *openai.Usage `json:"usage"`
	Error *fault        `json:"error"`
}

// openAIReply is a reply in the making. Its Stop is empty until the stream gives a finish reason.
type openAIReply struct {
	Reply
	text    answer
	refused bool
}

func readOpenAI(x *exchange) (Reply, error) {
	var r openAIReply
	for {
		data, err := x.next()
		if err == nil && string(data) == "[DONE]" {
			err = errCut
		}
		switch {
		case err != nil && r.Stop != "":
			// Only the token counts follow the finish reason, so the answer is whole however the stream ends.
			r.Text = withoutThinking(r.text.String())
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
