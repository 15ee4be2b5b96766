package e2e

import (
	"fmt"
	"net/http"
	"path"
	"slices"
	"strings"
	"testing"

	"github.com/spiny-gateway/spiny/functions/api"
	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/shared/stage"
)

func askWithoutToken(t *testing.T, verb, url string) (int, http.Header) {
	t.Helper()
	req, err := http.NewRequestWithContext(t.Context(), verb, url, strings.NewReader("{}"))
	if err != nil {
		t.Fatal(err)
	}
	resp, err := http.DefaultClient.Do(req)
	if err != nil {
		t.Fatal(err)
	}
	_ = resp.Body.Close() // only the head is looked at
	return resp.StatusCode, resp.Header
}

func TestOnlyHealthAndStaticFilesAreOpenWithoutTheToken(t *testing.T) {
	t.Parallel()
	s := harness.Start(t, `{gateway: {auth: {mode: "none"}}}`, hooksOn(`mappings: [{messageTemplate: "any"}]`))
	harness.Contains(t, "log", s.Gateway.Stderr(), "gateway.auth.mode")
	server := api.New(stage.Env{})
	paths := []string{s.Bot.Path(), "/hooks", "/hooks/", "/hooks/agent", "/hooks/wake", "/hooks/mapped"}
	for _, pattern := range server.Routes() {
		_, route, _ := strings.Cut(pattern, "/")
		paths = append(paths, strings.NewReplacer("{$}", "", "{", "", "...}", "", "}", "").Replace("/"+route))
	}
	for _, method := range server.Methods() {
		paths = append(paths, "/api/"+method)
	}
	for _, p := range paths {
		for _, verb := range []string{"GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS", "TRACE"} {
			status, header := askWithoutToken(t, verb, s.URL+p+"?token="+s.API().Token.Reveal())
			static := (p == "/" || path.Ext(p) != "" && !strings.HasPrefix(p, "/api/")) && (verb == "GET" || verb == "HEAD")
			switch {
			case header.Get("Access-Control-Allow-Origin") != "":
				t.Errorf("%s %s lets other origins in", verb, p)
			case p == "/healthz", static, status == http.StatusUnauthorized:
			case strings.HasPrefix(p, "/api/"), !slices.Contains([]int{http.StatusNotFound, http.StatusMethodNotAllowed}, status):
				t.Errorf("%s %s answered %d without a token", verb, p, status)
			}
		}
	}
	harness.Are(t, "model requests", s.Asked())
}

func TestWebhookPortServesNoAPI(t *testing.T) {
	t.Parallel()
	port := harness.FreePort(t)
	s := harness.Start(t, fmt.Sprintf(`{channels: {telegram: {webhookPort: %d}}}`, port))
	root := fmt.Sprintf("http://127.0.0.1:%d", port)
	for p, want := range map[string]int{"/": http.StatusNotFound, "/api/health": http.StatusNotFound, s.Bot.Path(): http.StatusUnauthorized} {
		status, _ := askWithoutToken(t, "POST", root+p)
		harness.Equal(t, p, status, want)
	}
}
