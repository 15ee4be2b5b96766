package runner

import (
	"context"
	"errors"

	"github.com/spiny-gateway/spiny/functions/runner/internal/model"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/session"
	"github.com/spiny-gateway/spiny/shared/spend"
	"github.com/spiny-gateway/spiny/shared/trace"
)

// callMetered calls a model unless a cap forbids it, which gives a [*spend.CapError], and notes what
// the call used. Only a [*model.Error] lets a failover go on.
func (t *turn) callMetered(ctx context.Context, m config.Model, req model.Request) (model.Reply, error) {
	t.book(ctx)
	if err := t.ledger.Check(ctx, t.env.Now().In(t.cfg.Budget.Zone), t.cfg, t.agent.ID, m); err != nil {
		return model.Reply{}, err
	}
	if err := ctx.Err(); err != nil {
		return model.Reply{}, err
	}
	reply, err := t.models.Complete(ctx, m, req)
	// A call that was abandoned is billed all the same; one that the provider failed is not.
	if err != nil && (ctx.Err() == nil || errors.Is(context.Cause(ctx), errNoFirstByte)) {
		return reply, err
	}
	estimated := reply.Usage.Tokens() == 0
	if estimated {
		reply.Usage = estimateUsage(req, reply)
	}
	call := spend.Of(t.cfg, m, reply.Usage)
	if estimated {
		call.EstimatedCalls = 1
	}
	t.lease.Charge(call.Usage, call.USD, call.UnpricedTokens == 0)
	t.unbooked = &charge{model: m.Ref(), totals: call}
	return reply, err
}

// charge is what one model call used.
type charge struct {
	model  string
	totals spend.Totals
}

// bookWith makes a write, and adds the last call to the ledger in it if that saves a sync. It does
// not where runners are separate processes, whose journals would then race for one tally.
func (t *turn) bookWith(ctx context.Context, write spend.Writer) error {
	c := t.unbooked
	if c == nil || !t.env.Platform.Traits().OneProcess {
		return write(ctx)
	}
	var (
		tried   bool
		written error
	)
	err := t.ledger.RecordWith(ctx, t.env.Now().In(t.cfg.Budget.Zone), t.agent.ID, c.model, c.totals,
		func(ctx context.Context, spent ...platform.Write) error {
			tried, written = true, write(ctx, spent...)
			return written
		})
	if err == nil {
		t.unbooked = nil
	}
	if !tried || errors.Is(written, platform.ErrConflict) {
		return write(ctx) // Trouble with the ledger must not cost the answer.
	}
	return written
}

// book adds the last call to the ledger. It waits until the answer is journalled and never fails
// the turn, since losing the answer would pay for it twice.
func (t *turn) book(ctx context.Context) {
	c := t.unbooked
	if c == nil {
		return
	}
	t.unbooked = nil
	if err := t.ledger.Record(ctx, t.env.Now().In(t.cfg.Budget.Zone), t.agent.ID, c.model, c.totals); err != nil {
		t.env.Log.Error("a model call is missing from the spend", "session", t.lease.Key(), "usd", c.totals.USD, "err", err)
	}
}

// endIfCapped ends the turn if err is a cap's, and otherwise returns err. A chat is told once in
// a period; the terminal waits for a reply, and is always told.
func (t *turn) endIfCapped(ctx context.Context, err error) error {
	reached, capped := errors.AsType[*spend.CapError](err)
	if !capped {
		return err
	}
	a := failure(reached.Error(), reached.Error())
	a.step = trace.Capped
	to, from := t.message().ReplyTo, t.steps[0].Mail.From
	if to.Channel != ids.Terminal && !t.quiet() && (from == session.FromPerson || from == session.FromHook) {
		switch told, due, err := t.ledger.Notice(ctx, to, reached); {
		case err != nil:
			return err
		case due:
			a.effects = append(a.effects, told)
		default:
			a.reply = ""
		}
	}
	return t.record(ctx, a)
}
