package web

import (
	"compress/gzip"
	"context"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/functions/runner/internal/tool"
	"github.com/spiny-gateway/spiny/internal/budget"
	"github.com/spiny-gateway/spiny/internal/netguard"
	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/secret"
	"github.com/spiny-gateway/spiny/shared/stage"
)

func wantOutcome(t *testing.T, subject tool.Tool, arguments, want string) {
	t.Helper()
	result, err := subject.Run(t.Context(), tool.Call{Arguments: arguments})
	if err != nil {
		result.Text = "error: " + err.Error()
	}
	if !strings.Contains(result.Text, want) {
		t.Errorf("%s gave %.400q, want %q in it", arguments, result.Text, want)
	}
}

// site returns a fetcher whose every connection leads to handler, whatever the address.
func site(t *testing.T, handler http.HandlerFunc) fetcher {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return fetcher{WebFetch: config.WebFetch{MaxChars: 20_000, MaxBytes: 10_000, MaxRedirects: 2, Timeout: time.Minute}, guard: netguard.Guard{
		Lookup: func(_ context.Context, _, host string) ([]netip.Addr, error) {
			if host == "site.test" {
				return []netip.Addr{netip.MustParseAddr("203.0.113.1")}, nil
			}
			return []netip.Addr{netip.MustParseAddr("10.0.0.1")}, nil
		},
		Dial: func(ctx context.Context, network, address string) (net.Conn, error) {
			if address != "203.0.113.1:80" {
				t.Errorf("dialled %s", address)
			}
			return new(net.Dialer).DialContext(ctx, network, server.Listener.Addr().String())
		},
	}}
}

func TestFetchWaitsForMemoryAndGivesItBack(t *testing.T) {
	f := site(t, func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, strings.Repeat("words ", 10_000)) })
	f.MaxBytes, f.memory = 1<<20, budget.New(0)
	for _, share := range []*budget.Share{f.memory.Downloads, f.memory.Decoding} {
		testkit.WaitsFor(t, share, func() { wantOutcome(t, fetchTool.With(f.run), `{"url":"http://site.test/"}`, "words words") }, nil)
	}
}

func TestFetchReadsContent(t *testing.T) {
	article := `<title>Tides</title><script>hidden()</script><article><p>The moon <a href="/pull">pulls</a> the sea.</p></article>`
	for _, c := range []struct{ kind, body, more, want string }{
		{"text/html", article, "", "Title: Tides\n\nThe moon [pulls](http://site.test/pull) the sea.\n<<<END"},
		{"text/html", article, `,"extractMode":"text"`, "The moon pulls the sea."},
		{"text/html", "", "", "No readable text"},
		{"text/html", "<meta charset=gbk><p>\xc4\xe3\xba\xc3</p>", "", "你好"},
		{"text/plain; charset=iso-8859-1", "caf\xe9", "", "café"},
		{"text/plain", strings.Repeat("a", 2001) + strings.Repeat("é", 5000), "", "aéé"},
		{"application/json", "\uFEFF{\"a\": \"<b>\"}", "", "\n{\"a\": \"<b>\"}\n"},
		{"text/plain", "éééé", `,"maxChars":2`, "\néé\n<<<END"},
		{"application/pdf", "%PDF-", "", "error: the content is application/pdf"},
		{"text/plain", "", `,"extractMode":"pdf"`, "error: extractMode"},
	} {
		f := site(t, func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Content-Type", c.kind)
			fmt.Fprint(w, c.body)
		})
		wantOutcome(t, fetchTool.With(f.run), `{"url":"http://site.test/"`+c.more+`}`, c.want)
	}
}

func TestFetchRefusesAndBounds(t *testing.T) {
	f := site(t, func(w http.ResponseWriter, r *http.Request) {
		switch r.URL.Path {
		case "/to":
			http.Redirect(w, r, r.URL.RawQuery, http.StatusFound)
		case "/endless":
			w.Header().Set("Content-Type", "text/plain")
			w.Header().Set("Content-Encoding", "gzip")
			for zipped := gzip.NewWriter(w); r.Context().Err() == nil; {
				fmt.Fprint(zipped, strings.Repeat("a", 1<<16))
			}
		case "/slow":
			<-r.Context().Done()
		default:
			http.NotFound(w, r)
		}
	})
	for address, want := range map[string]string{
		"http://inner.test/":                     "error: refused",
		"http://[::ffff:10.0.0.1]/":              "error: refused",
		"http://site.test/to?http://inner.test/": "error: refused",
		"http://site.test/to?ftp://site.test/":   "other than http",
		"http://site.test/to?/to?/gone":          "404",
		"http://site.test/to?/to?/to?/gone":      "more than 2 times",
		"http://site.test/endless":               "first 10000 bytes",
		"file:///notes":                          "error: url must be",
	} {
		wantOutcome(t, fetchTool.With(f.run), `{"url":"`+address+`"}`, want)
	}
	f.Timeout = 50 * time.Millisecond
	wantOutcome(t, fetchTool.With(f.run), `{"url":"http://site.test/slow"}`, "within 50ms")
}

func TestSearch(t *testing.T) {
	var limited atomic.Bool
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch q := r.URL.Query(); {
		case limited.Swap(false):
			w.WriteHeader(http.StatusTooManyRequests)
		case q.Get("q") == "blocked":
			fmt.Fprint(w, `{"results":[],"unresponsive_engines":[["one","CAPTCHA"]]}`)
		case r.Method != http.MethodGet || q.Get("q") != "a&b=c":
			w.WriteHeader(http.StatusBadRequest)
		case r.URL.Path == "/search" && q.Get("format") == "json":
			fmt.Fprint(w, `{"results":[{"title":"One","url":"https://one.test","content":"a <b"},{"title":"Surplus"}]}`)
		case r.URL.Path != "/res/v1/web/search":
			w.WriteHeader(http.StatusForbidden)
		case r.Header.Get("X-Subscription-Token") != "key" || r.Header.Get("Accept") != "application/json" || q.Get("count") != "1":
			w.WriteHeader(http.StatusUnprocessableEntity)
		default:
			fmt.Fprint(w, `{"web":{"results":[{"title":"One","url":"https://one.test","description":"<strong>a</strong> &lt;b"}]}}`)
		}
	}))
	defer server.Close()
	search := func(provider config.SearchProvider, path, key string) tool.Tool {
		settings := config.WebSearch{Provider: provider, BaseURL: server.URL + path, APIKey: secret.New(key), MaxResults: 5, Timeout: time.Minute}
		return Tools(t.Context(), tool.Turn{Config: &config.Config{Web: config.Web{Search: settings}}, Env: stage.Env{HTTP: server.Client()}})[0]
	}
	const query, found = `{"query":"a&b=c","count":1}`, ">>>\n1. One\nhttps://one.test\na <b\n<<<END"
	wantOutcome(t, search(config.Brave, "", "key"), query, found)
	wantOutcome(t, search(config.SearXNG, "/", ""), query, found)
	wantOutcome(t, search(config.Brave, "", "wrong"), query, "API key")
	wantOutcome(t, search(config.SearXNG, "/closed", ""), query, "search.formats")
	wantOutcome(t, search(config.Brave, "", "key"), `{"query":" "}`, "query is empty")
	wantOutcome(t, search(config.Brave, "", "key"), `{"query":"`+strings.Repeat("a ", 51)+`"}`, "50 words")
	wantOutcome(t, search(config.SearXNG, "", ""), `{"query":"blocked"}`, "did not answer")
	limited.Store(true)
	wantOutcome(t, search(config.Brave, "", "key"), query, found)
	if tools := Tools(t.Context(), tool.Turn{Config: &config.Config{}}); len(tools) != 0 {
		t.Errorf("%d tools are offered with nothing set up", len(tools))
	}
}
