package e2e

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/functions/api"
	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/shared/channel/terminal"
	"github.com/spiny-gateway/spiny/shared/session"
)

func TestCommandsActThroughAURL(t *testing.T) {
	t.Parallel()
	s := startServing(t, `{channels: {telegram: {dmPolicy: "pairing", allowFrom: []}}}`)
	far := harness.New(t)
	far.Env["OPENCLAW_GATEWAY_URL"] = strings.Replace(s.URL, "http:", "ws:", 1)
	far.Env["OPENCLAW_GATEWAY_TOKEN"] = servedToken

	harness.Equal(t, "reply", far.Run("agent", "--agent", "work", "-m", "hello"), "re: hello\n")
	harness.Equal(t, "transcript", s.Dialogue("agent:work:main"), answered("hello"))
	s.Bot.Ask(77, "let me in")
	code := harness.JSON[api.Pairings](far, "pairing", "list").Pending[0].Code
	harness.Contains(t, "approval", far.Run("pairing", "approve", code), "Approved 77")
	for _, command := range []string{
		"agents list --bindings", "sessions", "route explain --channel telegram --peer direct:7", "pairing list", "subagents list", "usage --days 2",
	} {
		args := strings.Fields(command + " --json")
		harness.Equal(t, command, far.Run(args...), s.Run(args...))
	}
	harness.Contains(t, "revocation", far.Run("pairing", "revoke", "77"), "Revoked 77")
	harness.Are(t, "approvals", harness.JSON[api.Pairings](s, "pairing", "list").Approved)

	for command, says := range map[string]string{
		"sessions cleanup --enforce":         "cannot act through a URL",
		"dlq redrive --url " + s.URL:         "unknown flag",
		"sessions --token wrong":             "not the gateway token",
		"sessions --agent absent":            "unknown agent",
		"sessions --stack x --url " + s.URL:  "only one of",
		"usage --url " + s.URL + "/#token=x": "goes in --token",
	} {
		p := far.Spawn(strings.Fields(command)...)
		harness.Equal(t, command+" failed", p.Wait() != 0, true)
		harness.Contains(t, command, p.Stderr(), says)
	}
	if _, err := os.Stat(filepath.Join(far.StateDir, "spiny")); err == nil {
		t.Error("a command opened the local state")
	}
}

func TestASetAsideTurnIsRetriedOnceThroughTheAPI(t *testing.T) {
	t.Parallel()
	s := startServing(t)
	p := s.Store().Platform()
	const key = "agent:main:main"
	step := session.Step{Mail: &session.Mail{Message: terminal.NewMessage("event", key, "again")}}
	kept, err := session.NewStore(p, time.Now).PutAside(t.Context(), session.Aside{At: time.Now(), Session: key, Steps: []session.Step{step}})
	if err == nil {
		err = p.Table.Write(t.Context(), kept)
	}
	if err != nil {
		t.Fatal(err)
	}
	params := api.AsidesRetryParams{ID: harness.Call[api.Asides](s, "asides.list", struct{}{}).Asides[0].ID}
	harness.Call[api.Aside](s, "asides.retry", params)
	harness.Contains(t, "model request", s.Model.WaitRequests(1)[0].LastUserText(), "again")
	if _, err := api.Invoke[api.Aside](t.Context(), s.API(), "asides.retry", params); err == nil {
		t.Error("the turn was retried twice")
	}
}
