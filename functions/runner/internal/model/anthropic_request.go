package model

import (
	"cmp"
	"encoding/json"

	"github.com/anthropics/anthropic-sdk-go/v2"
	"github.com/anthropics/anthropic-sdk-go/v2/packages/param"

	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/transcript"
)

func anthropicParams(m config.Model, req Request) anthropic.MessageNewParams {
	params := anthropic.MessageNewParams{
		Model:     m.ID,
		MaxTokens: int64(cmp.Or(m.MaxTokens, anthropicMaxTokens)),
	}
	// The API caches only up to a mark. Sessions share the prompt, and the next step extends the history.
	mark := anthropic.NewCacheControlEphemeralParam()
	if !blank(req.System) {
		params.System = []anthropic.TextBlockParam{{Text: req.System, CacheControl: mark}}
	}
	history := turns(req)
	for i, t := range history {
		blocks := t.anthropicBlocks()
		if last := blocks[len(blocks)-1]; i == len(history)-1 && last.OfText != nil {
			last.OfText.CacheControl = mark
		} else if i == len(history)-1 && last.OfToolResult != nil {
			last.OfToolResult.CacheControl = mark
		}
		message := anthropic.NewUserMessage
		if t.role == transcript.Assistant {
			message = anthropic.NewAssistantMessage
		}
		params.Messages = append(params.Messages, message(blocks...))
		if len(t.calls) > 0 && len(req.Tools) == 0 {
			// Some hosts of this API refuse calls in the history of a request that declares no tool.
			req.Tools, req.NoCalls = []Tool{{Name: "unavailable", Description: "No tool is available now."}}, true
		}
	}
	for _, tool := range req.Tools {
		declared := anthropic.ToolParam{Name: tool.Name, InputSchema: param.Override[anthropic.ToolInputSchemaParam](tool.schema())}
		if tool.Description != "" {
			declared.Description = anthropic.String(tool.Description)
		}
		params.Tools = append(params.Tools, anthropic.ToolUnionParam{OfTool: &declared})
	}
	if req.NoCalls && len(req.Tools) > 0 {
		params.ToolChoice.OfNone = new(anthropic.NewToolChoiceNoneParam())
	}
	return params
}

func (t turn) anthropicBlocks() []anthropic.ContentBlockParamUnion {
	var blocks []anthropic.ContentBlockParamUnion
	for _, r := range t.results {
		blocks = append(blocks, anthropic.NewToolResultBlock(r.callID, r.text, r.isError))
	}
	for _, image := range t.images {
		blocks = append(blocks, anthropic.NewImageBlockBase64(image.MIME, image.encoded()))
	}
	if t.text != "" {
		blocks = append(blocks, anthropic.NewTextBlock(t.text))
	}
	for _, call := range t.calls {
		blocks = append(blocks, anthropic.NewToolUseBlock(call.ID, json.RawMessage(call.Arguments), call.Name))
	}
	return blocks
}
