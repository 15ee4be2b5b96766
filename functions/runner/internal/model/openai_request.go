package model

import (
	"errors"
	"strings"

	"github.com/sashabaranov/go-openai"

	"github.com/spiny-gateway/spiny/shared/config"
)

func openAIRequest(m config.Model, req Request) openai.ChatCompletionRequest {
	request := openai.ChatCompletionRequest{Model: m.ID, StreamOptions: &openai.StreamOptions{IncludeUsage: true}}
	if wantsCompletionTokens(m) {
		request.MaxCompletionTokens = m.MaxTokens
	} else {
		request.MaxTokens = m.MaxTokens //nolint:staticcheck // Deprecated only at OpenAI.
	}
	if m.Temperature != nil {
		// The library leaves out a zero, and the provider would then use its default. Servers
		// divide by this, so a much smaller stand-in overflows and the answer is noise.
		request.Temperature = max(float32(*m.Temperature), 1e-6)
	}
	if !blank(req.System) {
		request.Messages = []openai.ChatCompletionMessage{{Role: openai.ChatMessageRoleSystem, Content: req.System}}
	}
	for _, t := range turns(req) {
		request.Messages = append(request.Messages, t.openAIMessages()...)
	}
	for _, tool := range req.Tools {
		function := &openai.FunctionDefinition{Name: tool.Name, Description: tool.Description, Parameters: tool.schema()}
		request.Tools = append(request.Tools, openai.Tool{Type: openai.ToolTypeFunction, Function: function})
	}
	if len(req.Tools) > 0 && req.NoCalls {
		request.ToolChoice = "none"
	}
	request.ReasoningEffort = openAIEffort(m)
	if len(req.Tools) > 0 && strings.HasPrefix(m.ID, "gpt-5.6") {
		// On this API these models refuse tools together with reasoning.
		request.ReasoningEffort = "none"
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

func (t turn) openAIMessages() []openai.ChatCompletionMessage {
	var messages []openai.ChatCompletionMessage
	for _, r := range t.results {
		messages = append(messages, openai.ChatCompletionMessage{Role: openai.ChatMessageRoleTool, ToolCallID: r.callID, Content: r.flagged()})
	}
	if t.text == "" && len(t.calls) == 0 {
		return messages
	}
	message := t.openAIWords()
	for _, call := range t.calls {
		function := openai.FunctionCall{Name: call.Name, Arguments: call.Arguments}
		message.ToolCalls = append(message.ToolCalls, openai.ToolCall{ID: call.ID, Type: openai.ToolTypeFunction, Function: function})
	}
	return append(messages, message)
}

// openAIWords keeps to a plain string where it can, since some servers take nothing else.
func (t turn) openAIWords() openai.ChatCompletionMessage {
	if len(t.images) == 0 {
		return openai.ChatCompletionMessage{Role: string(t.role), Content: t.text}
	}
	var parts []openai.ChatMessagePart
	for _, image := range t.images {
		url := &openai.ChatMessageImageURL{URL: image.dataURL()}
		parts = append(parts, openai.ChatMessagePart{Type: openai.ChatMessagePartTypeImageURL, ImageURL: url})
	}
	parts = append(parts, openai.ChatMessagePart{Type: openai.ChatMessagePartTypeText, Text: t.text})
	return openai.ChatCompletionMessage{Role: string(t.role), MultiContent: parts}
}
