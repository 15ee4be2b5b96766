//go:build openclaw

package openclaw

import (
	"encoding/json"
	"net"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/spiny-gateway/spiny/functions/api"
	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }

func requireOnlyLoopback(t *testing.T) {
	t.Helper()
	interfaces, err := net.Interfaces()
	if err != nil {
		t.Fatal(err)
	}
	for _, i := range interfaces {
		if i.Flags&net.FlagUp != 0 && i.Flags&net.FlagLoopback == 0 {
			t.Fatalf("OpenClaw could reach the network through %s; run `make test-openclaw`", i.Name)
		}
	}
}

func TestOpenClawGatewayCall(t *testing.T) {
	requireOnlyLoopback(t)
	s, home := harness.Start(t), t.TempDir()
	token := s.API().Token.Reveal()
	run := func(token string, args ...string) (string, error) {
		url := strings.Replace(s.URL, "http", "ws", 1)
		args = append([]string{os.Getenv("SPINY_OPENCLAW"), "gateway", "call", "--url", url, "--token", token, "--json", "--timeout", "120000"}, args...)
		cmd := exec.CommandContext(t.Context(), "node", args...)
		var stderr strings.Builder
		cmd.Dir, cmd.Stderr = home, &stderr
		cmd.Env = []string{"HOME=" + home, "TMPDIR=" + home, "PATH=" + os.Getenv("PATH"), "DO_NOT_TRACK=1"}
		out, err := cmd.Output()
		if err != nil {
			return string(out) + stderr.String(), err
		}
		return string(out), nil
	}
	call := func(result any, args ...string) {
		t.Helper()
		out, err := run(token, args...)
		if err == nil {
			err = json.Unmarshal([]byte(out), result)
		}
		if err != nil {
			t.Fatalf("openclaw gateway call %s: %v\n%s", args[0], err, out)
		}
	}

	var health api.Health
	call(&health, "health")
	harness.Equal(t, "health", health.OK, true)

	var sent api.Sent
	call(&sent, "chat.send", "--params", `{"sessionKey":"main","message":"hello","idempotencyKey":"one"}`)
	harness.Equal(t, "chat.send", string(sent.RunID)+" "+sent.Status, "one started")

	var result api.RunResult
	call(&result, "agent", "--expect-final", "--params", `{"message":"again","idempotencyKey":"two"}`)
	harness.Are(t, "agent's reply", result.Result.Payloads, api.Payload{Text: "re: again"})
	harness.Are(t, "transcript", s.Dialogue("agent:main:main"), "hello", "re: hello", "again", "re: again")

	var list api.SessionList
	call(&list, "sessions.list")
	if len(list.Sessions) != 1 || list.Sessions[0].Key != "agent:main:main" {
		t.Errorf("sessions = %+v, want the main session", list.Sessions)
	}

	out, err := run("wrong", "health")
	harness.Equal(t, "a wrong token fails", err != nil, true)
	harness.Contains(t, "refusal", out, "not the gateway token")
}
