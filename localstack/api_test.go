//go:build emulator

package localstack

import (
	"encoding/json"
	"io"
	"net/http"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/functions/api"
	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/internal/test/mock/modelmock"
	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/channel/terminal"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/secret"
	"github.com/spiny-gateway/spiny/shared/session"
	"github.com/spiny-gateway/spiny/shared/transcript"
)

var concierge = declare(agent{id: "concierge"})

// client reaches the API's Function URL with the token that the command line gives.
func (v view) client() api.Client {
	v.t.Helper()
	token := strings.TrimSpace(v.Run(onStack("gateway", "token")...))
	return api.Client{URL: serve(v.t, frontDoor(v.t, shared.API.URL)), Token: secret.New(token)}
}

func invoke[R, P any](t *testing.T, c api.Client, method string, params P) R {
	t.Helper()
	result, err := api.Invoke[R](t.Context(), c, method, params)
	testkit.Must(t, err)
	return result
}

func TestWithoutATokenTheAPIServesOnlyTheUI(t *testing.T) {
	t.Parallel()
	s := use(t, concierge)
	harness.Contains(t, "addresses", s.Run(onStack("gateway", "url")...), shared.API.URL, shared.API.Socket, "gateway token --stack "+stackName)
	root := serve(t, frontDoor(t, shared.API.URL))
	fetch := func(method, path string) (*http.Response, string) {
		request, err := http.NewRequestWithContext(t.Context(), method, root+path, nil)
		testkit.Must(t, err)
		response, err := http.DefaultClient.Do(request)
		testkit.Must(t, err)
		defer response.Body.Close()
		body, err := io.ReadAll(response.Body)
		testkit.Must(t, err)
		return response, string(body)
	}
	for _, path := range []string{"/api/sessions.list", "/api/chat.send", "/api/chat.follow", "/v1/models", "/v1/chat/completions"} {
		response, _ := fetch(http.MethodPost, path) //nolint:bodyclose // fetch does
		harness.Equal(t, "status of "+path, response.StatusCode, http.StatusUnauthorized)
	}
	_, page := fetch(http.MethodGet, "/") //nolint:bodyclose // fetch does
	script := regexp.MustCompile(`<script[^>]* src="\.?/?([^"]+)"`).FindStringSubmatch(page)
	if script == nil {
		t.Fatalf("the page loads no script: %s", page)
	}
	for path, kind := range map[string]string{"/": "text/html", "/" + script[1]: "text/javascript"} {
		response, _ := fetch(http.MethodGet, path) //nolint:bodyclose // fetch does
		harness.Equal(t, "status of "+path, response.StatusCode, http.StatusOK)
		harness.Contains(t, "type of "+path, response.Header.Get("Content-Type"), kind)
		harness.Contains(t, "policy of "+path, response.Header.Get("Content-Security-Policy"), "script-src 'self'")
	}
}

func TestMethodsAtTheFunctionURL(t *testing.T) {
	t.Parallel()
	s := use(t, concierge)
	c := s.client()
	long := strings.Repeat("too long for a queue message ", 1500) + "indeed"
	s.Answer(long, modelmock.Text("read ", "it all"))
	sent := invoke[api.Sent](t, c, "chat.send", api.SendParams{SessionKey: "agent:concierge:http", Message: long})
	last, err := api.Wait(t.Context(), c, sent.RunID)
	testkit.Must(t, err)
	harness.Equal(t, "reply", last.Text(), "read it all")

	params := map[string]ids.Session{"sessionKey": sent.SessionKey}
	harness.Contains(t, "history", string(invoke[json.RawMessage](t, c, "chat.history", params)), "read it all")
	for method, want := range map[string]string{
		"health": `"ok":true`, "agents.list": "concierge", "sessions.list": string(sent.SessionKey), "trace.get": "answered",
		"pairing.list": "pending", "subagents.list": "runs", "usage.get": "concierge",
	} {
		harness.Contains(t, method, string(invoke[json.RawMessage](t, c, method, map[string]string{"agentId": "concierge"})), want)
	}
}

func TestRetryingThroughTheAPIRingsEitherLane(t *testing.T) {
	t.Parallel()
	s := use(t, concierge)
	c, store := s.client(), session.NewStore(s.Platform, time.Now)
	for _, key := range []ids.Session{"agent:concierge:aside", "agent:concierge:hook:aside"} {
		m := terminal.NewMessage("aside-"+string(key), key, "once more")
		m.ReceivedAt = time.Now()
		write, err := store.PutAside(t.Context(), session.Aside{At: time.Now(), Session: key, Steps: []session.Step{{Mail: &session.Mail{Message: m}}}})
		testkit.Must(t, err)
		testkit.Must(t, s.Platform.Table.Write(t.Context(), write))
		invoke[api.Aside](t, c, "asides.retry", api.AsidesRetryParams{ID: write.Key.Sort})
		harness.Are(t, "transcript", s.Dialogue(key), "once more", "re: once more")
	}
}

func TestOfficialOpenAIClient(t *testing.T) {
	t.Parallel()
	s := use(t, concierge)
	c := s.client()
	s.Answer("plain", modelmock.Response{Deltas: []string{"In one piece."}, Usage: transcript.Usage{Input: 9, Output: 4}})
	s.Answer("streamed", modelmock.Text("Bit ", "by ", "bit ✓"))
	script := exec.CommandContext(t.Context(), tool(t, "SPINY_OPENAI_PYTHON"), "../internal/test/e2e/clients/openai_check.py", c.URL, c.Token.Reveal(), "openclaw/concierge")
	script.Env, script.Stderr = []string{}, os.Stderr // no proxy or OPENAI_ setting applies
	out, err := script.Output()
	testkit.Must(t, err)
	type report struct {
		Plain, Streamed string
		PlainTokens     int
	}
	var got report
	testkit.Must(t, json.Unmarshal(out, &got))
	harness.Equal(t, "report", got, report{"In one piece.", "Bit by bit ✓", 13})
}
