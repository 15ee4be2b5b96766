// Package modelmock is a model provider for tests. It speaks Anthropic Messages, OpenAI Chat
// Completions and Responses, Gemini and Bedrock Converse on loopback, streamed, and refuses what
// those services refuse.
package modelmock

import (
	"io"
	"net/http"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/secret"
)

// Key is the only API key that the server accepts.
const Key = "sk-modelmock-5e1f0c7a9b"

const (
	maxRequestBytes = 32 << 20
	waitTimeout     = time.Minute
)

// Server is a running mock. Its methods are safe for concurrent use.
type Server struct {
	http.Handler
	t       testing.TB
	url     func() string
	closing chan struct{}

	mu       sync.Mutex
	handler  func(Request) Response
	requests []Request
	open     int
	changed  chan struct{} // closed and replaced whenever requests or open change
}

// New starts a server that answers with [Echo], and stops it when the test ends. A malformed
// request gets a 400 and fails the test; a wrong key only gets a 401. Neither is recorded.
func New(t testing.TB) *Server {
	s := &Server{t: t, handler: Echo, closing: make(chan struct{}), changed: make(chan struct{})}
	mux := http.NewServeMux()
	mux.Handle("POST /v1/messages", s.serve(anthropic{}))
	mux.Handle("POST /v1/chat/completions", s.serve(openAI{}))
	mux.Handle("POST /v1/responses", s.serve(responses{}))
	mux.Handle("POST /v1beta/models/{call}", s.serve(gemini{}))
	mux.Handle("POST /model/{model}/converse-stream", s.serve(bedrock{}))
	s.Handler, s.url = mux, testkit.ServeOnDemand(t, mux)
	t.Cleanup(func() { close(s.closing) })
	return s
}

// URL is the base URL for Anthropic and Bedrock. For OpenAI append "/v1", and for Gemini "/v1beta".
func (s *Server) URL() string { return s.url() }

// Model returns the settings that reach this server through the given API.
func (s *Server) Model(api config.API) config.Model {
	m := config.Model{Provider: "mock", ID: "model", API: api, BaseURL: s.URL(), APIKey: secret.New(Key), IdleTimeout: waitTimeout}
	m.BaseURL += map[config.API]string{config.OpenAICompletions: "/v1", config.OpenAIResponses: "/v1", config.Gemini: "/v1beta"}[api]
	return m
}

// Handle sets what answers requests from now on. Calls to handler can overlap.
func (s *Server) Handle(handler func(Request) Response) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.handler = handler
}

// Script answers the next requests with the responses in order, and later ones with [Echo].
func (s *Server) Script(responses ...Response) {
	s.mu.Lock()
	defer s.mu.Unlock()
	first := len(s.requests)
	s.handler = func(r Request) Response {
		if i := r.Index - first; i < len(responses) {
			return responses[i]
		}
		return Echo(r)
	}
}

// Requests returns the accepted requests so far, oldest first.
func (s *Server) Requests() []Request {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.requests)
}

// WaitRequests returns the accepted requests once there are at least n.
func (s *Server) WaitRequests(n int) []Request {
	s.t.Helper()
	s.wait("more requests", func() bool { return len(s.requests) >= n })
	return s.Requests()
}

// WaitIdle returns once every request so far has been answered or abandoned by its client.
func (s *Server) WaitIdle() {
	s.t.Helper()
	s.wait("open requests to end", func() bool { return s.open == 0 })
}

func (s *Server) wait(what string, reached func() bool) {
	s.t.Helper()
	deadline := time.After(waitTimeout)
	for {
		s.mu.Lock()
		done, changed, count := reached(), s.changed, len(s.requests)
		s.mu.Unlock()
		if done {
			return
		}
		select {
		case <-changed:
		case <-deadline:
			s.t.Fatalf("modelmock: waited %v for %s; %d have arrived", waitTimeout, what, count)
		}
	}
}

func (s *Server) update(change func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	change()
	close(s.changed)
	s.changed = make(chan struct{})
}

// dialect is one API's way of writing requests and responses.
type dialect interface {
	authorized(http.Header) bool
	parse(r *http.Request, body []byte) (Request, error)
	errorBody(status int, code, message string) string
	// start, delta, call, arguments, finish and fail each return whole events.
	start(Request, Response) string
	delta(text string) string
	call(index int, call Call) string
	arguments(index int, piece string) string
	finish(Request, Response) string
	fail(code, message string) string
}

func (s *Server) serve(d dialect) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, maxRequestBytes))
		if err != nil {
			refuse(w, d, Response{Status: http.StatusRequestEntityTooLarge, Message: err.Error()})
			return
		}
		if !d.authorized(r.Header) {
			refuse(w, d, Response{Status: http.StatusUnauthorized, Message: "wrong API key"})
			return
		}
		request, err := d.parse(r, body)
		if err != nil {
			s.t.Errorf("modelmock: refused a request to %s: %v", r.URL.Path, err)
			refuse(w, d, Response{Status: http.StatusBadRequest, Message: err.Error()})
			return
		}
		request.Header, request.Body = r.Header, body
		var handler func(Request) Response
		s.update(func() {
			request.Index, handler = len(s.requests), s.handler
			s.requests = append(s.requests, request)
			s.open++
		})
		defer s.update(func() { s.open-- })
		s.respond(r.Context(), w, d, request, handler(request))
	}
}
