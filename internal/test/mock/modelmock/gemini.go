package modelmock

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strings"

	"github.com/spiny-gateway/spiny/shared/config"
)

var lacksMinimal = regexp.MustCompile(`-pro|^gemini-(3\.[7-9]-flash|flash-latest)$`)

// gemini sends each call whole, so it keeps them for its last chunk.
type gemini struct{}

func (gemini) authorized(h http.Header) bool { return h.Get("X-Goog-Api-Key") == Key }

type geminiContent struct {
	Role  string `json:"role"`
	Parts []struct {
		Text  *string `json:"text"`
		Image *struct {
			MIME string `json:"mimeType"`
			Data string `json:"data"`
		} `json:"inlineData"`
		Call *struct {
			ID, Name string
			Args     json.RawMessage
		} `json:"functionCall"`
		Result *struct {
			ID, Name string
			Response struct{ Output, Error string }
		} `json:"functionResponse"`
		Signature string `json:"thoughtSignature"`
	} `json:"parts"`
}

type geminiBody struct {
	System   geminiContent   `json:"systemInstruction"`
	Contents []geminiContent `json:"contents"`
	Tools    []struct {
		Functions []struct {
			Name        string          `json:"name"`
			Description string          `json:"description"`
			Schema      json.RawMessage `json:"parametersJsonSchema"`
		} `json:"functionDeclarations"`
	} `json:"tools"`
	ToolConfig       struct{ FunctionCallingConfig struct{ Mode string } }
	GenerationConfig struct {
		MaxOutputTokens int
		Temperature     float64
		ThinkingConfig  struct {
			ThinkingBudget json.Number
			ThinkingLevel  string
		}
	}
}

// neutral takes the calls of the message before, whose names the results must repeat.
func (c geminiContent) neutral(model string, asked []Call) (Message, error) {
	m := Message{Role: map[string]string{"user": "user", "model": "assistant"}[c.Role]}
	for _, p := range c.Parts {
		if p.Signature != "" && p.Signature != foreignCall {
			m.Thoughts = append(m.Thoughts, Thought{Signature: p.Signature})
		}
		switch {
		case p.Call != nil:
			if len(m.Calls) == 0 && p.Signature == "" && strings.HasPrefix(model, "gemini-3") {
				return m, errors.New("functionCall: missing a thought_signature")
			}
			m.Calls = append(m.Calls, Call{ID: p.Call.ID, Name: p.Call.Name, Arguments: string(p.Call.Args)})
		case p.Result != nil:
			if !slices.ContainsFunc(asked, func(c Call) bool { return c.ID == p.Result.ID && c.Name == p.Result.Name }) {
				return m, errors.New("functionResponse: must have the name of its call")
			}
			out := p.Result.Response
			m.Results = append(m.Results, Result{CallID: p.Result.ID, Text: out.Output + out.Error, IsError: out.Error != ""})
		case p.Image != nil:
			image, err := decodeImage(config.Gemini, p.Image.MIME, p.Image.Data)
			if err != nil {
				return m, err
			}
			m.Images = append(m.Images, image)
		case p.Text == nil || *p.Text == "" && p.Signature == "":
			return m, errors.New("parts: each must have data")
		default:
			m.Text += *p.Text
		}
	}
	if len(m.Results) > 0 && len(m.Results) != len(c.Parts) {
		return m, errors.New("parts: function responses must be alone in their content")
	}
	return m, nil
}

func (gemini) parse(r *http.Request, body []byte) (Request, error) {
	wire, err := decode[geminiBody](r.Header, body)
	if err != nil {
		return Request{}, err
	}
	model, streams := strings.CutSuffix(r.PathValue("call"), ":streamGenerateContent")
	thinking := wire.GenerationConfig.ThinkingConfig
	if thinking.ThinkingLevel != "" && (thinking.ThinkingBudget != "" || strings.HasPrefix(model, "gemini-2")) {
		return Request{}, errors.New("thinkingLevel: not with a budget, nor before Gemini 3")
	}
	if thinking.ThinkingLevel == "minimal" && lacksMinimal.MatchString(model) {
		return Request{}, errors.New("thinkingLevel: minimal is not supported for this model")
	}
	system, err := wire.System.neutral(model, nil)
	request := Request{
		API: config.Gemini, Model: model, System: system.Text, MaxTokens: wire.GenerationConfig.MaxOutputTokens,
		NoCalls: wire.ToolConfig.FunctionCallingConfig.Mode == "NONE", Thinking: thinking.ThinkingLevel + string(thinking.ThinkingBudget),
	}
	var last Message
	for _, content := range wire.Contents {
		if err == nil {
			results := last.Results
			last, err = content.neutral(model, last.Calls)
			if len(results) > 0 && last.Role == "user" && len(last.Results) == 0 {
				last.Results, request.Messages = results, request.Messages[:len(request.Messages)-1]
			}
			request.Messages = append(request.Messages, last)
		}
	}
	for _, group := range wire.Tools {
		for _, tool := range group.Functions {
			request.Tools = append(request.Tools, Tool(tool))
		}
	}
	return request, cmp.Or(err, request.check(streams && r.URL.Query().Get("alt") == "sse"))
}

var geminiStatuses = map[int]string{
	401: "UNAUTHENTICATED", 403: "PERMISSION_DENIED", 404: "NOT_FOUND", 429: "RESOURCE_EXHAUSTED", 500: "INTERNAL", 503: "UNAVAILABLE",
}

func (gemini) errorBody(status int, code, message string) string {
	return fmt.Sprintf(`{"error":{"code":%d,"message":%s,"status":%s}}`,
		status, jsonString(message), jsonString(cmp.Or(code, geminiStatuses[status], "INVALID_ARGUMENT")))
}

func (gemini) chunk(parts, candidate, members string) string {
	return `data: {"candidates":[{"content":{"role":"model","parts":[` + parts + `]}` + candidate + `}]` + members + "}\n\n"
}

func (g gemini) start(_ Request, response Response) string {
	if response.Thinking == "" {
		return ""
	}
	return g.chunk(`{"thought":true,"text":`+jsonString(response.Thinking)+`}`, "", "")
}

func (g gemini) delta(text string) string { return g.chunk(`{"text":`+jsonString(text)+`}`, "", "") }

// finish signs the first call, or else an empty last part.
func (g gemini) finish(request Request, response Response) string {
	var parts []string
	for i, call := range response.Calls {
		if !response.HalfCall || i < len(response.Calls)-1 {
			parts = append(parts, fmt.Sprintf(`"functionCall":{"id":%s,"name":%s,"args":%s}`,
				jsonString(call.ID), jsonString(call.Name), cmp.Or(call.Arguments, "{}")))
		}
	}
	if len(parts) == 0 {
		parts = []string{`"text":""`}
	}
	if response.Thinking != "" {
		parts[0] += `,"thoughtSignature":` + request.signNext("")
	}
	u, reason := response.Usage, [...]string{End: "STOP", Length: "MAX_TOKENS", Refusal: "SAFETY"}[response.Ending]
	return g.chunk("{"+strings.Join(parts, "},{")+"}", `,"finishReason":`+jsonString(reason), fmt.Sprintf(
		`,"usageMetadata":{"promptTokenCount":%d,"cachedContentTokenCount":%d,"candidatesTokenCount":%d,"thoughtsTokenCount":%d}`,
		u.Input+u.CacheRead, u.CacheRead, u.Output-u.Output/2, u.Output/2))
}

func (g gemini) fail(code, message string) string {
	status := http.StatusServiceUnavailable
	if code == rateLimited {
		status, code = http.StatusTooManyRequests, ""
	}
	return "data: " + g.errorBody(status, code, message) + "\n\n"
}

func (gemini) call(int, Call) string        { return "" }
func (gemini) arguments(int, string) string { return "" }
