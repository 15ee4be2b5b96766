// Package mcp offers the tools of Model Context Protocol servers to the agents they are set up for.
package mcp

import (
	"context"
	"fmt"
	"hash/crc32"
	"strings"
	"sync"
	"time"

	"github.com/spiny-gateway/spiny/functions/runner/internal/tool"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/ids"
)

const (
	maxName       = 64
	maxServerName = 30
)

// Pool keeps connections and tool lists from turn to turn. No two agents share a connection.
type Pool struct {
	// patience is how long turns wait for a server's first list, and idle how long an unused connection stays.
	patience, idle time.Duration

	mu      sync.Mutex
	closed  bool
	servers map[serverKey]*server
	// all also holds the servers that a change of config replaced.
	all []*server
}

type serverKey struct {
	agent ids.Agent
	name  string
}

// NewPool returns a pool that connects to nothing until a turn needs it.
func NewPool() *Pool {
	return &Pool{patience: 5 * time.Second, idle: 10 * time.Minute, servers: map[serverKey]*server{}}
}

// Tools is the family's [tool.Source].
func (p *Pool) Tools(ctx context.Context, turn tool.Turn) (tools []tool.Tool) {
	servers := p.serversFor(turn)
	for _, s := range servers {
		s.refresh() // all at once, so that their waits overlap
	}
	taken := map[string]bool{}
	for _, s := range servers {
		for _, t := range s.list(ctx) {
			t.Name = uniqueName(s.Name, t.Name, taken)
			tools = append(tools, t)
		}
	}
	return tools
}

func (p *Pool) serversFor(turn tool.Turn) (servers []*server) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, settings := range turn.Agent.MCP {
		if p.closed || settings.Transport == config.MCPStdio && (turn.Sandboxed || !turn.Env.Platform.LocalProcesses) {
			continue
		}
		key := serverKey{turn.Agent.ID, settings.Name}
		// A replaced server still serves the turns that hold its tools, and then idles out.
		if s := p.servers[key]; s == nil || !s.Equal(settings) {
			p.servers[key] = newServer(p, settings, turn)
			p.all = append(p.all, p.servers[key])
		}
		servers = append(servers, p.servers[key])
	}
	return servers
}

// Close ends every connection, and returns when the servers' processes have ended.
func (p *Pool) Close() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.closed = true
	var closing sync.WaitGroup
	for _, s := range p.all {
		closing.Go(s.close)
	}
	closing.Wait()
}

// uniqueName makes a name that every provider takes. One that is too long or taken ends in a
// checksum of the true names, which does not depend on the other tools.
func uniqueName(server, remote string, taken map[string]bool) string {
	prefix := plain(server)
	if first := prefix[0] | ' '; first < 'a' || first > 'z' {
		prefix = "mcp-" + prefix
	}
	whole := prefix[:min(len(prefix), maxServerName)] + "__" + plain(remote)
	name := whole
	for n := 0; len(name) > maxName || taken[strings.ToLower(name)]; n++ {
		suffix := fmt.Sprintf("-%08x", crc32.ChecksumIEEE(fmt.Appendf(nil, "%q%q%d", server, remote, n)))
		name = whole[:min(len(whole), maxName-len(suffix))] + suffix
	}
	taken[strings.ToLower(name)] = true // policy ignores case
	return name
}

func plain(name string) string {
	return strings.Map(func(r rune) rune {
		if 'a' <= r && r <= 'z' || 'A' <= r && r <= 'Z' || '0' <= r && r <= '9' || r == '_' {
			return r
		}
		return '-'
	}, name)
}
