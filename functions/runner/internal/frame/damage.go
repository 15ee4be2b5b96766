package frame

import (
	"context"
	"errors"
	"slices"

	"github.com/spiny-gateway/spiny/shared/codec"
	"github.com/spiny-gateway/spiny/shared/message"
	"github.com/spiny-gateway/spiny/shared/outbox"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/session"
	"github.com/spiny-gateway/spiny/shared/trace"
)

const (
	damageNotice = "⚠️ Some of what I had stored for this conversation was damaged, so I set it aside. " +
		"If a message got no answer or a setting is gone, please send it again."

	// lastAttempt leaves two tries at setting a turn aside in the ordinary way, which needs its steps.
	lastAttempt = maxAttempts + 2
)

// errHopeless reports a turn that could not even be stopped or set aside.
var errHopeless = errors.New("every attempt ended in a crash or an error, those to give the turn up too")

func isBroken(err error) bool {
	return errors.Is(err, session.ErrBrokenJournal) || errors.Is(err, errHopeless)
}

// abandon gives up a turn without relying on anything that it has stored.
func (v *visit) abandon(ctx context.Context, box *mailbox, cause error) error {
	aside, err := v.lease.Salvage(ctx)
	if err != nil {
		return err
	}
	aside.Reason = box.rules.Config.Redactor.Redact(cause.Error())
	v.log.Error("setting a turn aside; see: spiny dlq", "err", cause)
	mail := steps(aside.Steps).mail()
	var first session.Mail
	if len(mail) > 0 {
		first = mail[0]
	}
	// Whoever waits for the turn has a time limit of its own, and must not hold the session up.
	switch err := v.frame.parts.Kinds.ReportLoss(ctx, box.scope(first)); {
	case errors.Is(err, platform.ErrOutage), errors.Is(err, codec.ErrNewer), ctx.Err() != nil:
		return errors.Join(err, ctx.Err())
	case err != nil:
		v.log.Error("cannot tell of a turn's end", "err", err)
	}
	var (
		keys    []message.Key
		effects []platform.Write
	)
	for _, m := range mail[:min(len(mail), dropsAtOnce)] {
		if key := m.Message.Key(); !slices.Contains(keys, key) {
			keys = append(keys, key)
			effects = append(effects, v.frame.sessions.Conclude(m.Message, session.Outcome{Result: session.Failed})...)
		}
	}
	told := isHeard(first)
	if told {
		notice, err := box.damageNotice(ctx, first.Message)
		if err != nil {
			return err
		}
		effects = append(effects, notice)
	}
	records := box.trace.each(keys, trace.SetAside, aside.Reason)
	if err := v.lease.Abandon(ctx, aside, told, slices.Concat(effects, writesOf(records))...); err != nil {
		return err
	}
	box.trace.logAll(ctx, records)
	return box.out.Flush(ctx)
}

// isHeard reports whether mail names a chat that should hear of damage. Work in the background is quiet
// only because its result comes by another way, which the damage may have cut.
func isHeard(mail session.Mail) bool {
	background := mail.From == session.FromParent || mail.From == session.FromSession || mail.From == session.FromCron
	return (background || !mail.Quiet) && mail.Message.ReplyTo.Chat != ""
}

// checkStrayJournal finds the steps of a turn whose head was rebuilt without it. It reads only after damage.
func (v *visit) checkStrayJournal(ctx context.Context) error {
	if state := v.lease.State(); !state.Untold || state.Turn.Open() {
		return nil
	}
	found, err := v.lease.Salvage(ctx)
	if err == nil && len(found.Steps)+len(found.Unreadable) > 0 {
		return session.ErrBrokenJournal
	}
	return err
}

// tellOfDamage says what is untold in the chat of the turn that has the given steps. Between turns
// there may be no chat to say it in, and it then waits for the next.
func (b *mailbox) tellOfDamage(ctx context.Context, taken steps) error {
	state := b.lease.State()
	about := session.Mail{Message: message.Inbound{ReplyTo: state.Chat}}
	if taken != nil {
		about = taken.first()
	}
	if !state.Untold || !isHeard(about) {
		return nil
	}
	notice, err := b.damageNotice(ctx, about.Message)
	if err != nil {
		return err
	}
	if err := b.lease.Update(ctx, func(s *session.State) { s.Untold = false }, notice); err != nil {
		return err
	}
	return b.out.Flush(ctx)
}

// damageNotice returns the write that tells a message's chat. It answers no message, and is prepared
// without the lease, as the router's notices are, so that no earlier stop ends it.
func (b *mailbox) damageNotice(ctx context.Context, m message.Inbound) (platform.Write, error) {
	notices, to := b.out.Outbox, m.ReplyTo
	notices.Fence, to.Quote, to.Ticket = nil, "", ""
	return notices.Prepare(ctx, outbox.Reply{To: to, Markdown: damageNotice, About: message.Key("damage/" + b.lease.Key())})
}
