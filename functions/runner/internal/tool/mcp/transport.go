package mcp

import (
	"cmp"
	"errors"
	"io"
	"net/http"
	"net/url"
	"strings"

	sdk "github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/secret"
)

const maxResponseBytes = 16 << 20

// transport also returns what ends the server's process, if it has one.
func (s *server) transport(kind config.MCPTransport) (_ sdk.Transport, stop func(), _ error) {
	if kind == config.MCPStdio {
		return s.start()
	}
	origin, err := url.Parse(s.URL)
	if err != nil {
		return nil, nil, err
	}
	client := &http.Client{Transport: credentials{origin, s.Headers, cmp.Or(s.env.HTTP.Transport, http.DefaultTransport)}}
	if kind == config.MCPSSE {
		return &sdk.SSEClientTransport{Endpoint: s.URL, HTTPClient: client}, func() {}, nil
	}
	// A function that is frozen between turns cannot keep a stream open.
	return &sdk.StreamableClientTransport{Endpoint: s.URL, HTTPClient: client, DisableStandaloneSSE: true}, func() {}, nil
}

// credentials adds a server's headers, and lets no redirect or SSE endpoint lead them elsewhere.
type credentials struct {
	origin  *url.URL
	headers map[string]secret.Value
	next    http.RoundTripper
}

func (c credentials) RoundTrip(req *http.Request) (*http.Response, error) {
	if req.URL.Scheme != c.origin.Scheme || !strings.EqualFold(req.URL.Host, c.origin.Host) {
		return nil, errors.New("the server points to another host; put its final address in url")
	}
	req = req.Clone(req.Context())
	for name, value := range c.headers {
		req.Header.Set(name, value.Reveal())
	}
	resp, err := c.next.RoundTrip(req)
	// The SDK bounds each event of a stream, but not a plain answer.
	if err == nil && !strings.HasPrefix(resp.Header.Get("Content-Type"), "text/event-stream") {
		resp.Body = struct {
			io.Reader
			io.Closer
		}{io.LimitReader(resp.Body, maxResponseBytes), resp.Body}
	}
	return resp, err
}

// explain words an error without credentials, and without the address, which may be one.
func (s *server) explain(err error) string {
	text := err.Error()
	if failure, ok := errors.AsType[*url.Error](err); ok {
		text = strings.ReplaceAll(text, failure.URL, s.Name)
	}
	if s.URL != "" {
		text = strings.ReplaceAll(text, s.URL, s.Name)
	}
	return s.redactor.Redact(strings.ReplaceAll(text, "\n", ": "))
}
