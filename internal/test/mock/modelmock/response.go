package modelmock

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strconv"
	"time"

	"github.com/spiny-gateway/spiny/shared/transcript"
)

// Ending is how a stream ends after its deltas.
type Ending int

// The endings. The first three are complete answers.
const (
	End     Ending = iota
	Length         // the token limit was reached
	Refusal        // the model declined
	Fail           // an error event
	Cut            // the response ends cleanly, but with no stop event
	Drop           // the connection breaks
	Stall          // nothing more comes until the client leaves
)

// Response scripts one answer. The zero Response is a complete answer with no text.
type Response struct {
	// Hold delays the first byte until it is closed or the client leaves.
	Hold <-chan struct{}

	// Status, if set, refuses the request instead of streaming.
	Status int
	// RetryAfter goes with Status, in whole seconds.
	RetryAfter time.Duration
	// Code and Message fill the error of a Status or a [Fail]. Code is error.type for Anthropic
	// and error.code for OpenAI, and by default whatever goes with the status.
	Code    string
	Message string

	// Thinking comes first, as a signed thought, on every API but Chat Completions.
	Thinking string
	Deltas   []string
	// Gates delays each delta whose index it has, as Hold does the first byte.
	Gates map[int]<-chan struct{}
	// Calls follow the text. With HalfCall, the last one stops in the middle of its arguments.
	Calls    []Call
	HalfCall bool
	Ending   Ending
	Usage    transcript.Usage

	overflow bool
}

// rateLimited is a Code for a [Fail] that every API turns into its own.
const rateLimited = "rate_limit_error"

// Text is a complete answer that arrives in the given pieces.
func Text(deltas ...string) Response {
	return Response{Deltas: deltas, Usage: transcript.Usage{Input: 10, Output: len(deltas)}}
}

// Echo answers with "echo: " and the newest message.
func Echo(r Request) Response { return Text("echo: ", r.LastUserText()) }

// Hang sends nothing until the client leaves.
func Hang() Response { return Response{Hold: make(chan struct{})} }

func (s *Server) respond(ctx context.Context, w http.ResponseWriter, d dialect, request Request, response Response) {
	if response.Hold != nil && !s.hold(ctx, response.Hold) {
		return
	}
	if response.overflow {
		response = response.overflowOf(request.API)
	}
	if response.Status != 0 {
		refuse(w, d, response)
		return
	}
	w.Header().Set("Content-Type", "text/event-stream; charset=utf-8")
	label(w, d, response)
	response.Calls = slices.Clone(response.Calls)
	for i := range response.Calls {
		response.Calls[i].ID = cmp.Or(response.Calls[i].ID, fmt.Sprintf("call_%d_%d", request.Index, i))
	}
	if _, ok := d.(anthropic); ok && response.Thinking != "" {
		d = anthropic{text: 1}
	}
	send(w, d.start(request, response))
	for i, text := range response.Deltas {
		if gate := response.Gates[i]; gate != nil && !s.hold(ctx, gate) {
			return
		}
		send(w, d.delta(text))
	}
	for _, event := range streamCalls(d, response) {
		send(w, event)
	}
	switch response.Ending {
	case End, Length, Refusal:
		send(w, d.finish(request, response))
	case Fail:
		send(w, d.fail(response.Code, cmp.Or(response.Message, "scripted failure")))
	case Cut:
	case Drop:
		panic(http.ErrAbortHandler)
	case Stall:
		s.hold(ctx, nil)
	}
}

// hold reports whether release came before the client left or the test ended.
func (s *Server) hold(ctx context.Context, release <-chan struct{}) bool {
	select {
	case <-release:
		return true
	case <-ctx.Done():
	case <-s.closing:
	}
	return false
}

func refuse(w http.ResponseWriter, d dialect, response Response) {
	if response.RetryAfter > 0 {
		w.Header().Set("Retry-After", strconv.Itoa(int(response.RetryAfter.Seconds())))
	}
	w.Header().Set("Content-Type", "application/json")
	label(w, d, response)
	w.WriteHeader(response.Status)
	send(w, d.errorBody(response.Status, response.Code, cmp.Or(response.Message, "scripted failure")))
}

// label adds the headers that only Bedrock has.
func label(w http.ResponseWriter, d dialect, response Response) {
	if b, ok := d.(bedrock); ok {
		b.label(w.Header(), response)
	}
}

// send ignores errors: a client may leave at any time.
func send(w http.ResponseWriter, text string) {
	_, _ = io.WriteString(w, text)
	_ = http.NewResponseController(w).Flush()
}

func jsonString(text string) string {
	data, _ := json.Marshal(text) // A string always marshals.
	return string(data)
}
