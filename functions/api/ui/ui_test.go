package ui

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
)

func request(t *testing.T, method, target, etag string) *httptest.ResponseRecorder {
	r, w := httptest.NewRequestWithContext(t.Context(), method, target, nil), httptest.NewRecorder()
	r.Header.Set("If-None-Match", etag)
	Handler().ServeHTTP(w, r)
	return w
}

func TestFilesComeWithTheirTypeAndThePolicy(t *testing.T) {
	for target, kind := range map[string]string{"/": "text/html", "/app.js": "text/javascript", "/styles/base.css": "text/css", "/icon.svg": "image/svg+xml"} {
		w := request(t, http.MethodGet, target, "")
		if got := w.Header().Get("Content-Type"); w.Code != http.StatusOK || !strings.HasPrefix(got, kind) {
			t.Errorf("%s: status %d and type %q, want 200 and %s", target, w.Code, got, kind)
		}
		if got := w.Header().Get("Content-Security-Policy"); !strings.Contains(got, "frame-ancestors 'none'") || strings.Contains(got, "unsafe") {
			t.Errorf("%s: policy %q", target, got)
		}
		if again := request(t, http.MethodGet, target, w.Header().Get("ETag")); again.Code != http.StatusNotModified {
			t.Errorf("%s: status %d for a cached copy, want 304", target, again.Code)
		}
	}
}

func TestOnlyFilesAreServed(t *testing.T) {
	for _, target := range []string{"/views", "/views/", "/missing.js", "/../ui.go"} {
		if w := request(t, http.MethodGet, target, ""); w.Code != http.StatusNotFound {
			t.Errorf("%s: status %d, want 404", target, w.Code)
		}
	}
	if w := request(t, http.MethodPost, "/", ""); w.Code != http.StatusMethodNotAllowed {
		t.Errorf("POST: status %d, want 405", w.Code)
	}
}
