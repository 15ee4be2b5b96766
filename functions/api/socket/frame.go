package socket

import (
	"context"
	"encoding/json"
	"fmt"

	"github.com/spiny-gateway/spiny/internal/budget"
)

const maxIDBytes = 128

// frame is any of the protocol's three messages: "req", "res" or "event".
type frame struct {
	Type    string          `json:"type"`
	ID      string          `json:"id,omitempty"`
	Method  string          `json:"method,omitempty"`
	Params  json.RawMessage `json:"params,omitempty"`
	OK      *bool           `json:"ok,omitempty"`
	Error   *Error          `json:"error,omitempty"`
	Event   string          `json:"event,omitempty"`
	Payload json.RawMessage `json:"payload,omitempty"`
}

// Error is a refusal, as a response carries it.
type Error struct {
	Code      string `json:"code"`
	Message   string `json:"message"`
	Retryable bool   `json:"retryable,omitempty"`
}

func (e *Error) Error() string { return e.Message }

const (
	codeInvalid     = "INVALID_REQUEST"
	codeForbidden   = "FORBIDDEN"
	codeUnavailable = "UNAVAILABLE"
)

func invalidf(format string, args ...any) *Error {
	return &Error{Code: codeInvalid, Message: fmt.Sprintf(format, args...)}
}

func parseRequest(data []byte) (request frame, ok bool) {
	err := json.Unmarshal(data, &request)
	return request, err == nil && request.Type == "req" && request.ID != "" && len(request.ID) <= maxIDBytes
}

// replies is the way back for one request.
type replies struct {
	link Link
	id   string
}

func (r replies) answer(ctx context.Context, payload any) error {
	return r.send(ctx, frame{Type: "res", ID: r.id, OK: new(true)}, payload)
}

func (r replies) refuse(ctx context.Context, reason *Error) error {
	return r.send(ctx, frame{Type: "res", ID: r.id, OK: new(false), Error: reason}, nil)
}

func (r replies) event(ctx context.Context, name string, payload any) error {
	return r.send(ctx, frame{Type: "event", Event: name}, payload)
}

// result is [replies.answer] for a method's result, of which only the frame is kept while the client reads.
func (r replies) result(ctx context.Context, payload json.RawMessage) error {
	data, err := json.Marshal(frame{Type: "res", ID: r.id, OK: new(true), Payload: payload})
	if err != nil {
		return err
	}
	budget.From(ctx).Shrink(int64(len(data)))
	return r.link.Send(ctx, data)
}

func (r replies) send(ctx context.Context, f frame, payload any) (err error) {
	if payload != nil {
		if f.Payload, err = json.Marshal(payload); err != nil {
			return err
		}
	}
	data, err := json.Marshal(f)
	if err != nil {
		return err
	}
	return r.link.Send(ctx, data)
}
