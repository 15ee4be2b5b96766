//go:build clients

package clients

import (
	"encoding/json"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/internal/test/mock/modelmock"
	"github.com/spiny-gateway/spiny/shared/transcript"
)

func TestMain(m *testing.M) { harness.Main(m) }

func TestOfficialOpenAIClient(t *testing.T) {
	const token = "client-token-8d20c6f1a3e7"
	s := harness.New(t, `{agents: {list: [{id: "main"}, {id: "work"}]}}`)
	s.Env["OPENCLAW_GATEWAY_TOKEN"] = token
	s.Start()
	s.Answer("plain", modelmock.Response{Deltas: []string{"In one piece."}, Usage: transcript.Usage{Input: 9, Output: 4}})
	s.Answer("streamed", modelmock.Response{Deltas: []string{"Bit ", "by ", "bit ✓"}, Usage: transcript.Usage{Input: 5, CacheRead: 2, Output: 3}})

	script := exec.CommandContext(t.Context(), os.Getenv("SPINY_OPENAI_PYTHON"), "openai_check.py", s.URL, token, "openclaw/work")
	var stderr strings.Builder
	script.Env, script.Stderr = []string{}, &stderr // no proxy or OPENAI_ setting applies
	out, err := script.Output()
	if err != nil {
		t.Fatalf("the client, which `make test-clients` installs: %v\n%s", err, &stderr)
	}
	type report struct {
		Models                      []string
		Plain, Streamed             string
		PlainTokens, StreamedTokens int
	}
	var got report
	if err := json.Unmarshal(out, &got); err != nil {
		t.Fatalf("%v in %s", err, out)
	}
	models := []string{"openclaw", "openclaw/default", "openclaw/main", "openclaw/work"}
	harness.Equal(t, "report", got, report{models, "In one piece.", "Bit by bit ✓", 13, 10})
}
