//go:build emulator

package localstack

import (
	"slices"
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/shared/trace"
)

var dozer = declare(agent{id: "dozer"})

// Not parallel: the held answer takes up the emulator's only runner.
func TestStopCommandEndsAHungModelCall(t *testing.T) {
	s := use(t, dozer)
	harness.Contains(t, "menu", s.Bot.Ask(owner, "/help"), "/stop")
	defer s.Hold("sleep for ever")()
	hung := s.Bot.Say(owner, "sleep for ever")
	s.Wait("the model call", func() bool { return slices.Contains(s.Asked(), "sleep for ever") })
	harness.Contains(t, "status", s.Bot.Ask(owner, "/status"), "Turn: running")

	s.Bot.Say(owner, "/stop")
	s.Bot.WaitText("Stopped.")
	s.Await(hung, trace.Stopped)
	harness.Equal(t, "next reply", s.Bot.Ask(owner, "awake again"), "re: awake again")
}
