package e2e

import (
	"slices"
	"strings"
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/internal/test/mock/modelmock"
	"github.com/spiny-gateway/spiny/shared/transcript"
)

func TestSessionsSendChainThroughSubagentsEnds(t *testing.T) {
	t.Parallel()
	s := harness.Start(t, homeAndWork, crossing)
	s.Use("ping", modelmock.Call{Name: "sessions_spawn", Arguments: `{"task": "count"}`})
	s.Use("re: count", sendTo(workMain, "pong", 0))
	s.Use("pong", sendTo(harness.DM(owner), "ping", 0))
	s.Bot.Say(owner, "ping")
	s.Wait("a send to be refused", func() bool {
		if laps := len(slices.DeleteFunc(s.Asked(), func(said string) bool { return said != "count" })); laps > 3 {
			t.Fatalf("%d sub-agents were spawned, want 3", laps)
		}
		return slices.ContainsFunc(s.Transcript(harness.DM(owner)), func(e transcript.Event) bool {
			return strings.Contains(e.Content, "the limit is 4")
		})
	})
}
