package e2e

import (
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
)

const (
	reloaded    = `"msg":"config reloaded"`
	notReloaded = `"msg":"config not reloaded`
	neverReload = `{gateway: {reload: {mode: "off"}}}`
)

// logsAfter makes a change, and waits until the gateway has logged part once more.
func logsAfter(s *harness.Spiny, part string, change func()) {
	before := strings.Count(s.Gateway.Stderr(), part)
	change()
	s.Wait(part, func() bool { return strings.Count(s.Gateway.Stderr(), part) > before })
}

func TestReloadSparesTheRunningTurnAndUnchangedAccounts(t *testing.T) {
	t.Parallel()
	s := harness.Start(t)
	release := s.Hold("slow")
	s.Bot.Say(owner, "slow")
	s.Wait("the turn", func() bool { return len(s.Asked()) == 1 })

	const key = "made-up-key-of-the-second-provider"
	logsAfter(s, reloaded, func() {
		s.Configure(`{agents: {defaults: {maxConcurrent: 2}, list: [{id: "fresh"}]}, models: {providers: {spare: {
			api: "openai-completions", baseUrl: "${MODEL_URL}/v1", apiKey: "` + key + `", models: [{id: "m"}]}}}}`)
	})
	harness.Contains(t, "restart notice", s.Gateway.WaitLog("wait for `spiny gateway restart`"), "agents.defaults.maxConcurrent")
	harness.Contains(t, "status", s.Run("status"), "fresh (default)", "agents.defaults.maxConcurrent")
	release()
	s.Bot.WaitText("re: slow")

	harness.Equal(t, "a pasted new key", s.Bot.Ask(guest, key), "re: [redacted]")
	harness.Contains(t, "sessions", s.Run("sessions"), "agent:fresh:")
	harness.Are(t, "model requests", s.Asked(), "slow", "[redacted]")
	harness.Lacks(t, "log", s.Gateway.Stderr(), "account stopped")

	logsAfter(s, "account stopped", func() { s.Configure(harness.Polling) })
	s.Bot.WaitCalls("getUpdates", 1)
	s.Bot.Push(s.Bot.DM(guest, "polled"))
	s.Bot.WaitText("re: polled")
}

func TestReloadKeepsTheOldConfigWhileTheNewIsUnusable(t *testing.T) {
	t.Parallel()
	s := harness.Start(t)
	path, good := filepath.Join(s.StateDir, harness.ConfigFile), s.ReadFile(harness.ConfigFile)
	move := func(from, to string) {
		if err := os.Rename(from, to); err != nil {
			t.Fatal(err)
		}
	}
	for _, spoil := range []func(){
		func() { s.WriteFile(harness.ConfigFile, good[:len(good)/2]) },
		func() { s.WriteFile(harness.ConfigFile, "") },
		func() { move(path, path+"~") },
	} {
		logsAfter(s, notReloaded, spoil)
		harness.Equal(t, "reply", s.Bot.Ask(owner, "there?"), "re: there?")
	}
	harness.Contains(t, "log", s.Gateway.Stderr(), "is empty", "has vanished")
	harness.Contains(t, "status", s.Run("status"), "keeps an earlier config")
	logsAfter(s, reloaded, func() {
		s.WriteFile("saved", good)
		move(filepath.Join(s.StateDir, "saved"), path)
	})
	harness.Equal(t, "refusals", strings.Count(s.Gateway.Stderr(), notReloaded), 3)
	harness.Lacks(t, "status", s.Run("status"), "keeps an earlier config")
}

func TestReloadFollowsIncludesAndDotEnv(t *testing.T) {
	t.Parallel()
	s := harness.New(t, `{agents: {list: {$include: "agents.json5"}}}`)
	s.WriteFile("agents.json5", `[{id: "first"}]`)
	s.Start()
	logsAfter(s, reloaded, func() { s.WriteFile(".env", "WHO=second\n") })
	logsAfter(s, reloaded, func() { s.WriteFile("agents.json5", `[{id: "${WHO}", workspace: "desk"}]`) })
	harness.Contains(t, "starter file", s.ReadFile("desk/AGENTS.md"), "#")
	s.Bot.Ask(owner, "hello")
	harness.Contains(t, "sessions", s.Run("sessions"), "agent:second:")
}

func TestReloadModeOffWaitsForSIGHUPAndTheLevelFollows(t *testing.T) {
	t.Parallel()
	s := harness.Start(t, neverReload)
	s.Configure(`{logging: {level: "warn"}, agents: {list: [{id: "later"}], defaults: {maxConcurrent: 2}}}`)
	s.Bot.Ask(owner, "before")
	harness.Contains(t, "sessions", s.Run("sessions"), "agent:main:")
	logsAfter(s, "wait for `spiny gateway restart`", func() { s.Gateway.Signal(syscall.SIGHUP) })
	s.Bot.Ask(owner, "after")
	harness.Contains(t, "sessions", s.Run("sessions"), "agent:later:")
	s.Stop()
	harness.Lacks(t, "log", s.Gateway.Stderr(), reloaded, "gateway stopped")
}

func TestGatewayRestartsInPlaceOrNotAtAll(t *testing.T) {
	t.Parallel()
	s := harness.New(t, neverReload)
	refused := func(why string) {
		t.Helper()
		p := s.Spawn("gateway", "restart")
		harness.Equal(t, "exit status", p.Wait(), 1)
		harness.Contains(t, "error", p.Stderr(), why)
	}
	refused("no gateway is running")
	s.Start()
	s.WriteFile(harness.ConfigFile, "{")
	refused("nothing was restarted")

	port := harness.FreePort(t)
	address := fmt.Sprint("127.0.0.1:", port)
	taken, err := new(net.ListenConfig).Listen(t.Context(), "tcp", address)
	if err != nil {
		t.Fatal(err)
	}
	s.Configure(fmt.Sprintf(`{gateway: {port: %d}}`, port))
	refused("address already in use")
	harness.Equal(t, "reply", s.Bot.Ask(owner, "one"), "re: one")
	if err := taken.Close(); err != nil {
		t.Fatal(err)
	}

	s.URL = "http://" + address
	harness.Contains(t, "output", s.Run("gateway", "restart"), fmt.Sprintf("process %d", s.Gateway.PID()), s.URL)
	harness.Equal(t, "reply", s.Bot.Ask(owner, "two"), "re: two")
	s.Kill()
	refused("no gateway is running")
}

func TestANewAgentAnswersBeforeTheGatewayHasReloaded(t *testing.T) {
	t.Parallel()
	s := harness.Start(t)
	s.Run("agents", "add", "quick")
	harness.Contains(t, "reply", s.Run("agent", "--agent", "quick", "--message", "hello"), "re: hello")
}
