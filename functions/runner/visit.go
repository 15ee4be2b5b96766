package runner

import (
	"context"
	"fmt"
	"time"

	"github.com/spiny-gateway/spiny/functions/runner/internal/prompt"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/outbox"
	"github.com/spiny-gateway/spiny/shared/session"
	"github.com/spiny-gateway/spiny/shared/transcript"
)

// maxAttempts is how often a turn may crash or fail without progress before it is set aside.
const maxAttempts = 5

// visit is one runner's stay in one session.
type visit struct {
	*Runner
	lease  *session.Lease
	budget budget
}

// run takes turns until the mailbox is empty, and returns how long the outbox must wait.
func (v *visit) run(ctx context.Context) (time.Duration, error) {
	var last *turn
	for {
		cfg, err := v.env.Config(ctx)
		if err != nil {
			return 0, err
		}
		t, err := v.next(ctx, cfg)
		switch {
		case err != nil:
			return 0, err
		case t == nil && last != nil:
			return last.outboxWait, nil
		case t == nil:
			return v.outbox(cfg).Flush(ctx)
		}
		if err := t.run(ctx); err != nil {
			return 0, fmt.Errorf("turn %d of %s: %w", v.lease.State().Turns, v.lease.Key(), err)
		}
		last = t
	}
}

// next resumes the open turn or begins one. It returns nil if there is nothing to do.
func (v *visit) next(ctx context.Context, cfg *config.Config) (*turn, error) {
	t := v.newTurn(cfg)
	if v.lease.State().Turn.Open() {
		// The attempt is counted before it is made, since a crash cannot count itself.
		err := v.lease.Update(ctx, func(s *session.State) { s.Turn.Attempts++ })
		if err == nil {
			t.steps, err = v.lease.Steps(ctx)
		}
		return t, err
	}
	waiting, err := v.sessions.Waiting(ctx, v.lease.Key(), 1)
	if err != nil || len(waiting) == 0 {
		return nil, err
	}
	if err := v.budget.check(); err != nil {
		return nil, err
	}
	mail := waiting[0].Value
	t.steps = []session.Step{{Mail: &mail, Event: transcript.Event{
		Role:      transcript.User,
		Content:   cfg.Redactor.Redact(prompt.UserTurn(mail.Message, t.agent.TimeZone)),
		Timestamp: mail.Message.ReceivedAt.UTC(),
		Source:    mail.Message.Key(),
	}}}
	return t, v.lease.Begin(ctx, waiting[0], t.steps[0])
}

// newTurn tolerates an agent that left the config while its mail waited, so the sender can be told.
func (v *visit) newTurn(cfg *config.Config) *turn {
	id := v.lease.Key().Agent()
	agent, known := cfg.Agent(id)
	if !known {
		agent = config.Agent{ID: id, TimeZone: time.UTC}
	}
	return &turn{visit: v, cfg: cfg, agent: agent, orphan: !known}
}

func (v *visit) outbox(cfg *config.Config) outbox.Outbox {
	return v.env.Outbox(cfg, string(v.lease.Key()), v.lease)
}
