// Package loop is Spiny's own agent loop: a model and its tools take turns until there is an answer.
// It decides what the model is shown and which calls run, and keeps all progress in the [turn.Turn].
package loop

import (
	"context"
	"time"

	"github.com/spiny-gateway/spiny/functions/runner/internal/failover"
	"github.com/spiny-gateway/spiny/functions/runner/internal/model"
	"github.com/spiny-gateway/spiny/functions/runner/internal/turn"
	"github.com/spiny-gateway/spiny/shared/auth"
	"github.com/spiny-gateway/spiny/shared/transcript"
)

// maxModelSteps bounds a turn's model calls. The last is asked to answer without tools.
const maxModelSteps = 50

// Loop implements [turn.Loop].
type Loop struct {
	Models *model.Client
	Keys   *auth.Keyring
	// Now is the clock by which keys cool down.
	Now func() time.Time
}

// Answer implements [turn.Loop]. Each pass begins from the journal, so a resumed turn needs no path
// of its own.
func (l *Loop) Answer(ctx context.Context, t turn.Turn) (turn.Answer, error) {
	w := newWindow(t, l.caller(t))
	for {
		if err := runCalls(ctx, t); err != nil {
			return turn.Answer{}, err
		}
		step, err := nextStep(ctx, t, w)
		if err != nil || len(step.Event.Calls) == 0 {
			return step, err
		}
		if err := t.Journal.Ask(ctx, step.Event, step.Reason); err != nil {
			return turn.Answer{}, err
		}
		if _, err := t.Journal.Yield(ctx); err != nil {
			return turn.Answer{}, err
		}
	}
}

func (l *Loop) caller(t turn.Turn) *failover.Caller {
	return &failover.Caller{Models: l.Models, Keys: l.Keys, Config: t.Config, Meter: t.Meter, Now: l.Now, Log: t.Log}
}

// mustAnswer reports whether the model has had its share of tools.
func mustAnswer(events []transcript.Event) bool {
	steps, refused := 0, 0
	for _, e := range events {
		if e.Role == transcript.Assistant {
			steps++
		}
		if e.IsError && e.Content == repeatedResult {
			refused++
		}
	}
	return steps >= maxModelSteps-1 || refused >= maxRepeats
}
