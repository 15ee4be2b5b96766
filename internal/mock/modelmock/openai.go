package modelmock

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"

	"github.com/spiny-gateway/spiny/shared/config"
)

type openAI struct{}

func (openAI) authorized(h http.Header) bool { return h.Get("Authorization") == "Bearer "+Key }

type openAIBody struct {
	Model               string        `json:"model"`
	MaxTokens           int           `json:"max_tokens"`
	MaxCompletionTokens int           `json:"max_completion_tokens"`
	Messages            []wireMessage `json:"messages"`
	Temperature         float64       `json:"temperature"`
	Stream              bool          `json:"stream"`
	StreamOptions       struct {
		IncludeUsage bool `json:"include_usage"`
	} `json:"stream_options"`
}

func (openAI) parse(header http.Header, body []byte) (Request, error) {
	wire, err := decode[openAIBody](header, body)
	switch {
	case err != nil:
		return Request{}, err
	case wire.MaxTokens != 0 && wire.MaxCompletionTokens != 0:
		return Request{}, errors.New("max_tokens: cannot be set together with max_completion_tokens")
	case wire.Temperature < 0 || wire.Temperature > 2:
		return Request{}, errors.New("temperature: must be from 0 to 2")
	}
	request := Request{
		API: config.OpenAICompletions, Model: wire.Model, MaxTokens: cmp.Or(wire.MaxTokens, wire.MaxCompletionTokens),
		Messages: neutral(wire.Messages), withUsage: wire.StreamOptions.IncludeUsage,
	}
	if len(request.Messages) > 0 && request.Messages[0].Role == "system" {
		request.System, request.Messages = request.Messages[0].Text, request.Messages[1:]
	}
	return request, request.check(wire.Stream)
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

func (o openAI) finish(request Request, response Response) string {
	events := o.choice("{}", jsonString([...]string{End: "stop", Length: "length", Refusal: "content_filter"}[response.Ending]))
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
