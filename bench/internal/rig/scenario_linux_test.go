package rig

import (
	"os"
	"strings"
	"testing"
)

func runCareless(t *testing.T, mode, name string, flags ...string) Result {
	t.Helper()
	o, err := Parse(name, append([]string{"-env", mode, "-dir", t.TempDir(), "-idle", "0", "-timeout", "5m"}, flags...))
	if err != nil {
		t.Fatal(err)
	}
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	o.Command = []string{self}
	if err := o.UseFreePorts(t.Context()); err != nil {
		t.Fatal(err)
	}
	res := Run(t.Context(), o)
	t.Logf("%s: %+v", name, res)
	return res
}

func TestCalmScenariosLoseNothing(t *testing.T) {
	for name, acked := range map[string]int{"startup": 4, "latency": 6, "load": 51, "waiting": 51} {
		res := runCareless(t, direct, name, "-chats", "10", "-messages", "5", "-hold", "0")
		if got := res.Tally; res.Error != "" || got.Acked != acked || got.Replies != acked || got.Lost != 0 || got.Duplicated != 0 {
			t.Errorf("%s: want %d messages answered once each", name, acked)
		}
	}
}

func TestCrashCatchesLoss(t *testing.T) {
	// The kill comes after the first answer, with 20 s of work still in memory.
	res := runCareless(t, queued, "crash", "-rounds", "1", "-gap", "0", "-quiet", "1s")
	if res.Error != "" || res.Tally.Lost == 0 || !res.Kills[0].MidFlight {
		t.Error("want messages lost to a kill in mid-turn")
	}
}

func TestRandomKillsCatchLossAndFollowTheSeed(t *testing.T) {
	instant := func(seed string) float64 {
		// The messages wait in memory from the round's first moments to its end.
		res := runCareless(t, queued, "crash", "-kill", "random", "-seed", seed,
			"-rounds", "1", "-chats", "2", "-gap", "0", "-delay", "200ms", "-quiet", "2s")
		if res.Error != "" || len(res.Kills) != 1 {
			t.Fatal("want one kill")
		}
		if kill := res.Kills[0]; kill.UnansweredAtKill > 1 && res.Tally.Lost == 0 || kill.Instant <= 0 || kill.Instant >= 1 {
			t.Error("want a kill within the round, which loses what was unanswered")
		}
		return res.Kills[0].Instant
	}
	if first := instant("1"); instant("1") != first || instant("2") == first {
		t.Error("want the same instant from the same seed, and another from another")
	}
}

func TestRedeliverCatchesDuplicates(t *testing.T) {
	if res := runCareless(t, direct, "redeliver", "-delay", "0"); res.Error != "" || res.Tally.Duplicated != 4 {
		t.Error("want a duplicate in each of the four situations")
	}
}

func TestSessionsCatchesForgetting(t *testing.T) {
	res := runCareless(t, direct, "sessions", "-sizes", "0,7,20", "-chats", "3", "-messages", "1")
	if res.Error != "" || len(res.Sizes) != 3 || res.Sizes[2].Sessions != 20 || res.Sizes[2].IdleRSSMiB == 0 {
		t.Fatal("want three measured sizes")
	}
	// 20 stored chats, a warm-up and a measured turn at each size, and the return to the oldest chat.
	if res.Tally.Replies != 20+3*2+1 {
		t.Errorf("%d replies, want 27", res.Tally.Replies)
	}
	if res.Model.HistoryMissing != 3 {
		t.Error("want the history missed after both restarts and in the oldest chat")
	}
}

func TestBindingsCatchesWrongRoute(t *testing.T) {
	if res := runCareless(t, direct, "bindings", "-bindings", "3", "-messages", "1"); !strings.Contains(res.Error, "not routed") {
		t.Error("want an error about the route")
	}
}

func TestWaitingCatchesALimit(t *testing.T) {
	res := runCareless(t, queued, "waiting", "-chats", "3", "-hold", "0", "-quiet", "200ms")
	if !strings.Contains(res.Error, "of 3 turns waited") {
		t.Error("want an error about how few turns waited")
	}
}
