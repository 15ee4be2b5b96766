//go:build rig

package main

import (
	"encoding/json"
	"maps"
	"os"
	"slices"
	"strconv"
	"testing"

	"github.com/spiny-gateway/spiny/bench/internal/rig"
)

// playSpiny runs a scenario on the real binary. These tests judge tallies, never times.
func playSpiny(t *testing.T, scenario string, flags ...string) rig.Result {
	t.Helper()
	t.Parallel()
	binary := os.Getenv("SPINY_BINARY")
	if binary == "" {
		t.Fatal("SPINY_BINARY is not set; run `make test-rig`")
	}
	res := play(t.Context(), []string{binary, "gateway"}, scenario, append([]string{"-dir", t.TempDir(), "-idle", "1s", "-timeout", "4m"}, flags...))
	line, _ := json.Marshal(res)
	t.Logf("%s", line)
	return res
}

func requireClean(t *testing.T, res rig.Result) {
	t.Helper()
	if faults := res.Faults(); len(faults) > 0 {
		t.Fatal(faults)
	}
}

func TestSpinyLosesNothingToKills(t *testing.T) {
	const rounds = 10
	res := playSpiny(t, "crash", "-rounds", strconv.Itoa(rounds))
	res.Tally.Duplicated = 0 // A kill between a send and its record may repeat a reply.
	requireClean(t, res)
	if len(res.Kills) != rounds {
		t.Errorf("%d kills, want %d", len(res.Kills), rounds)
	}
	for i, kill := range res.Kills {
		if !kill.MidFlight {
			t.Errorf("kill %d did not come in mid-turn", i+1)
		}
	}
}

func TestSpinyLosesNothingToKillsAtRandom(t *testing.T) {
	const rounds, chats = 20, 10
	res := playSpiny(t, "crash", "-kill", "random", "-rounds", strconv.Itoa(rounds), "-chats", strconv.Itoa(chats),
		"-lockstep", "-gap", "0", "-delay", "20ms")
	if res.Tally.Duplicated <= rounds*chats {
		res.Tally.Duplicated = 0 // A kill may repeat the one reply that each chat has on its way.
	}
	requireClean(t, res)
	if len(res.Kills) != rounds || !slices.ContainsFunc(res.Kills, func(kill rig.Kill) bool { return kill.MidFlight }) {
		t.Errorf("want %d kills, and some in mid-turn", rounds)
	}
}

func TestSpinyAnswersRedeliveriesOnce(t *testing.T) {
	res := playSpiny(t, "redeliver", "-idle", "3s")
	requireClean(t, res)
	if want := map[string]int{"concurrent": 1, "after_answer": 1, "after_clean_restart": 1, "after_kill": 1}; !maps.Equal(res.Answers, want) {
		t.Errorf("answers = %v, want %v", res.Answers, want)
	}
}

func TestSpinyUnderLoad(t *testing.T) { requireClean(t, playSpiny(t, "load")) }

func TestSpinyHoldsAThousandTurns(t *testing.T) {
	requireClean(t, playSpiny(t, "waiting", "-hold", "1s"))
}

func TestSpinyFindsTheLastOfManyBindings(t *testing.T) {
	requireClean(t, playSpiny(t, "bindings", "-messages", "2"))
}
