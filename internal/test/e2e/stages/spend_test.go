package stages

import (
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/spend"
)

// The first read after the model's answer is that of the tally, and the first write journals the answer.
func TestTroubleWithTheLedgerCostsNeitherTheAnswerNorItsCount(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		at    call
		fault fault
		// rivals is how many calls another process counts just then.
		rivals int
	}{
		"another process takes the tally": {at: callTableWrite, rivals: 10},
		"the tally cannot be read":        {at: callTableRead, fault: fault{fails: true}},
		"the write's answer is lost":      {at: callTableWrite, fault: fault{fails: true, applied: true}},
		"a crash follows the write":       {at: callTableWrite, fault: fault{fails: true, applied: true, fatal: true}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			w := newWorld(t)
			ledger, now := spend.NewLedger(w.Store().Platform()), w.clock.now().In(w.Config().Budget.Zone)
			first, answered, struck := w.worker(), false, false
			first.choose = func(next call) fault {
				if answered = answered || next == callModel; !answered || struck || next != c.at {
					return fault{}
				}
				if struck = true; c.rivals > 0 {
					testkit.Must(t, ledger.Record(t.Context(), now, "main", "rival", spend.Totals{Calls: c.rivals}))
				}
				return c.fault
			}
			first.say(owner, "hello")
			first.drain()
			w.worker().drain()

			harness.Equal(t, "struck", struck, true)
			harness.Are(t, "replies", w.Bot.Texts(owner), "re: hello")
			harness.Are(t, "model requests", w.Asked(), "hello")
			rows, err := ledger.Rows(t.Context(), now, w.clock.now().In(now.Location()))
			testkit.Must(t, err)
			counted := 0
			for _, row := range rows {
				counted += row.Calls
			}
			harness.Equal(t, "calls counted", counted, 1+c.rivals)
		})
	}
}
