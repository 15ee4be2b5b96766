package mcp

import (
	"context"
	"log/slog"
	"sync"
	"time"

	"github.com/spiny-gateway/spiny/functions/runner/internal/tool"
	"github.com/spiny-gateway/spiny/internal/stage"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/secret"
)

const (
	listLifetime = 15 * time.Minute
	firstBackoff = 30 * time.Second
	maxBackoff   = 10 * time.Minute
)

// server is one agent's view of one MCP server. This file keeps its list of tools.
type server struct {
	config.MCPServer
	pool     *Pool
	env      stage.Env
	log      *slog.Logger
	redactor secret.Redactor
	// life ends when the pool closes.
	life context.Context
	end  context.CancelFunc
	// links counts the connections that have yet to be cleaned up.
	links sync.WaitGroup
	// gate is a lock on current that can be waited for under a context.
	gate    chan struct{}
	current *link

	// first ends with the first attempt to list, or with the pool's patience.
	first     context.Context
	firstDone context.CancelFunc

	mu      sync.Mutex
	tools   []tool.Tool
	listing bool
	due     time.Time
	backoff time.Duration
}

func newServer(pool *Pool, settings config.MCPServer, turn tool.Turn) *server {
	s := &server{
		MCPServer: settings, pool: pool, env: turn.Env, redactor: turn.Config.Redactor, gate: make(chan struct{}, 1),
		log: turn.Env.Log.With("agent", turn.Agent.ID, "server", settings.Name),
	}
	s.life, s.end = context.WithCancel(context.Background())
	s.first, s.firstDone = context.WithTimeout(s.life, pool.patience)
	return s
}

// refresh starts to read the list, if that is due. It outlives the turn, so a slow starter is
// there for a later one.
func (s *server) refresh() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.listing && !s.env.Now().Before(s.due) {
		s.listing = true
		go s.relist()
	}
}

// relist keeps the old list after a failure, so that the prompt does not change with every outage.
func (s *server) relist() {
	defer s.firstDone()
	ctx, cancel := context.WithTimeout(s.life, s.ConnectTimeout)
	defer cancel()
	var tools []tool.Tool
	err := s.use(ctx, tool.Reads, func(l *link) (err error) {
		tools, err = s.readTools(ctx, l.session)
		return err
	})
	s.mu.Lock()
	defer s.mu.Unlock()
	s.listing = false
	if err == nil {
		s.tools, s.backoff, s.due = tools, 0, s.env.Now().Add(listLifetime)
	} else if s.life.Err() == nil {
		s.backoff = min(max(2*s.backoff, firstBackoff), maxBackoff)
		s.due = s.env.Now().Add(s.backoff)
		s.log.Warn("cannot list the tools of an MCP server", "retry", s.backoff, "err", s.explain(err))
	}
}

// list waits only during the first attempt.
func (s *server) list(ctx context.Context) []tool.Tool {
	waited := s.first.Err() == nil
	select {
	case <-s.first.Done():
	case <-ctx.Done():
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if waited && s.listing {
		s.log.Warn("an MCP server is slow to answer; the turn goes on without its tools")
	}
	return s.tools
}

func (s *server) close() {
	s.end()
	s.gate <- struct{}{} // whoever was connecting has finished, and nobody else will
	<-s.gate
	s.links.Wait()
}
