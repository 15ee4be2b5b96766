package frame_test

import (
	"context"
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/functions/runner/internal/turn"
	"github.com/spiny-gateway/spiny/functions/runner/internal/turntest"
	"github.com/spiny-gateway/spiny/internal/test/stagetest"
	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/transcript"
)

func TestWaitingForMemoryTakesNoneOfATurnsTimeOrAttempts(t *testing.T) {
	t.Parallel()
	const wait = 300 * time.Millisecond
	w := turntest.New(t)
	var began time.Time
	w.Loop = turntest.Loop(func(ctx context.Context, turned turn.Turn) (turn.Answer, error) {
		testkit.WaitsFor(t, turned.Memory, func() {
			claim := turned.Memory.Claim()
			defer claim.Release()
			if err := claim.Grow(ctx, 1<<20); err != nil {
				t.Error(err)
			}
		}, func() { time.Sleep(wait) })
		stagetest.Equal(t, "attempts", w.State(chat).Turn.Attempts, 1)
		err := turned.Journal.Ask(ctx, transcript.Event{Calls: []transcript.ToolCall{{ID: "1", Name: "any"}}}, "")
		if spent, most := turned.Agent.Timeout-turned.Journal.TimeLeft(), time.Since(began)-wait; spent > most {
			t.Errorf("the turn has spent %s, and worked for at most %s", spent, most)
		}
		return turn.Said("done", ""), err
	})
	began = time.Now()
	w.Ask("hello")
	w.WantSaid("done")
}
