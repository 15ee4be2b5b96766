package e2e

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/internal/test/mock/modelmock"
)

func TestWebFetchReadsAnAllowedHost(t *testing.T) {
	t.Parallel()
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprint(w, "<html><p>The moon pulls the sea.</p>")
	}))
	t.Cleanup(server.Close)
	s := harness.Start(t, `{tools: {web: {fetch: {ssrfPolicy: {allowedHostnames: ["127.0.0.1"]}}}}}`)
	s.Use("tides", modelmock.Call{Name: "web_fetch", Arguments: fmt.Sprintf(`{"url": %q}`, server.URL)})
	harness.Contains(t, "page", s.Bot.Ask(owner, "tides"), "The moon pulls the sea.")
}
