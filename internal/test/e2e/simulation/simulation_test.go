package simulation

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

// Without flags the tests take a small sample. The Makefile has the fuller runs.
var (
	firstSeed = flag.Uint64("seed", 1, "the first seed")
	seeds     = flag.Uint64("seeds", 1, "how many seeds to sweep each scenario with")
	crashes   = flag.Float64("crashes", 0.01, "the share of all possible crashes to try")
	others    = flag.Float64("others", 0.01, "the share of all other possible faults to try")
	storms    = flag.Int("storms", 2, "how many runs with several faults to try, for each scenario and seed")

	replayed       = flag.String("scenario", scenarios[0].name, "the scenario to replay")
	replayedFaults = plan{}
)

func init() {
	flag.Var(replayedFaults, "faults", "the faults to replay, such as 12:crash-after,30:slow")
}

const (
	// A storm has this many faults, which is one less than the attempts that a turn gets.
	stormFaults = 4
	// maxReports keeps one flaw from filling the screen.
	maxReports = 5
)

// calibrate runs a scenario without faults, and returns its calls and the experiment to vary.
func calibrate(t *testing.T, s scenario, seed uint64) (experiment, []*call) {
	t.Helper()
	e := experiment{scenario: s, seed: seed}
	o := e.run(t)
	if len(o.objections) > 0 {
		t.Fatalf("without any fault: %v\n%s", o.objections, strings.Join(o.log, "\n"))
	}
	e.usual = o.cost
	return e, o.calls
}

// singleFaults returns a plan for every fault that suits each of the calls.
func singleFaults(calls []*call) (plans []plan) {
	for i, c := range calls {
		for _, f := range c.effect.faults() {
			plans = append(plans, plan{i + 1: f})
		}
	}
	return plans
}

// storm returns faults that follow each other closely, so that later ones strike the recovery.
func storm(random *rand.Rand, calls int) plan {
	p, kinds := plan{}, writes.faults()
	for n := 1 + random.IntN(calls); len(p) < stormFaults; n += 1 + random.IntN(20) {
		p[n] = kinds[random.IntN(len(kinds))]
	}
	return p
}

func TestPromisesHoldWhateverGoesWrong(t *testing.T) {
	t.Parallel()
	for seed := *firstSeed; seed < *firstSeed+*seeds; seed++ {
		for _, s := range scenarios {
			t.Run(fmt.Sprint(s.name, "/", seed), func(t *testing.T) {
				t.Parallel()
				sweep(t, s, seed)
			})
		}
	}
}

func sweep(t *testing.T, s scenario, seed uint64) {
	e, calls := calibrate(t, s, seed)
	random := rand.New(rand.NewPCG(seed, 1))
	plans := slices.DeleteFunc(singleFaults(calls), func(p plan) bool {
		if strings.Contains(p.String(), "crash") {
			return random.Float64() >= *crashes
		}
		return random.Float64() >= *others
	})
	for range *storms {
		plans = append(plans, storm(random, len(calls)))
	}
	reports := 0
	for _, e.plan = range plans {
		if o := e.run(t); len(o.objections) > 0 {
			t.Errorf("%v\nreplay with: %s", o.objections, e)
			if reports++; reports == maxReports {
				t.FailNow()
			}
		}
	}
	t.Logf("%d calls, %d runs", len(calls), len(plans))
}

// TestReplay prints every call of one run, with -v or when it fails.
func TestReplay(t *testing.T) {
	t.Parallel()
	e, _ := calibrate(t, scenarioNamed(t, *replayed), *firstSeed)
	e.plan = replayedFaults
	o := e.run(t)
	if len(replayedFaults) > 0 || *replayed != scenarios[0].name {
		t.Log("\n" + strings.Join(o.log, "\n"))
	}
	for _, objection := range o.objections {
		t.Error(objection)
	}
}

func scenarioNamed(t *testing.T, name string) scenario {
	t.Helper()
	i := slices.IndexFunc(scenarios, func(s scenario) bool { return s.name == name })
	if i < 0 {
		t.Fatalf("there is no scenario %q", name)
	}
	return scenarios[i]
}

func TestASeedDecidesEveryCall(t *testing.T) {
	t.Parallel()
	for _, s := range scenarios {
		t.Run(s.name, func(t *testing.T) {
			t.Parallel()
			e := experiment{scenario: s, seed: *firstSeed, plan: storm(rand.New(rand.NewPCG(*firstSeed, 2)), 50)}
			first := e.run(t).log
			if diff := cmp.Diff(first, e.run(t).log); diff != "" {
				t.Errorf("two runs of %s differ:\n%s", e, diff)
			}
			if e.seed++; slices.Equal(first, e.run(t).log) {
				t.Error("another seed gives the same order of calls")
			}
		})
	}
}
