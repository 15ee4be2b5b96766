package socket

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"runtime"
	"slices"

	"github.com/coder/websocket"
)

const maxAnswerBytes = 64 << 20

// Request is one call of a method.
type Request struct {
	Method string
	Params json.RawMessage
	// Final passes over an answer whose status is "accepted", and waits for the one that follows.
	Final bool
}

// answers reports whether f is the response that the request waits for.
func (r Request) answers(f frame) bool {
	var payload struct{ Status string }
	accepted := json.Unmarshal(f.Payload, &payload) == nil && payload.Status == statusAccepted
	return f.Type == "res" && f.ID == r.Method && (!r.Final || !accepted)
}

func (r Request) encode() ([]byte, error) {
	return json.Marshal(frame{Type: "req", ID: r.Method, Method: r.Method, Params: r.Params})
}

func (f frame) outcome() (json.RawMessage, error) {
	if f.Error != nil {
		return nil, f.Error
	}
	return f.Payload, nil
}

// CallAt makes one request of the gateway at a ws, wss, http or https address.
func CallAt(ctx context.Context, url, token string, request Request) (json.RawMessage, error) {
	ws, _, err := websocket.Dial(ctx, url, nil) //nolint:bodyclose // Dial closes it
	if err != nil {
		return nil, fmt.Errorf("no gateway answers; check the address and that it is running: %w", err)
	}
	defer func() { _ = ws.Close(websocket.StatusNormalClosure, "") }()
	ws.SetReadLimit(maxAnswerBytes)
	// The challenge is not awaited: it is only for signing, and API Gateway cannot speak first.
	connect := connectParams{MinProtocol: oldestProtocol, MaxProtocol: newestProtocol, Role: roleOperator, Scopes: []Scope{scopeAdmin}}
	connect.Client = client{ID: "cli", Version: "spiny", Platform: runtime.GOOS, Mode: "cli"}
	connect.Auth.Token = token
	params, err := json.Marshal(connect)
	if err != nil {
		return nil, err
	}
	if _, err := exchange(ctx, ws, Request{Method: methodConnect, Params: params}); err != nil {
		return nil, err
	}
	return exchange(ctx, ws, request)
}

// writeInFrames keeps to frames of 32 KB, the most that API Gateway takes.
func writeInFrames(ctx context.Context, ws *websocket.Conn, message []byte) error {
	w, err := ws.Writer(ctx, websocket.MessageText)
	if err != nil {
		return err
	}
	for part := range slices.Chunk(message, 32<<10) {
		if _, err := w.Write(part); err != nil {
			return err
		}
	}
	return w.Close()
}

func exchange(ctx context.Context, ws *websocket.Conn, request Request) (json.RawMessage, error) {
	data, err := request.encode()
	if err == nil {
		err = writeInFrames(ctx, ws, data)
	}
	for err == nil {
		var f frame
		if _, data, err = ws.Read(ctx); err == nil && json.Unmarshal(data, &f) == nil && request.answers(f) {
			return f.outcome()
		}
	}
	return nil, fmt.Errorf("no answer to %s: %w", request.Method, err)
}

// Call makes one request in this process, with every scope. It returns when all that the request
// began is over, a turn included, since there may be no other process to finish it.
func (p *Protocol) Call(ctx context.Context, request Request) (json.RawMessage, error) {
	data, err := request.encode()
	if err != nil {
		return nil, err
	}
	link := &recorder{request: request}
	if err := p.Handle(ctx, State{Protocol: newestProtocol, Scopes: []Scope{scopeAdmin}}, data, link); err != nil {
		return nil, err
	}
	if link.answer == nil {
		return nil, fmt.Errorf("no answer to %s", request.Method)
	}
	return link.answer.outcome()
}

// recorder is a Link that keeps the answer to one request.
type recorder struct {
	request Request
	answer  *frame
}

func (r *recorder) Send(_ context.Context, data []byte) error {
	var f frame
	err := json.Unmarshal(data, &f)
	if r.answer == nil && r.request.answers(f) {
		r.answer = &f
	}
	return err
}

func (*recorder) Save(context.Context, State) error { return nil }

func (*recorder) Close(_ context.Context, reason string) error { return errors.New(reason) }
