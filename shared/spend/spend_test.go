package spend_test

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/message"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/spend"
	"github.com/spiny-gateway/spiny/shared/transcript"
)

var (
	noon    = time.Date(2026, time.March, 30, 12, 0, 0, 0, time.UTC)
	million = transcript.Usage{Input: 1e6}
)

func load(t *testing.T, budget string) (*config.Config, config.Report) {
	t.Helper()
	dir := t.TempDir()
	testkit.Must(t, os.WriteFile(filepath.Join(dir, "openclaw.json"), []byte(`{
		agents: {defaults: {model: "far/zeros"}, list: [{id: "a"}, {id: "ab"}]},
		models: {providers: {
			far: {baseUrl: "https://models.example", models: [
				{id: "dime", cost: {input: 0.1, output: 2, cacheWrite: 4}}, {id: "zeros", cost: {input: 0, output: 0}}]},
			near: {baseUrl: "http://127.0.0.1:1", models: [{id: "zeros", cost: {input: 0, output: 0}}]},
		}},
		spiny: {budget: `+budget+`}}`), 0o600))
	return config.Load(config.Options{StateDir: dir, Home: dir, Env: func(string) (string, bool) { return "", false }})
}

func TestPrices(t *testing.T) {
	cfg, _ := load(t, "{}")
	usage := transcript.Usage{Input: 1e6, Output: 2e6, CacheRead: 4e6, CacheWrite: 1e6}
	for name, want := range map[string]spend.Totals{
		"far/dime": {USD: 8.5}, "near/zeros": {}, "far/zeros": {UnpricedTokens: 8e6}, "near/other": {UnpricedTokens: 8e6},
		"anthropic/claude-haiku-4-5-20251001": {USD: 12.65},
	} {
		m, _ := cfg.ResolveModel(name)
		want.Calls, want.Usage = 1, usage
		if diff := cmp.Diff(want, spend.Of(cfg, m, usage)); diff != "" {
			t.Errorf("%s (-want +got):\n%s", name, diff)
		}
	}
}

func TestNoCallIsLostAmongManyProcesses(t *testing.T) {
	p := testkit.Platform(t)
	var turns sync.WaitGroup
	for range 100 {
		turns.Go(func() {
			for day := range 3 {
				if err := spend.NewLedger(p).Record(t.Context(), noon.AddDate(0, 0, day), "a", "m", spend.Totals{Calls: 1}); err != nil {
					t.Error(err)
				}
			}
		})
	}
	turns.Wait()
	rows, err := spend.NewLedger(p).Rows(t.Context(), noon, noon.AddDate(0, 0, 2))
	testkit.Must(t, err)
	got := spend.Group(rows, func(r spend.Row) spend.Row { return spend.Row{Day: r.Day[:7]} })
	want := []spend.Row{{Day: "2026-03", Totals: spend.Totals{Calls: 200}}, {Day: "2026-04", Totals: spend.Totals{Calls: 100}}}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

func TestCaps(t *testing.T) {
	// Agents a and ab try in turn, 20 times a day, from 30 March to 1 April.
	for _, c := range []struct {
		budget, model string
		calls         [3]int
		says          string
	}{
		{`{dailyUsd: 1}`, "far/dime", [3]int{10, 10, 10}, "daily cap of $1 for all agents"},
		{`{dailyUsd: 1, monthlyUsd: 1.5}`, "far/dime", [3]int{10, 5, 10}, "monthly cap of $1.5 for all agents"},
		{`{perAgent: {dailyUsd: 0.2}, agents: {ab: {dailyUsd: 0.5}}}`, "far/dime", [3]int{7, 7, 7}, "spiny.budget.agents.ab.dailyUsd"},
		{`{perAgent: {monthlyUsd: 0.3}, agents: {a: {dailyUsd: 9}}}`, "far/dime", [3]int{6, 0, 6}, "for agent a is reached"},
		{`{dailyUsd: 30}`, "far/zeros", [3]int{3, 3, 3}, "far/zeros has no known price"},
		{`{dailyUsd: 30, dailyTokens: 1e6}`, "far/zeros", [3]int{1, 1, 1}, "1000000 tokens"},
		{`{dailyUsd: 0}`, "far/dime", [3]int{}, "until 31 March 00:00 UTC"},
		{`{dailyUsd: 0}`, "near/zeros", [3]int{20, 20, 20}, ""},
	} {
		t.Run(c.budget+c.model, func(t *testing.T) {
			cfg, report := load(t, c.budget)
			testkit.Must(t, report.Err())
			m, _ := cfg.ResolveModel(c.model)
			ledger, said := spend.NewLedger(testkit.Platform(t)), ""
			var calls [3]int
			for n := range 60 {
				now, agent := noon.AddDate(0, 0, n/20), []ids.Agent{"a", "ab"}[n%2]
				err := ledger.Check(t.Context(), now, cfg, agent, m)
				if _, capped := errors.AsType[*spend.CapError](err); capped {
					said += err.Error()
					continue
				}
				testkit.Must(t, err)
				testkit.Must(t, ledger.Record(t.Context(), now, agent, m.Ref(), spend.Of(cfg, m, million)))
				calls[n/20]++
			}
			if calls != c.calls || !strings.Contains(said, c.says) {
				t.Errorf("calls = %v, want %v; want %q in %q", calls, c.calls, c.says, said)
			}
		})
	}
}

func TestWithoutACapNothingIsRead(t *testing.T) {
	cfg, _ := load(t, "{}")
	testkit.Must(t, spend.NewLedger(platform.Platform{}).Check(t.Context(), noon, cfg, "a", cfg.Agents[0].Model))
}

func TestAChatIsToldOnceInAPeriod(t *testing.T) {
	p := testkit.Platform(t)
	tell := func(chat ids.Chat, day int) bool {
		told, due, err := spend.NewLedger(p).Notice(t.Context(), message.Address{Chat: chat}, &spend.CapError{Until: noon.AddDate(0, 0, day)})
		testkit.Must(t, err)
		if due {
			testkit.Must(t, p.Table.Write(t.Context(), told))
		}
		return due
	}
	if got := [...]bool{tell("x", 0), tell("x", 0), tell("y", 0), tell("x", 1)}; got != [...]bool{true, false, true, true} {
		t.Errorf("told: %v", got)
	}
}

func TestABadCapIsAnError(t *testing.T) {
	for _, budget := range []string{`5`, `{dailyUsd: "$5"}`, `{monthlyUsd: -1}`, `{perAgent: {dailyTokens: NaN}}`, `{agents: {a: 5}}`} {
		if cfg, _ := load(t, budget); cfg != nil {
			t.Errorf("%s was accepted", budget)
		}
	}
}
