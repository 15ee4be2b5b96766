package socket

import (
	"context"
	"net/http"
	"strings"
	"sync"
	"time"

	"github.com/coder/websocket"

	"github.com/spiny-gateway/spiny/functions/api"
	"github.com/spiny-gateway/spiny/internal/budget"
	"github.com/spiny-gateway/spiny/internal/stage"
)

const (
	// maxFrameBytes is the limit on a frame after connect, where the gateway holds the socket itself.
	maxFrameBytes  = api.MaxBodyBytes
	maxConnections = 1024
	maxInFlight    = 64
	tickInterval   = 15 * time.Second
	writeTimeout   = 30 * time.Second
)

// Server holds WebSocket connections in this process.
type Server struct {
	protocol *Protocol
	next     http.Handler
	life     context.Context
	stop     context.CancelFunc

	mu          sync.Mutex
	open        int
	connections sync.WaitGroup
}

// Serve takes the upgrades at the root, and leaves every other request to next.
func Serve(env stage.Env, server *api.Server, next http.Handler) *Server {
	p := New(env, server, Limits{MaxFrameBytes: maxFrameBytes, Tick: tickInterval})
	life, stop := context.WithCancel(context.Background())
	return &Server{protocol: p, next: next, life: life, stop: stop}
}

// Close tells every client that the gateway is going away, and waits until they are gone.
func (s *Server) Close() {
	s.mu.Lock()
	s.stop()
	s.mu.Unlock()
	s.connections.Wait()
}

func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if r.URL.Path != "/" || !strings.EqualFold(r.Header.Get("Upgrade"), "websocket") {
		s.next.ServeHTTP(w, r)
		return
	}
	if err := s.protocol.CheckOrigin(r.Context(), r.Header.Get("Origin"), r.Host); err != nil {
		http.Error(w, err.Error(), http.StatusForbidden)
		return
	}
	if !s.enter() {
		http.Error(w, "the gateway is stopping or has too many connections; try again later", http.StatusServiceUnavailable)
		return
	}
	defer s.leave()
	ws, err := websocket.Accept(w, r, &websocket.AcceptOptions{InsecureSkipVerify: true}) // the origin is checked above
	if err != nil {
		return // Accept has answered
	}
	defer func() { _ = ws.CloseNow() }()
	defer context.AfterFunc(s.life, func() { _ = ws.Close(websocket.StatusGoingAway, "the gateway is stopping") })()
	c := &connection{protocol: s.protocol, ws: ws, state: NewState(r.RemoteAddr, time.Now())}
	c.run(r.Context())
}

func (s *Server) enter() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.life.Err() != nil || s.open == maxConnections {
		return false
	}
	s.open++
	s.connections.Add(1)
	return true
}

func (s *Server) leave() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.open--
	s.connections.Done()
}

// connection is the Link of a socket that this process holds. Only its reader touches state.
type connection struct {
	protocol *Protocol
	ws       *websocket.Conn
	state    State
	// cut ends the connection with every read, write and request on it.
	cut context.CancelFunc
}

// Send ends the connection of a client that reads too slowly, which frees all that waits for it.
func (c *connection) Send(ctx context.Context, frame []byte) error {
	defer time.AfterFunc(writeTimeout, c.cut).Stop()
	defer budget.From(ctx).Lend(c.cut)()
	return c.ws.Write(ctx, websocket.MessageText, frame)
}

func (c *connection) Save(_ context.Context, state State) error {
	c.state = state
	return nil
}

func (c *connection) Close(_ context.Context, reason string) error {
	return c.ws.Close(websocket.StatusPolicyViolation, reason)
}

func (c *connection) run(ctx context.Context) {
	var tasks sync.WaitGroup
	defer tasks.Wait()
	ctx, c.cut = context.WithCancel(ctx)
	defer c.cut()
	if !c.greet(ctx) {
		return
	}
	c.ws.SetReadLimit(maxFrameBytes)
	tasks.Go(func() { c.tick(ctx) })
	slots := make(chan struct{}, maxInFlight)
	memory := c.protocol.env.Memory
	answers := memory.Answers.OneAtATime()
	for {
		request := memory.Requests.Claim()
		data, err := c.read(ctx, request)
		if err != nil {
			request.Release()
			return
		}
		select {
		case slots <- struct{}{}:
			answer := answers.Claim()
			finish := c.protocol.begin(budget.With(ctx, answer), c.state, data, request, c)
			tasks.Go(func() {
				defer func() { <-slots }()
				defer request.Release()
				defer answer.Release()
				_ = finish() // a broken socket also fails the next read
			})
		default:
			refused, _ := parseRequest(data)
			request.Release()
			busy := &Error{Code: codeUnavailable, Message: "too many requests are in flight on this connection; wait for some to end", Retryable: true}
			_ = replies{c, refused.ID}.refuse(ctx, busy) // as above
		}
	}
}

// read returns the next frame, for which the claim has grown.
func (c *connection) read(ctx context.Context, claim *budget.Claim) ([]byte, error) {
	_, frame, err := c.ws.Reader(ctx)
	if err != nil {
		return nil, err
	}
	return claim.ReadAll(ctx, frame, maxFrameBytes, c.cut)
}

// greet reports whether the client's first frame was an accepted connect.
func (c *connection) greet(ctx context.Context) bool {
	late := time.AfterFunc(connectDeadline, func() { _ = c.Close(ctx, reasonLate) })
	defer late.Stop()
	c.ws.SetReadLimit(maxConnectBytes)
	if c.protocol.Challenge(ctx, c) != nil {
		return false
	}
	_, data, err := c.ws.Read(ctx)
	return err == nil && c.protocol.Handle(ctx, c.state, data, c) == nil && c.state.Connected()
}

func (c *connection) tick(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-time.After(tickInterval):
			_ = c.protocol.Tick(ctx, c) // a broken socket fails the reader, which ends ctx
		}
	}
}
