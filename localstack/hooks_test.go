//go:build emulator

package localstack

import (
	"net/http"
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/trace"
)

const hookToken = "a-token-for-the-hooks-alone"

var angler = declare(agent{id: "angler", config: `{hooks: {enabled: true, token: "` + hookToken + `", allowedAgentIds: ["angler"]}}`})

func TestHookRunsOnceAndReportsToItsChat(t *testing.T) {
	t.Parallel()
	s := use(t, angler)
	url, body := s.URL+"/hooks/agent", `{"message": "a bite", "agentId": "angler", "channel": "telegram", "to": "1001"}`
	harness.Equal(t, "status", harness.PostHook(t, url, body, "X-Openclaw-Token: wrong").Status, http.StatusUnauthorized)

	s.Bot.Ask(owner, "cast") // a bot cannot write first
	headers := []string{"X-Openclaw-Token: " + hookToken, "Idempotency-Key: bite"}
	first := harness.PostHook(t, url, body, headers...)
	harness.Equal(t, "status", first.Status, http.StatusOK)
	harness.Equal(t, "the repeat", harness.PostHook(t, url, body, headers...), first)
	s.Await(first.Key(), trace.Delivered)

	key := ids.NewSession(angler.id, "hook", first.RunID)
	harness.Equal(t, "events", len(s.Dialogue(key)), 2)
	harness.Contains(t, "turn", s.Transcript(key)[0].Content, "<<<UNTRUSTED", "a bite")
	harness.Equal(t, "messages in the chat", len(s.Bot.Texts(owner)), 2)
}
