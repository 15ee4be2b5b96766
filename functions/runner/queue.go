package runner

import (
	"context"
	"slices"
	"time"

	"github.com/spiny-gateway/spiny/functions/runner/internal/prompt"
	"github.com/spiny-gateway/spiny/internal/channels"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/session"
)

const (
	// maxGathered bounds a turn's messages. Each takes up to three writes of one transaction.
	maxGathered = 20
	// lookAhead is how far into the mailbox a runner looks for them.
	lookAhead = 64
	// gatheredShare is the part of the context window that their text may fill, as a divisor.
	gatheredShare = 4
)

// queue returns the settings that apply to a message.
func (t *turn) queue(mail session.Mail) config.Queue {
	if standsAlone(mail) {
		return config.Queue{Mode: config.QueueFollowup}
	}
	return t.controls.Queue.Over(t.cfg.Queue(mail.Message.Origin.Channel))
}

// standsAlone reports whether mail needs an answer of its own: an order, mail that no person
// wrote, a message whose caller waits for the outcome, or one that its service shows as pending
// until it is answered.
func standsAlone(mail session.Mail) bool {
	m := mail.Message
	return mail.From != session.FromPerson || mail.Order != "" || m.Session != "" || m.ReplyTo.Ticket != "" && channels.Of(m.ReplyTo.Channel).TicketWaits
}

// companions returns the waiting mail that may share a turn with first. It passes over other
// destinations, but nothing overtakes an order or a message for its own destination.
func companions(first session.Mail, waiting []session.Waiting) []session.Waiting {
	var found []session.Waiting
	for _, w := range waiting {
		switch mail := w.Value; {
		case mail.From != session.FromPerson:
		case mail.Order == "" && !sameDestination(mail, first):
		case standsAlone(mail), first.Relay != nil, mail.Relay != nil, mail.Owner != first.Owner, mail.Stops != first.Stops:
			return found
		default:
			found = append(found, w)
		}
	}
	return found
}

func sameDestination(a, b session.Mail) bool {
	return a.Message.ReplyTo.Conversation() == b.Message.ReplyTo.Conversation()
}

// gather returns the oldest mail and what goes into its turn.
func (t *turn) gather(waiting []session.Waiting, queue config.Queue) []session.Waiting {
	first := waiting[0].Value
	more := companions(first, waiting[1:])
	if queue.Mode == config.QueueFollowup || queue.Mode == config.QueueSteer {
		more = burst(first.Message.ReceivedAt, more, queue.InboundDebounce)
	}
	return slices.Concat(waiting[:1], t.fitting([]session.Mail{first}, more))
}

// burst returns the leading mail that each came less than gap after the one before.
func burst(since time.Time, waiting []session.Waiting, gap time.Duration) []session.Waiting {
	for i, w := range waiting {
		at := w.Value.Message.ReceivedAt
		if at.Sub(since).Abs() >= gap {
			return waiting[:i]
		}
		since = at
	}
	return waiting
}

// fitting returns as much of more as there is room for beside the mail that a turn has.
func (t *turn) fitting(has []session.Mail, more []session.Waiting) []session.Waiting {
	if len(more) == 0 {
		return nil
	}
	tokens, files, window := 0, 0, t.controls.Apply(t.cfg, t.agent).Model.ContextWindow
	add := func(mail session.Mail) {
		tokens += estimateTokens(prompt.UserTurn(mail.Message, t.agent.TimeZone))
		files += len(filesOf(mail))
	}
	for _, mail := range has {
		add(mail)
	}
	for i, w := range more {
		add(w.Value)
		if len(has)+i >= maxGathered || tokens > window/gatheredShare || files > prompt.MaxAttachments {
			return more[:i]
		}
	}
	return more
}

// steer lets waiting mail join a turn that is using tools, in place of the calls not yet started.
func (t *turn) steer(ctx context.Context) (joined bool, err error) {
	first, last := *t.steps[0].Mail, t.steps[len(t.steps)-1]
	if t.queue(first).Mode != config.QueueSteer || last.Mail != nil || last.Attachment != nil {
		return false, nil
	}
	if t.lease.State().Turn.Acting != "" {
		return false, nil // a call that has begun gets its result first
	}
	waiting, err := t.sessions.Waiting(ctx, t.lease.Key(), lookAhead)
	more := companions(first, waiting)
	// Files get their share of the window when a turn begins, so they wait for the next.
	if i := slices.IndexFunc(more, func(w session.Waiting) bool { return len(filesOf(w.Value)) > 0 }); i >= 0 {
		more = more[:i]
	}
	if more = t.fitting(t.mail(), more); err != nil || len(more) == 0 {
		return false, err
	}
	if err := t.closeCalls(ctx, "Not run: a new message arrived first. Call it again if it is still wanted."); err != nil {
		return false, err
	}
	steps, deletes := t.take(more)
	for i, step := range steps {
		if err := t.journal(ctx, step, "", deletes[i]); err != nil {
			return false, err
		}
	}
	return true, nil
}
