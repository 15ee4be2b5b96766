//go:build emulator

package localstack

import (
	"crypto/rand"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/service/sqs"

	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/deploy"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/platform/aws/stack"
	"github.com/spiny-gateway/spiny/shared/status"
	"github.com/spiny-gateway/spiny/shared/trace"
)

var host = declare(agent{id: "host", config: `{channels: {telegram: {accounts: {host: {dmPolicy: "pairing", allowFrom: []}}}}}`})

var pairingCode = regexp.MustCompile(`pairing approve telegram (\w+)`)

func TestStrangerIsAnsweredOncePaired(t *testing.T) {
	t.Parallel()
	s := use(t, host)
	notice := s.Bot.Ask(stranger, "let me in")
	code := pairingCode.FindStringSubmatch(notice)
	if code == nil {
		t.Fatalf("the notice has no code: %q", notice)
	}
	harness.Contains(t, "pairing list", s.Run(onStack("pairing", "list")...), code[1], fmt.Sprint(stranger))
	s.Run(onStack("pairing", "approve", "telegram", code[1])...)
	s.Bot.Ask(stranger, "thank you")
	harness.Are(t, "replies", s.Bot.Texts(stranger), notice, "re: thank you")
	harness.Are(t, "transcript", s.Dialogue(host.dm(stranger)), "thank you", "re: thank you")
}

var aide = declare(agent{id: "aide"})

func TestCommandLineTalksToTheStack(t *testing.T) {
	t.Parallel()
	s := use(t, aide)
	asked := harness.JSON[struct{ SessionKey, SessionID, Reply string }](s.Spiny, onStack("agent", "--agent", "aide", "-m", "from afar")...)
	harness.Equal(t, "reply", asked.Reply, "re: from afar")
	type listed struct{ Key, SessionID string }
	harness.Are(t, "sessions", harness.JSON[[]listed](s.Spiny, onStack("sessions", "--agent", "aide")...), listed{asked.SessionKey, asked.SessionID})
}

var learner = declare(agent{id: "learner", config: `{channels: {telegram: {accounts: {learner: {dmPolicy: "allowlist", allowFrom: [1001]}}}}}`})

func TestRunningFunctionsPickUpAPush(t *testing.T) {
	s := use(t, learner)
	s.Bot.Ask(owner, "old settings")
	s.Await(s.Bot.Say(stranger, "too early"), trace.Refused)
	s.Configure(`{
		channels: {telegram: {accounts: {learner: {allowFrom: [1001, 1003]}}}},
		agents: {entries: {learner: {model: "newer/improved"}}},
		models: {providers: {newer: {api: "anthropic-messages", baseUrl: "${MODEL_URL}", apiKey: "${MODEL_KEY}", models: [{id: "improved"}]}}},
	}`)
	s.Run(onStack("push")...)
	due := time.Now().Add(deploy.RefreshPeriod)
	t.Parallel()

	time.Sleep(time.Until(due))
	harness.Equal(t, "reply", s.Bot.Ask(stranger, "new settings"), "re: new settings")
	harness.Are(t, "models", []string{s.requestFor("old settings").Model, s.requestFor("new settings").Model}, "model", "improved")
}

var scribe = declare(agent{id: "scribe", files: map[string]string{"SOUL.md": "first", "MEMORY.md": "first"}})

// rewrite changes a file on the stack, as an agent would.
func (v view) rewrite(a agent, name, content string) {
	v.t.Helper()
	_, err := v.Platform.Workspace(a.id, "").Put(v.t.Context(), name, []byte(content), platform.BlobCondition{})
	testkit.Must(v.t, err)
}

func (v view) remoteFile(a agent, name string) string {
	key := stack.WorkspacePrefix + string(a.id) + "/" + name
	return shared.objects(v.t, key)[key]
}

func TestPushSparesWhatAnAgentChangedAndPullFetchesIt(t *testing.T) {
	s := use(t, scribe)
	s.rewrite(scribe, "MEMORY.md", "the agent's")
	s.rewrite(scribe, "SOUL.md", "the agent's")
	s.WriteFile(scribe.file("SOUL.md"), "the owner's")
	harness.Contains(t, "refusal", s.refusal("push"), "SOUL.md", "--force")
	harness.Are(t, "files after the refusal", []string{s.remoteFile(scribe, "SOUL.md"), s.remoteFile(scribe, "MEMORY.md")}, "the agent's", "the agent's")

	s.Run(onStack("pull", "--force")...)
	harness.Equal(t, "pulled file", s.ReadFile(scribe.file("MEMORY.md")), "the agent's")

	s.rewrite(scribe, "SOUL.md", "the agent's again")
	s.WriteFile(scribe.file("SOUL.md"), "the owner's again")
	s.Run(onStack("push", "--force")...)
	harness.Equal(t, "file after forcing", s.remoteFile(scribe, "SOUL.md"), "the owner's again")
}

var careless = declare(agent{id: "careless", files: map[string]string{"SOUL.md": "pushed"}})

func TestInvalidPushChangesNothing(t *testing.T) {
	s := use(t, careless)
	state := func() string {
		return fmt.Sprint(shared.objects(t, deploy.BundleKey), s.remoteFile(careless, "SOUL.md"), len(shared.secrets(t)))
	}
	before, valid := state(), s.ReadFile(harness.ConfigFile)
	defer s.WriteFile(harness.ConfigFile, valid)
	s.WriteFile(harness.ConfigFile, strings.Replace(valid, `"agentId": "careless"`, `"agentId": "nobody"`, 1))
	s.WriteFile(careless.file("SOUL.md"), "edited")
	harness.Contains(t, "refusal", s.refusal("push"), "nothing was pushed", "nobody")
	harness.Equal(t, "the stack", state(), before)
}

var newcomer = declare(agent{id: "newcomer", files: map[string]string{"SOUL.md": "soon gone"}})

func TestRunnerFillsAnEmptyWorkspace(t *testing.T) {
	t.Parallel()
	s := use(t, newcomer)
	testkit.Must(t, s.Platform.Workspace(newcomer.id, "").Delete(t.Context(), "SOUL.md"))
	s.Bot.Ask(owner, "who are you?")
	if soul := strings.TrimSpace(s.remoteFile(newcomer, "SOUL.md")); soul == "" || !strings.Contains(s.requestFor("who are you?").System, soul) {
		t.Errorf("the prompt lacks the starter file %q", soul)
	}
}

var straggler = declare(agent{id: "straggler"})

// Failing for real would take half an hour, so the test moves the bell as SQS then would.
func TestDeadLetterIsListedAndRedriven(t *testing.T) {
	t.Parallel()
	s := use(t, straggler)
	group := string(straggler.dm(owner))
	_, err := sqs.NewFromConfig(shared.sdk).SendMessage(t.Context(), &sqs.SendMessageInput{
		QueueUrl: &shared.Turns.DeadLetterURL, MessageBody: new(string(s.leave("lost").Body)),
		MessageGroupId: &group, MessageDeduplicationId: new(rand.Text()),
	})
	testkit.Must(t, err)
	type letter struct{ From, Group string }
	// Another test of this stack has a reply rejected, which is listed too.
	listed := slices.DeleteFunc(harness.JSON[[]letter](s.Spiny, onStack("dlq", "list")...), func(l letter) bool {
		return l == letter{"aside", string(gossip.dm(owner))}
	})
	harness.Are(t, "dead letters", listed, letter{"turns", group})

	s.Run(onStack("dlq", "redrive")...)
	harness.Are(t, "transcript", s.Dialogue(straggler.dm(owner)), "lost", "re: lost")
	harness.Are(t, "replies", s.Bot.Texts(owner), "re: lost")
	harness.Equal(t, "dead letters left", shared.queued(t, shared.Turns.DeadLetterURL), 0)
}

var watched = declare(agent{id: "watched"})

func TestStatusAndLogsTellOfATurn(t *testing.T) {
	t.Parallel()
	s := use(t, watched)
	s.Bot.Ask(owner, "for the record")
	s.Session(watched.dm(owner))
	agents := harness.JSON[status.Report](s.Spiny, onStack("status")...).Agents
	agents = slices.DeleteFunc(agents, func(a status.Agent) bool { return a.ID != watched.id })
	harness.Equal(t, "entries for the agent", len(agents), 1)
	harness.Are(t, "sessions and model calls", []int{agents[0].Sessions, agents[0].Today.Calls}, 1, 1)

	for _, function := range []string{"router", "runner"} {
		line := regexp.MustCompile(`"function":"` + function + `".*` + string(watched.dm(owner)))
		s.Wait("a line of the "+function, func() bool { return line.MatchString(s.Run(onStack("logs", "--json", "--limit", "10000")...)) })
	}
}
