package modelmock

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"

	"github.com/spiny-gateway/spiny/shared/config"
)

type openAI struct{}

func (openAI) authorized(h http.Header) bool { return h.Get("Authorization") == "Bearer "+Key }

type openAIBody struct {
	Model               string          `json:"model"`
	MaxTokens           int             `json:"max_tokens"`
	MaxCompletionTokens int             `json:"max_completion_tokens"`
	Messages            []openAIMessage `json:"messages"`
	Temperature         *float64        `json:"temperature"`
	Stream              bool            `json:"stream"`
	StreamOptions       struct {
		IncludeUsage bool `json:"include_usage"`
	} `json:"stream_options"`
	Tools []struct {
		Type     string `json:"type"`
		Function struct {
			Name        string          `json:"name"`
			Description string          `json:"description"`
			Schema      json.RawMessage `json:"parameters"`
		} `json:"function"`
	} `json:"tools"`
	ToolChoice      string `json:"tool_choice"`
	ReasoningEffort string `json:"reasoning_effort"`
}

type openAIMessage struct {
	wireMessage
	CallID string `json:"tool_call_id"`
	Calls  []struct {
		ID       string `json:"id"`
		Type     string `json:"type"`
		Function struct {
			Name      string `json:"name"`
			Arguments string `json:"arguments"`
		} `json:"function"`
		Extra struct {
			Google struct {
				Signature string `json:"thought_signature"`
			}
		} `json:"extra_content"`
	} `json:"tool_calls"`
	Reasoning string `json:"reasoning_content"`
	Details   []struct {
		Type, Format, ID, Data string
		Index                  int
	} `json:"reasoning_details"`
}

// messages folds a run of tool messages, and the user's words after it, into one message.
func (b openAIBody) messages() ([]Message, error) {
	var all []Message
	for i, wire := range b.Messages {
		m := wire.neutral()
		if len(m.Calls)+len(m.Results) > 0 || wire.Role != "assistant" && m.Text == "" {
			return nil, fmt.Errorf("messages.%d.content: must be text or images", i)
		}
		for _, call := range wire.Calls {
			if call.Type != "function" {
				return nil, fmt.Errorf(`messages.%d.tool_calls: the type must be "function"`, i)
			}
			m.Calls = append(m.Calls, Call{ID: call.ID, Name: call.Function.Name, Arguments: call.Function.Arguments})
		}
		if wire.Role == "tool" {
			m = Message{Role: "user", Results: []Result{flaggedResult(wire.CallID, m.Text)}}
		}
		if i > 0 && b.Messages[i-1].Role == "tool" && m.Role == "user" {
			m.Results = append(all[len(all)-1].Results, m.Results...)
			all = all[:len(all)-1]
		}
		all = append(all, m)
	}
	return all, nil
}

func (openAI) parse(r *http.Request, body []byte) (Request, error) {
	wire, err := decode[openAIBody](r.Header, body)
	switch {
	case err != nil:
		return Request{}, err
	case wire.MaxTokens != 0 && wire.MaxCompletionTokens != 0:
		return Request{}, errors.New("max_tokens: cannot be set together with max_completion_tokens")
	}
	request := Request{
		API: config.OpenAICompletions, Model: wire.Model, MaxTokens: cmp.Or(wire.MaxTokens, wire.MaxCompletionTokens),
		NoCalls: wire.ToolChoice == "none", Thinking: wire.ReasoningEffort, withUsage: wire.StreamOptions.IncludeUsage,
	}
	if request.Messages, err = wire.messages(); err != nil {
		return Request{}, err
	}
	for _, tool := range wire.Tools {
		if tool.Type != "function" {
			return Request{}, errors.New(`tools: the type must be "function"`)
		}
		request.Tools = append(request.Tools, Tool(tool.Function))
	}
	if len(request.Messages) > 0 && request.Messages[0].Role == "system" {
		request.System, request.Messages = request.Messages[0].Text, request.Messages[1:]
	}
	return request, cmp.Or(wire.checkFamily(), checkEffort(wire.Model, wire.ReasoningEffort, wire.Temperature), request.check(wire.Stream))
}

var openAIErrorCodes = map[int]string{401: "invalid_api_key", 404: "model_not_found", 429: "rate_limit_exceeded"}

func (openAI) errorBody(status int, code, message string) string {
	kind, codeJSON := "invalid_request_error", "null"
	if status >= http.StatusInternalServerError {
		kind = "server_error"
	}
	if code = cmp.Or(code, openAIErrorCodes[status]); code != "" {
		codeJSON = jsonString(code)
	}
	return fmt.Sprintf(`{"error":{"message":%s,"type":%q,"param":null,"code":%s}}`, jsonString(message), kind, codeJSON)
}

func (openAI) chunk(members string) string {
	return `data: {"id":"chatcmpl-mock","object":"chat.completion.chunk","created":1,` + members + "}\n\n"
}

func (o openAI) choice(delta, reason string) string {
	return o.chunk(`"choices":[{"index":0,"delta":` + delta + `,"finish_reason":` + reason + `}]`)
}

// start opens with a comment, as OpenRouter does to keep a connection alive.
func (o openAI) start(Request, Response) string {
	return ": keep-alive\n\n" + o.choice(`{"role":"assistant","content":""}`, "null")
}

func (o openAI) delta(text string) string {
	return o.choice(`{"content":`+jsonString(text)+`}`, "null")
}

func (o openAI) call(index int, call Call) string {
	return o.choice(fmt.Sprintf(`{"tool_calls":[{"index":%d,"id":%s,"type":"function","function":{"name":%s,"arguments":""}}]}`,
		index, jsonString(call.ID), jsonString(call.Name)), "null")
}

func (o openAI) arguments(index int, piece string) string {
	return o.choice(fmt.Sprintf(`{"tool_calls":[{"index":%d,"function":{"arguments":%s}}]}`, index, jsonString(piece)), "null")
}

func (o openAI) finish(request Request, response Response) string {
	reason := [...]string{End: "stop", Length: "length", Refusal: "content_filter"}[response.Ending]
	if response.Ending == End && len(response.Calls) > 0 {
		reason = "tool_calls"
	}
	events := o.choice("{}", jsonString(reason))
	if u := response.Usage; request.withUsage {
		events += o.chunk(fmt.Sprintf(
			`"choices":[],"usage":{"prompt_tokens":%d,"completion_tokens":%d,"prompt_tokens_details":{"cached_tokens":%d}}`,
			u.Input+u.CacheRead, u.Output, u.CacheRead))
	}
	return events + "data: [DONE]\n\n"
}

func (o openAI) fail(code, message string) string {
	return "data: " + o.errorBody(http.StatusInternalServerError, code, message) + "\n\n"
}
