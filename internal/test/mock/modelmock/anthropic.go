package modelmock

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"

	"github.com/spiny-gateway/spiny/shared/config"
)

// anthropic knows the index of its text block, which a thought moves up.
type anthropic struct{ text int }

func (anthropic) authorized(h http.Header) bool {
	return h.Get("X-Api-Key") == Key || h.Get("Authorization") == "Bearer "+Key
}

type anthropicTool struct {
	Name        string          `json:"name"`
	Description string          `json:"description"`
	Schema      json.RawMessage `json:"input_schema"`
}

func (anthropic) parse(r *http.Request, body []byte) (Request, error) {
	wire, err := decode[struct {
		claudeThinking
		Model       string          `json:"model"`
		MaxTokens   int             `json:"max_tokens"`
		System      content         `json:"system"`
		Messages    []wireMessage   `json:"messages"`
		Stream      bool            `json:"stream"`
		Temperature float64         `json:"temperature"`
		Tools       []anthropicTool `json:"tools"`
		ToolChoice  struct {
			Type string `json:"type"`
		} `json:"tool_choice"`
	}](r.Header, body)
	switch {
	case err != nil:
		return Request{}, err
	case r.Header.Get("Anthropic-Version") == "":
		return Request{}, errors.New("anthropic-version: header required")
	case wire.MaxTokens < 1:
		return Request{}, errors.New("max_tokens: field required")
	case wire.Temperature < 0 || wire.Temperature > 1:
		return Request{}, errors.New("temperature: must be from 0 to 1")
	}
	request := Request{
		API: config.AnthropicMessages, Model: wire.Model, MaxTokens: wire.MaxTokens,
		System: wire.System.text, NoCalls: wire.ToolChoice.Type == "none",
	}
	for _, tool := range wire.Tools {
		request.Tools = append(request.Tools, Tool(tool))
	}
	for _, m := range wire.Messages {
		if len(m.Content.calls) > 0 && len(wire.Tools) == 0 {
			return Request{}, errors.New("tools: required when messages hold tool_use blocks")
		}
		request.Messages = append(request.Messages, m.neutral())
	}
	err = cmp.Or(wire.settle(&request, wire.Temperature), request.check(wire.Stream))
	return request, err
}

var anthropicErrorTypes = map[int]string{
	401: "authentication_error", 402: "billing_error", 403: "permission_error", 404: "not_found_error",
	413: "request_too_large", 429: "rate_limit_error", 500: "api_error", 502: "api_error", 503: "api_error",
	504: "timeout_error", 529: "overloaded_error",
}

func (anthropic) errorBody(status int, code, message string) string {
	code = cmp.Or(code, anthropicErrorTypes[status], "invalid_request_error")
	return fmt.Sprintf(`{"type":"error","error":{"type":%s,"message":%s}}`, jsonString(code), jsonString(message))
}

// typedEvent writes one event; members, if any, start with a comma.
func typedEvent(name, members string) string {
	return "event: " + name + "\ndata: {\"type\":\"" + name + `"` + members + "}\n\n"
}

func (a anthropic) start(request Request, response Response) string {
	usage := fmt.Sprintf(`{"input_tokens":%d,"cache_read_input_tokens":%d,"cache_creation_input_tokens":%d,"output_tokens":0}`,
		response.Usage.Input, response.Usage.CacheRead, response.Usage.CacheWrite)
	return typedEvent("message_start", `,"message":{"id":"msg_mock","type":"message","role":"assistant","content":[],"model":`+
		jsonString(request.Model)+`,"stop_reason":null,"usage":`+usage+`}`) +
		a.thought(request, response.Thinking) +
		typedEvent("content_block_start", fmt.Sprintf(`,"index":%d,"content_block":{"type":"text","text":""}`, a.text)) +
		typedEvent("ping", "")
}

func (a anthropic) delta(text string) string {
	return typedEvent("content_block_delta", fmt.Sprintf(`,"index":%d,"delta":{"type":"text_delta","text":%s}`, a.text, jsonString(text)))
}

// call closes the block before it.
func (a anthropic) call(index int, call Call) string {
	return typedEvent("content_block_stop", fmt.Sprintf(`,"index":%d`, a.text+index)) +
		typedEvent("content_block_start", fmt.Sprintf(`,"index":%d,"content_block":{"type":"tool_use","id":%s,"name":%s,"input":{}}`,
			a.text+index+1, jsonString(call.ID), jsonString(call.Name)))
}

func (a anthropic) arguments(index int, piece string) string {
	return typedEvent("content_block_delta",
		fmt.Sprintf(`,"index":%d,"delta":{"type":"input_json_delta","partial_json":%s}`, a.text+index+1, jsonString(piece)))
}

func (a anthropic) finish(_ Request, response Response) string {
	reason := [...]string{End: "end_turn", Length: "max_tokens", Refusal: "refusal"}[response.Ending]
	if response.Ending == End && len(response.Calls) > 0 {
		reason = "tool_use"
	}
	return typedEvent("content_block_stop", fmt.Sprintf(`,"index":%d`, a.text+len(response.Calls))) +
		typedEvent("message_delta", fmt.Sprintf(`,"delta":{"stop_reason":%q,"stop_sequence":null},"usage":{"output_tokens":%d}`,
			reason, response.Usage.Output)) +
		typedEvent("message_stop", "")
}

func (a anthropic) fail(code, message string) string {
	return "event: error\ndata: " + a.errorBody(529, code, message) + "\n\n"
}

func (anthropic) thought(request Request, text string) string {
	if text == "" {
		return ""
	}
	return typedEvent("content_block_start", `,"index":0,"content_block":{"type":"thinking","thinking":""}`) +
		typedEvent("content_block_delta", `,"index":0,"delta":{"type":"thinking_delta","thinking":`+jsonString(text)+`}`) +
		typedEvent("content_block_delta", `,"index":0,"delta":{"type":"signature_delta","signature":`+request.signNext(text)+`}`) +
		typedEvent("content_block_stop", `,"index":0`)
}
