package chromium

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httputil"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/spiny-gateway/spiny/internal/netguard"
)

const maxFailuresKept = 1000

// proxy is Chromium's only way out. It is given names, so the guard checks the address it dials.
type proxy struct {
	guard netguard.Guard
	only  []string

	mu       sync.Mutex
	failures map[string]error // by host
}

// listen serves until ctx ends, and returns the proxy's URL.
func (p *proxy) listen(ctx context.Context) (string, error) {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", "127.0.0.1:0")
	if err != nil {
		return "", fmt.Errorf("start the browser's proxy: %w", err)
	}
	quiet := log.New(io.Discard, "", 0)
	forward := &httputil.ReverseProxy{
		// Rewrite is handed a query without the parts that Go cannot parse.
		Rewrite:   func(r *httputil.ProxyRequest) { r.Out.URL.RawQuery = r.In.URL.RawQuery },
		Transport: &http.Transport{DialContext: p.dial, DisableKeepAlives: true, DisableCompression: true},
		// Any answer would pass for the site's own, so a failure hangs up.
		ErrorHandler: func(http.ResponseWriter, *http.Request, error) { panic(http.ErrAbortHandler) },
		ErrorLog:     quiet,
	}
	server := &http.Server{
		ReadHeaderTimeout: time.Minute, ErrorLog: quiet,
		Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if r.Method == http.MethodConnect {
				p.tunnel(w, r)
			} else {
				forward.ServeHTTP(w, r)
			}
		}),
	}
	context.AfterFunc(ctx, func() { _ = server.Close() })
	go func() { _ = server.Serve(listener) }()
	return "http://" + listener.Addr().String(), nil
}

// tunnel carries HTTPS and WebSockets.
func (p *proxy) tunnel(w http.ResponseWriter, r *http.Request) {
	site, err := p.dial(r.Context(), "tcp", r.Host)
	if err != nil {
		w.WriteHeader(http.StatusBadGateway)
		return
	}
	defer site.Close()
	client, buffered, err := http.NewResponseController(w).Hijack()
	if err != nil {
		return
	}
	defer client.Close()
	if _, err := io.WriteString(client, "HTTP/1.1 200 OK\r\n\r\n"); err != nil {
		return
	}
	go func() {
		_, _ = io.Copy(site, buffered)
		_ = site.Close()
	}()
	_, _ = io.Copy(client, site)
}

func (p *proxy) dial(ctx context.Context, network, address string) (conn net.Conn, err error) {
	host, _, err := net.SplitHostPort(address)
	if err != nil {
		return nil, err
	}
	if !p.lists(host) {
		err = errors.New("refused: the host is not in browser.ssrfPolicy.hostnameAllowlist")
	} else if conn, err = p.guard.DialContext(ctx, network, address); errors.Is(err, netguard.ErrRefused) {
		err = fmt.Errorf("refused: %w. Only the operator can allow it, in browser.ssrfPolicy.allowedHostnames", netguard.ErrRefused)
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.failures == nil || len(p.failures) >= maxFailuresKept {
		p.failures = map[string]error{}
	}
	p.failures[host] = err
	return conn, err
}

func (p *proxy) lists(host string) bool {
	host = strings.ToLower(strings.TrimSuffix(host, "."))
	return p.only == nil || slices.ContainsFunc(p.only, func(pattern string) bool {
		pattern = strings.ToLower(strings.TrimSuffix(pattern, "."))
		return host == pattern || strings.HasPrefix(pattern, "*.") && strings.HasSuffix(host, pattern[1:])
	})
}

// failure is why the last connection to host failed, if it did.
func (p *proxy) failure(host string) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.failures[host]
}
