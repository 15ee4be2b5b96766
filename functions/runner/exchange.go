package runner

import (
	"context"

	"github.com/spiny-gateway/spiny/functions/runner/internal/tool/sessions"
)

// maxPassedChars bounds what one session's answer adds to another's context.
const maxPassedChars = 16_000

// carryExchange moves on the talk between sessions that the turn belongs to, if there is one.
func (t *turn) carryExchange(ctx context.Context) error {
	at := t.steps[0].Mail.Exchange
	if at.ID == "" {
		return nil
	}
	result, words := t.ending()
	return sessions.Advance(ctx, t.env, at, sessions.Ending{Result: result, Text: cut(words, maxPassedChars)})
}
