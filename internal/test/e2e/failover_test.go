package e2e

import (
	"io"
	"net/http"
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/internal/test/mock/modelmock"
	"github.com/spiny-gateway/spiny/shared/trace"
)

const withFallback = `{agents: {defaults: {model: {primary: "mock/model", fallbacks: ["mock/spare"]}}}}`

func modelsCalled(s *harness.Spiny) (names []string) {
	for _, r := range s.Model.Requests() {
		names = append(names, r.Model)
	}
	return names
}

func TestFailoverMovesOnByStatus(t *testing.T) {
	t.Parallel()
	for kind, response := range map[string]modelmock.Response{
		"auth": {Status: http.StatusUnauthorized}, "billing": {Status: http.StatusPaymentRequired},
		"rate-limit": {Status: http.StatusTooManyRequests}, "unavailable": {Status: http.StatusServiceUnavailable},
		"endpoint": {Status: http.StatusNotFound}, "network": {Ending: modelmock.Drop}, "timeout": modelmock.Hang(),
	} {
		t.Run(kind, func(t *testing.T) {
			t.Parallel()
			s := harness.Start(t, withFallback)
			s.Model.Script(response, modelmock.Text("from the spare"))
			sent := s.Bot.Say(owner, "hello")
			s.Await(sent, trace.Delivered)

			harness.Are(t, "replies", s.Bot.Texts(owner), "from the spare")
			harness.Are(t, "calls", modelsCalled(s), "model", "spare")
			harness.Contains(t, "trace", s.Await(sent, trace.Answered).Reason, "mock/spare in", "tried mock/model: "+kind)
		})
	}
}

func TestFailoverIgnoresTextAndRejections(t *testing.T) {
	t.Parallel()
	s := harness.Start(t, withFallback)
	s.Answer("bad", modelmock.Response{Status: http.StatusBadRequest})
	s.Bot.Ask(owner, "429 rate limit exceeded")
	s.Bot.Ask(owner, "bad")
	s.Bot.Ask(owner, "good")

	harness.Are(t, "calls", modelsCalled(s), "model", "model", "model")
	harness.Lacks(t, "status", s.Run("models", "status", "--json"), "cooldown")
}

func TestFailoverShowsNoImageToABlindModel(t *testing.T) {
	t.Parallel()
	s := harness.Start(t, withFallback, withVision)
	s.Model.Script(modelmock.Response{Status: http.StatusServiceUnavailable})
	last := requestFor(s, s.Bot.Photo(owner, "look", blankPNG(t, 2, 1)))

	harness.Are(t, "primary's images", imageWidths(s.Model.Requests()[0]), 2)
	harness.Equal(t, "fallback's images", len(last.Images()), 0)
	harness.Contains(t, "note", last.LastUserText(), "Not shown to you")
}

func TestFailoverEndsInOneLineAndBacksOff(t *testing.T) {
	t.Parallel()
	const messages = 12
	s := harness.Start(t, withFallback)
	s.Model.Handle(func(modelmock.Request) modelmock.Response { return modelmock.Response{Status: http.StatusUnauthorized} })
	for range messages {
		s.Bot.Ask(owner, "hello")
	}
	for _, line := range s.Bot.Texts(owner) {
		harness.Contains(t, "reply", line, "No answer from mock/model", "API key", "mock/spare (auth)")
		harness.Lacks(t, "reply", line, "\n")
	}
	if calls := len(s.Model.Requests()); calls < 6 || calls >= 2*messages {
		t.Errorf("%d calls, want three probes of each model and then a pause", calls)
	}
}

func TestAuthProfilesRotateWithoutARestart(t *testing.T) {
	t.Parallel()
	const revoked = "sk-revoked-0123456789"
	s := harness.New(t)
	delete(s.Env, "MODEL_KEY")
	s.WriteFile("agents/main/agent/auth-profiles.json", `{"profiles": {
		"mock:a": {"type": "api_key", "provider": "mock", "key": "`+revoked+`"},
		"mock:login": {"type": "oauth", "provider": "mock"}}}`)
	s.Start()
	s.Bot.Ask(owner, "one")

	set := s.Spawn("auth", "set", "--agent", "main", "--profile", "b", "mock")
	if _, err := io.WriteString(set.Stdin, modelmock.Key+"\r\n"); err != nil || set.Stdin.Close() != nil {
		t.Fatalf("give the key: %v", err)
	}
	shown := set.Succeed()
	s.Bot.Ask(owner, "two")
	s.Bot.Ask(owner, revoked+" "+modelmock.Key)

	replies := s.Bot.Texts(owner)
	harness.Contains(t, "first reply", replies[0], "denied access")
	harness.Are(t, "later replies", replies[1:], "re: two", "re: [redacted] [redacted]")
	harness.Contains(t, "status", s.Run("models", "status"), "profile mock:a of main", "(auth", "profile mock:b of main")
	harness.Contains(t, "profiles", s.Run("auth", "list"), "oauth profiles are not supported")
	shown += s.Run("auth", "list", "--json") + s.Run("models", "list", "--json") + s.Run("models", "status", "--json")
	harness.Lacks(t, "output", shown+s.Gateway.Stderr(), revoked, modelmock.Key)
}

func TestAModelWithNoNameIsExplained(t *testing.T) {
	t.Parallel()
	s := harness.Start(t, `{agents: {defaults: {model: "/"}}}`)
	harness.Contains(t, "reply", s.Bot.Ask(owner, "hello"), "write a model as provider/id")
}
