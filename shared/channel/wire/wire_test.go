package wire_test

import (
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/shared/channel"
	"github.com/spiny-gateway/spiny/shared/channel/wire"
)

func TestDownloadKeepsToItsHostsAndLimit(t *testing.T) {
	foreign := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { t.Error("a foreign host was contacted") }))
	defer foreign.Close()
	mux := http.NewServeMux()
	mux.Handle("/moved", http.RedirectHandler("/file", http.StatusFound))
	mux.Handle("/loop", http.RedirectHandler("/loop", http.StatusFound))
	mux.Handle("/away", http.RedirectHandler(foreign.URL, http.StatusFound))
	mux.HandleFunc("/file", func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, "body") })
	mux.HandleFunc("/unsized", func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, strings.Repeat("x", 1<<16)) })
	own := httptest.NewServer(mux)
	defer own.Close()

	download := func(url string) ([]byte, error) {
		return wire.New(nil).Download(t.Context(), wire.File{URL: url, Hosts: wire.Hosts{Root: own.URL}, Limit: 4})
	}
	for url, want := range map[string]error{
		own.URL + "/moved": nil, own.URL + "/unsized": channel.ErrTooLarge,
		own.URL + "/away": wire.ErrForeignHost, foreign.URL: wire.ErrForeignHost, "": wire.ErrForeignHost,
	} {
		if got, err := download(url); !errors.Is(err, want) || err == nil && string(got) != "body" {
			t.Errorf("%s: %q, %v; want %v", url, got, err, want)
		}
	}
	for _, path := range []string{"/loop", "/missing"} {
		if _, err := download(own.URL + path); err == nil || strings.Contains(err.Error(), path) {
			t.Errorf("%s: %v", path, err)
		}
	}
}

// offline answers every request itself.
type offline struct{}

func (offline) RoundTrip(*http.Request) (*http.Response, error) {
	return &http.Response{StatusCode: http.StatusOK, Body: http.NoBody}, nil
}

func TestDomainsAdmitOnlyTheirOwnHostsOverHTTPS(t *testing.T) {
	client := wire.New(&http.Client{Transport: offline{}})
	for url, admitted := range map[string]bool{
		"https://files.test/a": true, "https://CDN.files.test:443/a": true,
		"http://files.test/a": false, "https://files.test:8443/a": false, "https://otherfiles.test/a": false,
		"https://files.test.other.test/a": false, "https://files.test@other.test/a": false,
	} {
		_, err := client.Download(t.Context(), wire.File{URL: url, Hosts: wire.Hosts{Domains: []string{"files.test"}}})
		if (err == nil) != admitted {
			t.Errorf("%s: %v", url, err)
		}
	}
}

func TestRetryAfter(t *testing.T) {
	for header, want := range map[string]time.Duration{"7": 7 * time.Second, "0.25": time.Second / 4, "": time.Second, "-1": time.Second, "1e99": 24 * time.Hour} {
		if got := (wire.Response{Header: http.Header{"Retry-After": {header}}}).RetryAfter(); got != want {
			t.Errorf("%q gives %v, want %v", header, got, want)
		}
	}
}
