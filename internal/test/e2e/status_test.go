package e2e

import (
	"encoding/json"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/internal/test/mock/modelmock"
	"github.com/spiny-gateway/spiny/shared/channel/telegram/telegrammock"
	"github.com/spiny-gateway/spiny/shared/status"
)

func TestStatusWithAndWithoutAGateway(t *testing.T) {
	t.Parallel()
	s := harness.New(t)
	harness.Contains(t, "status", s.Run("status"), "not running", "1 of 1 on", "mock/model", "never")
	s.Start()
	s.Bot.Ask(guest, "hello")
	s.Session(harness.DM(guest))
	release := s.Hold("slow")
	defer release()
	s.Bot.Say(owner, "slow")
	s.Wait("the turn", func() bool { return slices.Contains(s.Asked(), "slow") })
	s.Bot.Say(owner, "next")

	type overview struct {
		Gateway struct {
			PID int
			URL string
		}
		status.Report
	}
	var got overview
	s.Wait("a waiting message", func() bool { got = harness.JSON[overview](s, "status"); return got.Waiting == 1 })
	harness.Equal(t, "process", got.Gateway.PID, s.Gateway.PID())
	harness.Equal(t, "address", got.Gateway.URL, s.URL)
	harness.Are(t, "sessions, open turns and calls", []int{got.Sessions, got.OpenTurns, got.Today.Calls}, 2, 1, 1)
	token := strings.TrimSpace(s.Run("gateway", "token"))
	harness.Equal(t, "through the API", harness.JSON[overview](s, "status", "--url", s.URL, "--token", token).Report, got.Report)
	s.Bot.WaitWebhook()
	deep := s.Spawn("status", "--all", "--deep")
	deep.Wait()
	harness.Contains(t, "status", deep.Stdout(), "0 dead letters", "@")

	s.WriteFile(harness.ConfigFile, "{")
	broken := s.Spawn("status")
	harness.Equal(t, "exit status", broken.Wait(), 1)
	harness.Contains(t, "status", broken.Stdout(), "running at "+s.URL, "cannot be used")
}

func TestLogsFollowThroughRotationAndRestart(t *testing.T) {
	t.Parallel()
	s := harness.Start(t, `{logging: {file: "own/spiny.log", maxFileBytes: 4096}}`)
	follower := s.Spawn("logs", "--follow", "--json")
	caughtUp := func() {
		s.Wait("the follower", func() bool {
			return strings.Count(follower.Stdout(), "\n") == strings.Count(s.Gateway.Stderr(), "\n")
		})
	}
	for caughtUp(); len(s.Gateway.Stderr()) < 3*4096; caughtUp() {
		s.Bot.Ask(owner, "hello")
	}
	s.Run("gateway", "restart")
	s.Stop()
	caughtUp()
	follower.Signal(syscall.SIGTERM)
	for line := range strings.Lines(follower.Succeed()) {
		harness.Equal(t, "JSON: "+line, json.Valid([]byte(line)), true)
	}
	harness.Equal(t, "starts", strings.Count(follower.Stdout(), "gateway ready"), 2)
	for _, name := range []string{"own/spiny.log", "own/spiny.log.1"} {
		harness.Equal(t, name+" is within its limit", len(s.ReadFile(name)) <= 4096, true)
	}
	last := s.Run("logs", "--limit", "1")
	harness.Contains(t, "last line", last, "INFO gateway stopped\n")
	harness.Equal(t, "lines", strings.Count(last, "\n"), 1)
}

func TestNoSecretSurfacesInStatusConfigOrTheGatewayTool(t *testing.T) {
	t.Parallel()
	s := harness.New(t, fmt.Sprintf(`{commands: {ownerAllowFrom: ["telegram:%d"]}}`, owner), `{
		gateway: {auth: {token: "made-up-gateway-token-0123456789"}},
		tools: {web: {search: {apiKey: "made-up-search-key"}}},
		skills: {entries: {notes: {env: {NOTES: "made-up-skill-value"}}}},
	}`)
	markers := []string{"made-up-", s.Env["MODEL_KEY"], s.Bot.Secret, s.Bot.Token}
	s.Use("status", modelmock.Call{Name: "gateway", Arguments: `{"action":"status"}`})
	s.Use("config", modelmock.Call{Name: "gateway", Arguments: `{"action":"config.get"}`})
	s.Use("part", modelmock.Call{Name: "gateway", Arguments: `{"action":"config.get","path":"tools.web.search.apiKey"}`})
	s.Use("change", modelmock.Call{Name: "gateway", Arguments: `{"action":"config.patch"}`})
	var shown []string
	s.Start()
	harness.Contains(t, "status", s.Bot.Ask(owner, "status"), "mock/model", "openTurns")
	harness.Contains(t, "config", s.Bot.Ask(owner, "config"), "${MODEL_KEY}", "[redacted]")
	harness.Contains(t, "part", s.Bot.Ask(owner, "part"), "[redacted]")
	harness.Contains(t, "change", s.Bot.Ask(owner, "change"), "only reads")
	harness.Contains(t, "a stranger's call", s.Bot.Ask(stranger, "config"), "does not allow")
	s.Bot.Script("sendMessage", telegrammock.Drop())
	s.Bot.Say(owner, "lost")
	s.Bot.Ask(owner, "after")

	s.Bot.Script("getMe", telegrammock.Drop(), telegrammock.Drop())
	for _, command := range []string{"status --all --deep", "status --all --deep --json", "config get tools", "config get channels", "config validate", "logs"} {
		p := s.Spawn(strings.Fields(command)...)
		p.Wait()
		harness.Equal(t, command+" prints", p.Stdout() != "", true)
		shown = append(shown, p.Stdout(), p.Stderr())
	}
	s.Stop()
	for _, request := range s.Model.Requests() {
		shown = append(shown, string(request.Body))
	}
	harness.Lacks(t, "output, prompts and replies", strings.Join(slices.Concat(shown, s.Bot.Texts(owner), []string{s.Gateway.Stderr()}), "\n"), markers...)
	err := filepath.WalkDir(s.StateDir, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || !entry.Type().IsRegular() || entry.Name() == harness.ConfigFile {
			return err
		}
		data, err := os.ReadFile(path)
		harness.Lacks(t, path, string(data), markers...)
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
}
