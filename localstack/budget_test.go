//go:build emulator

package localstack

import (
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/shared/spend"
	"github.com/spiny-gateway/spiny/shared/trace"
)

var miser = declare(agent{id: "miser", config: `{spiny: {budget: {agents: {miser: {monthlyTokens: 1}}}}}`})

func TestASpendCapHoldsAndIsToldOnce(t *testing.T) {
	t.Parallel()
	s := use(t, miser)
	harness.Equal(t, "reply", s.Bot.Ask(owner, "within the cap"), "re: within the cap")
	harness.Contains(t, "notice", s.Bot.Ask(owner, "beyond the cap"), "monthly cap", "agent miser", "no known price")
	s.Await(s.Bot.Say(owner, "far beyond the cap"), trace.Capped)
	s.Wait("the turn to end", func() bool { return !s.Session(miser.dm(owner)).Turn.Open() })

	harness.Equal(t, "messages", len(s.Bot.Texts(owner)), 2)
	usage := harness.JSON[struct{ Total spend.Totals }](s.Spiny, "usage", "--stack", stackName, "--agent", "miser", "--json")
	harness.Equal(t, "model calls", usage.Total.Calls, 1)
}
