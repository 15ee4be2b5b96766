package config

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/spiny-gateway/spiny/internal/json5"
	"github.com/spiny-gateway/spiny/shared/secret"
)

// MCPTransport is how an MCP server is reached.
type MCPTransport string

// The transports.
const (
	MCPStdio      MCPTransport = "stdio"
	MCPStreamable MCPTransport = "streamable-http"
	MCPSSE        MCPTransport = "sse"
	// MCPEither tries streamable HTTP and then SSE.
	MCPEither MCPTransport = "either"
)

// MCPServer is an MCP server that is switched on.
type MCPServer struct {
	Name      string
	Transport MCPTransport
	URL       string
	Headers   map[string]secret.Value
	// Command holds the program and its arguments.
	Command        []string
	Env            map[string]secret.Value
	Dir            string
	ConnectTimeout time.Duration
}

// Equal reports whether a connection made for s also serves other.
func (s MCPServer) Equal(other MCPServer) bool {
	return s.Name == other.Name && s.Transport == other.Transport && s.URL == other.URL && s.Dir == other.Dir &&
		s.ConnectTimeout == other.ConnectTimeout && slices.Equal(s.Command, other.Command) &&
		maps.EqualFunc(s.Headers, other.Headers, secret.Value.Equal) && maps.EqualFunc(s.Env, other.Env, secret.Value.Equal)
}

// decodeMCP lays a section's servers over the inherited ones, by name, and sorts them.
func decodeMCP(section cursor, inherited []MCPServer) []MCPServer {
	servers, listed := slices.Clone(inherited), section.key("servers")
	entries := listed.entries
	if listed.is(json5.Array) {
		entries = listed.items
	}
	for _, entry := range entries() {
		name := cmp.Or(entry.name, entry.key("name").textOr(""))
		servers = slices.DeleteFunc(servers, func(s MCPServer) bool { return s.Name == name })
		if !entry.key("enabled").flag(true, false) || entry.key("disabled").flag(false, true) {
			entry.silence()
			continue
		}
		if server, why := decodeMCPServer(name, entry); why != nil {
			entry.silence()
			entry.loader.switchOff(why, "the MCP server is off")
		} else {
			servers = append(servers, server)
		}
	}
	slices.SortFunc(servers, func(a, b MCPServer) int { return cmp.Compare(a.Name, b.Name) })
	return servers
}

func decodeMCPServer(name string, c cursor) (server MCPServer, why *lack) {
	if name == "" {
		return server, c.lacks("it needs a name")
	}
	c.accept("description")
	server = MCPServer{Name: name, ConnectTimeout: time.Duration(c.key("connectionTimeoutMs").positive(30_000)) * time.Millisecond}
	server.Transport = translate(c.key("transport").or(c.key("type")), MCPEither, MCPEither, map[string]MCPTransport{
		"stdio": MCPStdio, "streamable-http": MCPStreamable, "http": MCPStreamable, "sse": MCPSSE,
	})
	if server.Transport == MCPStdio || server.Transport == MCPEither && c.key("command").present() {
		server.Transport = MCPStdio
		why = server.decodeProcess(c)
		return server, why
	}
	address := c.key("url")
	if server.URL = address.textOr(""); address.missingVariable() != "" {
		return server, address.unusable()
	}
	if !isWebAddress(server.URL) {
		return server, address.lacks("it needs a command, or an http or https url")
	}
	server.Headers, why = decodeMCPValues(c.key("headers"), func(string) bool { return true })
	return server, why
}

func (s *MCPServer) decodeProcess(c cursor) (why *lack) {
	for i, word := range append([]cursor{c.key("command")}, c.key("args").items()...) {
		text, ok := word.scalar()
		if !ok || i == 0 && text == "" {
			return word.unusable()
		}
		s.Command = append(s.Command, text)
	}
	dir := c.key("cwd").or(c.key("workingDirectory"))
	if path, ok := dir.filePath(); ok {
		s.Dir = path
	} else if dir.missingVariable() != "" {
		return dir.unusable()
	} else {
		s.Dir = c.loader.resolve(".")
	}
	s.Env, why = decodeMCPValues(c.key("env"), namesCredential)
	return why
}

// decodeMCPValues reads headers or variables, and has the credentials among them masked.
func decodeMCPValues(c cursor, isCredential func(name string) bool) (map[string]secret.Value, *lack) {
	values := map[string]secret.Value{}
	for _, entry := range c.entries() {
		var why *lack
		if entry.is(json5.Object) || entry.is(json5.String) && isCredential(entry.name) {
			values[entry.name], why = entry.credential(fallback{})
		} else if text, ok := entry.scalar(); ok {
			values[entry.name] = secret.New(text)
		} else {
			why = entry.unusable()
		}
		if why != nil {
			return nil, why
		}
	}
	return values, nil
}
