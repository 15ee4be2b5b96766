package runner

import (
	"context"

	"github.com/spiny-gateway/spiny/shared/session"
)

// passOn gives the turn's message to the next agent of a sequential broadcast, if there is one.
func (t *turn) passOn(ctx context.Context) error {
	result, reply := t.ending()
	if result != session.Answered {
		reply = ""
	}
	return t.sessions.PassOn(ctx, t.lease.Key(), *t.steps[0].Mail, reply)
}

// passOnUnanswered does the same for mail that gets no turn in this session.
func (t *turn) passOnUnanswered(ctx context.Context, mail []session.Waiting) error {
	for _, w := range mail {
		if err := t.sessions.PassOn(ctx, t.lease.Key(), w.Value, ""); err != nil {
			return err
		}
	}
	return nil
}
