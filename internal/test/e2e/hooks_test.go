package e2e

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/functions/ingress"
	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/internal/test/mock/modelmock"
	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/heartbeat"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/trace"
)

const (
	hookToken  = "a-token-for-the-hooks-alone"
	hookBearer = "Authorization: Bearer " + hookToken
)

func hooksOn(more string) string {
	return fmt.Sprintf(`{hooks: {enabled: true, token: %q, %s}}`, hookToken, more)
}

// runHook posts to a hook, and returns the session once its turn is over.
func runHook(t *testing.T, s *harness.Spiny, path, body string, headers ...string) ids.Session {
	t.Helper()
	answer := harness.PostHook(t, s.URL+path, body, append(headers, hookBearer)...)
	if !answer.OK {
		t.Fatalf("%s answered %+v", path, answer)
	}
	key := s.Await(answer.Key(), trace.Routed).Session
	s.Wait("the turn", func() bool { return len(s.Steps(answer.Key())) > 1 })
	s.Session(key)
	return key
}

func lastRequest(s *harness.Spiny) modelmock.Request {
	all := s.Model.Requests()
	return all[len(all)-1]
}

func TestHookRunsOnceUntrustedAndWithoutAnOwnersRights(t *testing.T) {
	t.Parallel()
	s := harness.New(t, hooksOn(`path: "in/"`))
	s.WriteFile("workspace/MEMORY.md", "the safe's number")
	s.Start()
	s.Bot.Ask(owner, "hello")
	harness.Contains(t, "the owner's prompt", lastRequest(s).System, "the safe's number")

	body := `{"message": "/reset ` + hookToken + `"}`
	key := runHook(t, s, "/in/agent", body, "Idempotency-Key: k")
	harness.Contains(t, "turn", s.Transcript(key)[0].Content, "<<<UNTRUSTED", "\n/reset [redacted]\n<<<END")
	harness.Lacks(t, "the hook's prompt", lastRequest(s).System, "the safe's number")
	s.Restart()
	again := harness.PostHook(t, s.URL+"/in/agent", body, "X-Openclaw-Token: "+hookToken, "Idempotency-Key: k")
	harness.Equal(t, "session", key, ids.NewSession("main", "hook", again.RunID))

	runHook(t, s, "/in/agent", `{"message": "kept", "deliver": false, "channel": "telegram", "to": "1001"}`)
	told := harness.PostHook(t, s.URL+"/in/agent", `{"message": "told", "channel": "telegram", "to": "1001"}`, hookBearer)
	s.Await(told.Key(), trace.Delivered)
	harness.Equal(t, "messages in the chat", len(s.Bot.Texts(owner)), 2)
	harness.Equal(t, "turns", len(s.Asked()), 4)
}

func TestHookRefusesBadRequests(t *testing.T) {
	t.Parallel()
	s := harness.Start(t, `{agents: {list: [{id: "main"}, {id: "work"}]}}`, hooksOn(`allowedAgentIds: ["main", "gone"], mappings: [
		{match: {path: "js"}, messageTemplate: "x", transform: {module: "x.js"}},
		{match: {path: "js"}, messageTemplate: "x"},
		{match: {path: "keyed"}, messageTemplate: "x", sessionKey: "{{key}}"}]`))
	harness.Contains(t, "log", s.Gateway.Stderr(), "JavaScript transforms are not run")
	for _, tc := range []struct {
		path, body string
		status     int
		want       string
	}{
		{"agent", `{`, 400, "not JSON"},
		{"agent", ``, 400, "message must hold text"},
		{"agent", `{"message": 1}`, 400, "message cannot be a JSON number"},
		{"agent", `{"message": "x", "agentId": "work"}`, 400, "allowedAgentIds"},
		{"agent", `{"message": "x", "agentId": "gone"}`, 400, "no agent"},
		{"agent", `{"message": "x", "sessionKey": "hook:a"}`, 400, "allowRequestSessionKey"},
		{"agent", `{"message": "x", "channel": "telegram"}`, 400, "not a target"},
		{"agent", `{"message": "x", "model": "nowhere/none"}`, 400, "model"},
		{"agent", `{"message": "x", "timeoutSeconds": -1}`, 400, "timeoutSeconds"},
		{"agent", strings.Repeat(" ", ingress.MaxHookBytes+1), 413, "over"},
		{"wake", `{"text": "x", "mode": "soon"}`, 400, "next-heartbeat"},
		{"wake", `{"text": "x", "agentId": "work"}`, 400, "allowedAgentIds"},
		{"keyed", `{"key": "main"}`, 400, "allowRequestSessionKey"},
		{"js", `{}`, 404, "hooks.mappings"},
		{"other", `{}`, 404, "hooks.mappings"},
	} {
		answer := harness.PostHook(t, s.URL+"/hooks/"+tc.path, tc.body, hookBearer)
		harness.Equal(t, tc.want, answer.Status, tc.status)
		harness.Contains(t, "error", answer.Error, tc.want)
	}
	url, body := s.URL+"/hooks/agent", `{"message": "x"}`
	harness.Equal(t, "by query", harness.PostHook(t, url+"?token="+hookToken, body).Status, http.StatusUnauthorized)
	wrong := "Authorization: Bearer " + s.API().Token.Reveal()
	harness.Equal(t, "the gateway's token", harness.PostHook(t, url, body, wrong).Status, http.StatusUnauthorized)
	s.Wait("the limit on wrong tokens", func() bool { return harness.PostHook(t, url, body, wrong).Status == http.StatusTooManyRequests })
	harness.Are(t, "model requests", s.Asked())
	runHook(t, s, "/hooks/agent", body) // a long token is never locked out
}

func TestHookTokenMustNotBeTheGateways(t *testing.T) {
	t.Parallel()
	s := harness.Start(t, hooksOn(""), fmt.Sprintf(`{gateway: {auth: {token: %q}}}`, hookToken))
	harness.Contains(t, "log", s.Gateway.Stderr(), "hooks are off")

	s = harness.Start(t)
	generated := s.API().Token.Reveal()
	s.Stop()
	s.Configure(fmt.Sprintf(`{hooks: {enabled: true, token: %q}}`, generated))
	s.Start()
	answer := harness.PostHook(t, s.URL+"/hooks/agent", `{"message": "x"}`, "X-Openclaw-Token: "+generated)
	harness.Equal(t, "status", answer.Status, http.StatusServiceUnavailable)
}

func TestHookChoosesOnlyAllowedSessions(t *testing.T) {
	t.Parallel()
	s := harness.Start(t, hooksOn(`allowRequestSessionKey: true, allowedSessionKeyPrefixes: ["hook:"]`))
	body := func(key string) string { return fmt.Sprintf(`{"message": "x", "sessionKey": %q}`, key) }
	harness.Equal(t, "session", runHook(t, s, "/hooks/agent", body("Hook:Mail")), "agent:main:hook:mail")
	for key, want := range map[string]string{"main": "Prefixes", "agent:work:hook:a": "another agent", "subagent:a": "sub-agent"} {
		harness.Contains(t, key, harness.PostHook(t, s.URL+"/hooks/agent", body(key), hookBearer).Error, want)
	}
}

func TestHookMappingFillsItsTemplate(t *testing.T) {
	t.Parallel()
	s := harness.Start(t, hooksOn(`mappings: [
		{match: {path: "git", source: "other"}, messageTemplate: "the wrong mapping"},
		{match: {path: "/git", source: "ci"}, sessionKey: "hook:git", messageTemplate:
			"{{commits[0].id}}|{{ payload.note }}|{{headers.x-event}}|{{query.ref}}|{{path}}|{{no.such}}|{{headers.cookie}}{{headers.Authorization}}{{query.token}}|"}]`))
	key := runHook(t, s, "/hooks/git?ref=main&token=t", "\uFEFF"+`{"source": "ci", "commits": [{"id": 12345678901234567890}], "note": "{{path}}"}`,
		"X-Event: push", "Cookie: c=1")
	harness.Equal(t, "session", key, "agent:main:hook:git")
	harness.Contains(t, "turn", s.Transcript(key)[0].Content, "\n12345678901234567890|{{path}}|push|main|git|||\n")
}

func TestHookSetsModelAndTimeout(t *testing.T) {
	t.Parallel()
	s := harness.Start(t, hooksOn(""))
	provider, _, _ := strings.Cut(s.Config().DefaultAgent().Model.Ref(), "/")
	runHook(t, s, "/hooks/agent", `{"message": "x", "model": "`+provider+`/small"}`)
	harness.Equal(t, "model", lastRequest(s).Model, "small")

	s.Model.Handle(func(modelmock.Request) modelmock.Response {
		<-t.Context().Done()
		return modelmock.Text("late")
	})
	harness.PostHook(t, s.URL+"/hooks/agent", `{"message": "x", "timeoutSeconds": 1, "to": "telegram:1001"}`, hookBearer)
	s.Wait("the notice", func() bool { return strings.Contains(strings.Join(s.Bot.Texts(owner), ""), "within 1s") })
}

func TestHookWakesNowOrAtTheNextHeartbeat(t *testing.T) {
	t.Parallel()
	s := harness.Start(t, hooksOn(""), `{agents: {list: [{id: "main", heartbeat: {every: "24h", target: "telegram", to: "1001"}}, {id: "still"}]}}`)
	s.Bot.Ask(owner, "hello")
	later := harness.PostHook(t, s.URL+"/hooks/wake", `{"text": "the post came", "mode": "next-heartbeat"}`, hookBearer)
	s.Await(later.Key(), trace.Noted)
	notes, _, err := heartbeat.NewStore(s.Store().Platform(), time.Now).Notes(t.Context(), "main")
	testkit.Must(t, err)
	harness.Contains(t, "notes", notes, "<<<UNTRUSTED", "the post came")

	now := harness.PostHook(t, s.URL+"/hooks/wake", `{"text": "the door is open"}`, hookBearer)
	s.Await(now.Key(), trace.Delivered)
	harness.Contains(t, "turn", s.Transcript("agent:main:main")[0].Content, "<<<UNTRUSTED", "the door is open")
	harness.Equal(t, "turns", len(s.Asked()), 2)
	harness.Equal(t, "session", runHook(t, s, "/hooks/wake", `{"text": "x", "agentId": "still", "mode": "next-heartbeat"}`), "agent:still:main")
}
