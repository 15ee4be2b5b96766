package schedule

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/functions/runner/internal/tool"
	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/cron"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/message"
	"github.com/spiny-gateway/spiny/shared/session"
	"github.com/spiny-gateway/spiny/shared/stage"
)

const (
	settings = `{
		agents: {defaults: {userTimezone: "Asia/Tokyo", sandbox: {mode: "non-main"}}, list: [{id: "home"}, {id: "work"}]},
		channels: {telegram: {accounts: {default: {botToken: "1:a"}, work: {botToken: "2:b"}}}},
		bindings: [{agentId: "work", match: {channel: "telegram", accountId: "work"}}]}`
	addTea = `{"action": "add", "name": "tea", "everyMs": 3600000, "message": "brew"`
)

// newTurn is an owner's turn in a topic, at 09:00 on a Monday in Tokyo.
func newTurn(t *testing.T) tool.Turn {
	dir := t.TempDir()
	testkit.Must(t, os.WriteFile(filepath.Join(dir, "openclaw.json"), []byte(settings), 0o600))
	cfg, report := config.Load(config.Options{StateDir: dir, Home: dir, Env: func(string) (string, bool) { return "", false }})
	testkit.Must(t, report.Err())
	now := func() time.Time { return time.Date(2091, 1, 1, 0, 0, 0, 0, time.UTC) }
	return tool.Turn{
		Env: stage.Env{Platform: testkit.Platform(t), Now: now}, Config: cfg, Agent: cfg.DefaultAgent(), Owner: true,
		Session: "agent:home:telegram:group:-100:topic:7",
		Message: message.Inbound{ReplyTo: message.Address{Channel: ids.Telegram, Account: ids.DefaultAccount, Chat: "-100", Thread: "7"}},
	}
}

// says makes a call whose key is its text, and checks the result or the error.
func says(t *testing.T, turn tool.Turn, arguments, want string) {
	t.Helper()
	result, err := Source(t.Context(), turn)[0].Run(t.Context(), tool.Call{Key: arguments, Arguments: arguments})
	if err != nil {
		result.Text = err.Error()
	}
	if _, retried := errors.AsType[*tool.RetryError](err); retried || !strings.Contains(result.Text, want) {
		t.Errorf("%s\ngot %q (retried: %v), want %q", arguments, result.Text, retried, want)
	}
}

func TestAddReadsWhatModelsWrite(t *testing.T) {
	turn := newTurn(t)
	for fields, want := range map[string]string{
		`"job": {"schedule": {"kind": "cron", "expr": "0 7 * * *"}, "payload": {"kind": "agentTurn", "message": "x"}}`: "Next run: Tue 2091-01-02T07:00:00+09:00",
		`"job": "{\"schedule\": {\"at\": \"20m\"}, \"message\": \"x\"}"`:                                               "Next run: Mon 2091-01-01T09:20:00+09:00",
		`"job": null, "schedule": {"everyMs": 60000}, "text": "x"`:                                                     "session current, reporting to telegram chat -100, thread 7",
		`"at": "1d", "message": "x", "delivery": {"channel": "last"}`:                                                  "chat -100, thread 7",
		`"at": "1d", "message": "x", "delivery": {"to": 123456789012}`:                                                 "telegram chat 123456789012.",
		`"at": "1d", "message": "x", "delivery": {"mode": "none"}`:                                                     "reporting to nobody",
		`"at": "1d", "message": "x", "delivery": {"mode": "webhook"}`:                                                  "http or https URL",
		`"at": "2020-01-01", "message": "x"`:                                                                           "give a later one",
		`"at": "1d", "everyMs": 60000, "message": "x"`:                                                                 "exactly one of",
		`"at": "1d"`:          "give payload.message",
		`"schedule": "daily"`: "schedule cannot be a JSON string",
		`"job": {`:            "not one JSON object",
	} {
		says(t, turn, `{"action": "add", `+fields+`}`, want)
	}
}

func TestAnAgentKeepsToItself(t *testing.T) {
	home := newTurn(t)
	says(t, home, addTea+`, "agentId": "work"}`, "only for itself")
	says(t, home, addTea+`, "sessionTarget": "session:agent:work:main"}`, "not agent home's")
	says(t, home, addTea+`, "sessionTarget": "current", "sessionKey": "agent:work:main"}`, "another agent's")
	says(t, home, addTea+`, "delivery": {"to": "5", "accountId": "work"}}`, "cannot use the account")
	says(t, home, addTea+`, "sessionTarget": "main"}`, "Added")
	says(t, home, `{"action": "update", "jobId": "tea", "patch": {"agentId": "work"}}`, "only for itself")

	work, boxed := home, home
	work.Agent, boxed.Sandboxed = home.Config.Agents[1], true
	says(t, work, `{"action": "list"}`, "Jobs: 0.")
	for _, action := range []string{"update", "remove", "run", "runs"} {
		says(t, work, `{"action": "`+action+`", "jobId": "tea"}`, "you have 0 jobs")
	}
	says(t, boxed, `{"action": "update", "jobId": "tea", "message": "y"}`, "is sandboxed")
	says(t, boxed, `{"action": "run", "jobId": "tea"}`, "is sandboxed")
	says(t, home, `{"action": "status"}`, "Jobs: 1.")
}

func TestAPatchChangesOnlyWhatItNames(t *testing.T) {
	turn := newTurn(t)
	says(t, turn, addTea+`}`, "Added")
	turn.Message.ReplyTo.Chat = "5"
	says(t, turn, `{"action": "update", "id": "tea", "patch": {"enabled": false}}`, "every 1h, in the session isolated, reporting to telegram chat -100, thread 7. Disabled")
	says(t, turn, `{"action": "update", "id": "tea", "enabled": true, "everyMs": 120000}`, "T09:02:00+09:00")
	says(t, turn, `{"action": "list"}`, `Task: "brew"`)
	says(t, turn, `{"action": "remove", "id": "tea"}`, "Removed")
	says(t, turn, `{"action": "status"}`, "Jobs: 0.")
}

func TestARepeatedCallDoesNothingTwice(t *testing.T) {
	turn := newTurn(t)
	store := cron.NewStore(turn.Env.Platform, turn.Env.Now)
	for range 2 {
		says(t, turn, addTea+`}`, "Added")
		says(t, turn, `{"action": "run", "jobId": "tea"}`, "about to run")
		jobs, err := store.List(t.Context())
		testkit.Must(t, err)
		testkit.Must(t, store.Tick(t.Context(), session.Bell{Job: string(jobs[0].ID)}, func(_ context.Context, _ cron.Job, f *cron.Firing) error {
			f.Skip = "no model"
			return nil
		}))
	}
	says(t, turn, `{"action": "runs", "jobId": "tea"}`, "Runs so far: 1.")
}
