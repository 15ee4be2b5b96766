//go:build sandbox

package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/go-telegram/bot/models"

	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/internal/test/mock/modelmock"
	"github.com/spiny-gateway/spiny/shared/trace"
)

const unlisted = owner + 1

// startElevated shares one sandboxed session between two owners, of whom the lists name one. To
// "work" the model appends to a file that only the host has, and answers with the result.
func startElevated(t *testing.T, fragments ...string) (s *harness.Spiny, script string) {
	t.Helper()
	s = harness.New(t, append([]string{fmt.Sprintf(`{
		session: {dmScope: "main"}, commands: {ownerAllowFrom: ["%d", "%d"]},
		agents: {defaults: {sandbox: {mode: "all"}}},
		tools: {elevated: {enabled: true, allowFrom: {telegram: [%[1]d]}}},
	}`, owner, unlisted)}, fragments...)...)
	s.Env["PATH"] = os.Getenv("PATH")
	s.WriteFile("host/runs", "")
	script = fmt.Sprintf("echo '<b>*ran*' >> %s && echo on-the-host || echo confined", filepath.Join(s.StateDir, "host/runs"))
	s.Model.Handle(func(r modelmock.Request) modelmock.Response {
		if results := r.Results(); len(results) > 0 {
			return modelmock.Text("result: " + results[len(results)-1].Text)
		}
		return modelmock.Calls(modelmock.Call{Name: "exec", Arguments: fmt.Sprintf(`{"command":%q}`, script)})
	})
	s.Start()
	return s, script
}

func hostRuns(s *harness.Spiny) int { return strings.Count(s.ReadFile("host/runs"), "\n") }

// textAfter does something, and waits for a new message to the owner that holds part.
func textAfter(s *harness.Spiny, part string, do func()) (text string) {
	before := len(s.Bot.Texts(owner))
	do()
	s.Wait("a message with "+part, func() bool {
		texts := s.Bot.Texts(owner)[before:]
		i := slices.IndexFunc(texts, func(text string) bool { return strings.Contains(text, part) })
		if i >= 0 {
			text = texts[i]
		}
		return i >= 0
	})
	return text
}

func askToWork(s *harness.Spiny) (question, id string) {
	question = textAfter(s, "outside the sandbox?", func() { s.Bot.Say(owner, "work") })
	return question, regexp.MustCompile(`/approve (\w+)`).FindStringSubmatch(question)[1]
}

func resultAfter(s *harness.Spiny, text string) string {
	return textAfter(s, "result: ", func() { s.Bot.Say(owner, text) })
}

func TestElevatedFullServesOnlyItsSender(t *testing.T) {
	t.Parallel()
	s, _ := startElevated(t)
	harness.Contains(t, "at first", s.Bot.Ask(owner, "work"), "confined")
	harness.Contains(t, "refusal", s.Bot.Ask(unlisted, "/elevated full"), "tools.elevated.allowFrom.telegram")
	harness.Contains(t, "level", s.Bot.Ask(owner, "/elevated"), "Elevated: off")
	harness.Contains(t, "bad level", s.Bot.Ask(owner, "/elevated very"), "not a level")
	s.Bot.Ask(owner, "/elevated full")
	harness.Contains(t, "elevated", s.Bot.Ask(owner, "work"), "on-the-host")
	harness.Contains(t, "another member", s.Bot.Ask(unlisted, "work"), "confined")

	s.Configure(`{agents: {list: [{id: "main", tools: {elevated: {allowFrom: {telegram: ["@someone_else"]}}}}]}}`)
	s.Restart()
	harness.Contains(t, "off the agent's list", s.Bot.Ask(owner, "work"), "confined")
	harness.Equal(t, "runs on the host", hostRuns(s), 1)
}

func TestElevatedGrantsNoTool(t *testing.T) {
	t.Parallel()
	s, _ := startElevated(t, `{agents: {defaults: {elevatedDefault: "full"}}, tools: {deny: ["exec"]}}`)
	harness.Contains(t, "level", s.Bot.Ask(owner, "/elevated"), "Elevated: full")
	harness.Contains(t, "result", s.Bot.Ask(owner, "work"), "tool policy")
	harness.Equal(t, "runs on the host", hostRuns(s), 0)
}

func TestElevatedApprovalCoversOneCall(t *testing.T) {
	t.Parallel()
	s, script := startElevated(t, `{agents: {defaults: {elevatedDefault: "on"}}}`)
	question, id := askToWork(s)
	harness.Contains(t, "question", question, script)
	harness.Contains(t, "someone unlisted", s.Bot.Ask(unlisted, "/approve "+id), "cannot approve")
	harness.Contains(t, "another id", s.Bot.Ask(owner, "/approve 000000"), "No such command")
	s.Kill()
	s.Start()
	harness.Equal(t, "runs before approval", hostRuns(s), 0)
	harness.Contains(t, "approved", resultAfter(s, "/approve "+id), "on-the-host")
	harness.Contains(t, "approved again", s.Bot.Ask(owner, "/approve "+id), "No such command")

	_, id = askToWork(s)
	harness.Contains(t, "denied", resultAfter(s, "/approve "+id+" deny"), "denied")
	askToWork(s)
	harness.Contains(t, "bare approval", resultAfter(s, "/approve"), "on-the-host")
	askToWork(s)
	harness.Contains(t, "switched off", resultAfter(s, "/elevated off"), "elevated mode ended")
	harness.Equal(t, "runs on the host", hostRuns(s), 2)
}

func TestElevatedIgnoresAForwardedApproval(t *testing.T) {
	t.Parallel()
	s, _ := startElevated(t, `{agents: {defaults: {elevatedDefault: "on"}}}`)
	_, id := askToWork(s)
	forward := s.Bot.DM(owner, "/approve "+id)
	forward.Message.ForwardOrigin = &models.MessageOrigin{
		Type:                    models.MessageOriginTypeHiddenUser,
		MessageOriginHiddenUser: &models.MessageOriginHiddenUser{Type: models.MessageOriginTypeHiddenUser, SenderUserName: "stranger"},
	}
	s.Await(s.Bot.Send(forward), trace.Routed)
	s.Bot.Ask(owner, "/stop")
	s.Session("agent:main:main")
	harness.Contains(t, "after a stop", s.Bot.Ask(owner, "/approve "+id), "No such command")
	harness.Equal(t, "runs on the host", hostRuns(s), 0)
}

func TestSandboxCommandsListAndRecreate(t *testing.T) {
	t.Parallel()
	s, _ := startElevated(t, `{agents: {list: [{id: "main"}, {id: "other"}]}}`)
	type box struct{ ID string }
	harness.Contains(t, "result", s.Bot.Ask(owner, "work"), "confined")
	harness.Are(t, "listed", harness.JSON[[]box](s, "sandbox", "list"), box{"agent-main"})
	harness.Are(t, "another agent's", harness.JSON[[]box](s, "sandbox", "recreate", "--agent", "other"))
	harness.Are(t, "removed", harness.JSON[[]box](s, "sandbox", "recreate", "--agent", "main"), box{"agent-main"})
	harness.Are(t, "left", harness.JSON[[]box](s, "sandbox", "list"))
	harness.Contains(t, "result in a new one", s.Bot.Ask(owner, "work"), "confined")
}
