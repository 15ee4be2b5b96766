package e2e

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/message"
	"github.com/spiny-gateway/spiny/shared/trace"
	"github.com/spiny-gateway/spiny/shared/trace/story"
)

func TestTraceFollowsAMessageToItsEnd(t *testing.T) {
	t.Parallel()
	s := harness.Start(t, `{channels: {telegram: {dmPolicy: "allowlist", allowFrom: [1001]}}}`)
	tell := func(m message.Key) story.Story {
		var found story.Result
		testkit.Must(t, json.Unmarshal([]byte(s.Run("trace", "--json", "--message", string(m))), &found))
		if len(found.Messages) != 1 {
			t.Fatalf("stories of %s: %+v", m, found)
		}
		return found.Messages[0]
	}
	release := s.Hold("private one")
	first := s.Bot.Say(owner, "private one")
	s.Model.WaitRequests(1)
	second := s.Bot.Say(owner, "private two")
	s.Await(second, trace.Routed)
	harness.Equal(t, "the first", tell(first).State, story.Running)
	harness.Contains(t, "the second", tell(second).Summary, "Waiting behind")

	release()
	s.Await(second, trace.Delivered)
	var names []string
	for _, step := range tell(second).Steps {
		names = append(names, step.Name)
	}
	harness.Are(t, "steps", names, "received", "access", "mention", "binding", "wait", "model", "delivery")

	s.Await(s.Bot.Say(stranger, "private three"), trace.Refused)
	s.Run("agent", "--message", "private four")
	out := s.Run("trace")
	harness.Contains(t, "output", out, "Refused: ", "What to do: ", "allowFrom")
	harness.Equal(t, "replies", strings.Count(out, "Replied."), 3)
	harness.Equal(t, "holds what was said", strings.Contains(out, "private"), false)
}
