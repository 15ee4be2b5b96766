package openai

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net/http"
	"time"

	"github.com/spiny-gateway/spiny/shared/transcript"
)

// Error is a refusal or a failure, as OpenAI's clients expect it.
type Error struct {
	Status      int
	Code, Param string
	Message     string
}

func (e *Error) Error() string { return e.Message }

// Invalid refuses a request for one of its parameters.
func Invalid(param, format string, args ...any) *Error {
	return &Error{Status: http.StatusBadRequest, Param: param, Message: fmt.Sprintf(format, args...)}
}

// Write answers with the error.
func (e *Error) Write(w http.ResponseWriter) { write(w, e.Status, e.body()) }

func (e *Error) body() []byte {
	kind := "invalid_request_error"
	switch {
	case e.Status >= http.StatusInternalServerError:
		kind = "server_error"
	case e.Status == http.StatusTooManyRequests:
		kind = "rate_limit_error"
	}
	orNull := func(s string) *string {
		if s == "" {
			return nil
		}
		return &s
	}
	return encode(map[string]map[string]*string{
		"error": {"message": &e.Message, "type": &kind, "param": orNull(e.Param), "code": orNull(e.Code)},
	})
}

// Model is an entry of the list of models.
type Model struct {
	ID      string `json:"id"`
	Object  string `json:"object"`
	Created int64  `json:"created"`
	OwnedBy string `json:"owned_by"`
}

// NewModel describes a name that a request can give as its model.
func NewModel(id string) Model { return Model{ID: id, Object: "model", OwnedBy: "openclaw"} }

// Write answers with the model.
func (m Model) Write(w http.ResponseWriter) { write(w, http.StatusOK, encode(m)) }

// WriteModels answers with a list of models.
func WriteModels(w http.ResponseWriter, models []Model) {
	write(w, http.StatusOK, encode(struct {
		Object string  `json:"object"`
		Data   []Model `json:"data"`
	}{"list", models}))
}

// Completion identifies an answer.
type Completion struct {
	ID, Model string
	Created   time.Time
}

// Write answers in one piece.
func (c Completion) Write(w http.ResponseWriter, text string, used transcript.Usage) {
	whole := choice{Message: &reply{"assistant", text}, FinishReason: new("stop")}
	write(w, http.StatusOK, c.encode("chat.completion", []choice{whole}, usageOf(used)))
}

func (c Completion) encode(object string, choices []choice, used *usage) []byte {
	return encode(struct {
		ID      string   `json:"id"`
		Object  string   `json:"object"`
		Created int64    `json:"created"`
		Model   string   `json:"model"`
		Choices []choice `json:"choices"`
		Usage   *usage   `json:"usage,omitempty"`
	}{"chatcmpl-" + c.ID, object, c.Created.Unix(), c.Model, choices, used})
}

type choice struct {
	Index        int     `json:"index"`
	Message      *reply  `json:"message,omitempty"`
	Delta        *reply  `json:"delta,omitempty"`
	FinishReason *string `json:"finish_reason"`
}

type reply struct {
	Role    string `json:"role,omitempty"`
	Content string `json:"content"`
}

type usage struct {
	Prompt     int `json:"prompt_tokens"`
	Completion int `json:"completion_tokens"`
	Total      int `json:"total_tokens"`
	Details    struct {
		Cached int `json:"cached_tokens"`
	} `json:"prompt_tokens_details"`
}

// usageOf counts cached tokens among the prompt's, as OpenAI does.
func usageOf(u transcript.Usage) *usage {
	prompt := u.Input + u.CacheRead + u.CacheWrite
	out := &usage{Prompt: prompt, Completion: u.Output, Total: prompt + u.Output}
	out.Details.Cached = u.CacheRead
	return out
}

// encode returns one line of JSON. This package's types hold nothing that cannot be encoded.
func encode(v any) []byte {
	var b bytes.Buffer
	encoder := json.NewEncoder(&b)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(v)
	return b.Bytes()
}

func write(w http.ResponseWriter, status int, body []byte) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_, _ = w.Write(body) // a client that has left cannot be told
}
