//go:build sandbox

package e2e

import (
	"fmt"
	"html"
	"net/http"
	"net/http/httptest"
	"os"
	"regexp"
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/internal/test/mock/modelmock"
)

// browserRules let Chromium reach loopback, where the test's site is, and resolve no name at all.
const browserRules = `browser: {ssrfPolicy: {allowedHostnames: ["127.0.0.1"], hostnameAllowlist: ["127.0.0.1"]}}`

func browserCall(arguments string) modelmock.Call {
	return modelmock.Call{Name: "browser", Arguments: arguments}
}

func sandboxedBrowser(network string) string {
	return fmt.Sprintf(`{%s, tools: {sandbox: {tools: {alsoAllow: ["browser"]}}},
		agents: {defaults: {sandbox: {mode: "all", docker: {network: %q}}}}}`, browserRules, network)
}

func TestBrowserFillsInAForm(t *testing.T) {
	for name, settings := range map[string]string{"host": "{" + browserRules + "}", "sandbox": sandboxedBrowser("bridge")} {
		t.Run(name, func(t *testing.T) {
			site := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				if r.Method == http.MethodPost {
					fmt.Fprint(w, "<h1>Ordered ", html.EscapeString(r.PostFormValue("dish")))
					return
				}
				fmt.Fprint(w, `<html><form method=post><label>Dish <input name=dish></label><button>Order</button></form>`)
			}))
			t.Cleanup(site.Close)
			s := harness.New(t, execOwner, withVision, settings)
			s.Env["PATH"], s.Env["SPINY_SANDBOX_DRIVER"] = os.Getenv("PATH"), "bubblewrap"
			s.Start()
			ask := func(text, arguments string) string {
				s.Use(text, browserCall(arguments))
				return s.Bot.Ask(owner, text)
			}
			harness.Contains(t, "form", ask("visit", fmt.Sprintf(`{"action": "open", "url": %q}`, site.URL)), "UNTRUSTED", "[e1] input:text", "[e2] button")
			harness.Contains(t, "field", ask("choose", `{"action": "type", "ref": "e1", "text": "cook's $soup"}`), "soup")
			harness.Contains(t, "receipt", ask("send", `{"action": "click", "ref": "e2"}`), "Ordered cook's $soup")

			ask("look", `{"action": "screenshot"}`)
			requests := s.Model.Requests()
			last := requests[len(requests)-1]
			var saved string
			for _, m := range last.Messages {
				for _, result := range m.Results {
					saved = regexp.MustCompile(`screenshots/\w+\.jpg`).FindString(result.Text)
				}
			}
			if images := last.Images(); len(images) != 1 || images[0].Width != 1280 {
				t.Errorf("the model was shown %d images, want one that is 1280 wide", len(images))
			}
			s.Use("check", modelmock.Call{Name: "exec", Arguments: fmt.Sprintf(`{"command": "head -c 10 ./%s | tail -c 4"}`, saved)})
			harness.Contains(t, "saved file", s.Bot.Ask(owner, "check"), "JFIF")

			harness.Contains(t, "close", ask("leave", `{"action": "close"}`), "closed")
			harness.Contains(t, "read", ask("again", `{"action": "read"}`), "no page is open")
		})
	}
}

func TestBrowserNeedsTheSandboxsNetwork(t *testing.T) {
	s := harness.Start(t, sandboxedBrowser("none"))
	s.Use("visit", browserCall(`{"action": "read"}`))
	harness.Contains(t, "refusal", s.Bot.Ask(owner, "visit"), "sandbox.docker.network")
}
