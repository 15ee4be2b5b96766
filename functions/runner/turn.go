package runner

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/message"
	"github.com/spiny-gateway/spiny/shared/outbox"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/session"
	"github.com/spiny-gateway/spiny/shared/subagent"
	"github.com/spiny-gateway/spiny/shared/trace"
	"github.com/spiny-gateway/spiny/shared/transcript"
)

const setAsideNotice = "⚠️ I could not finish with your message after several tries, so I set it aside. Please send it again."

// turn is one or more messages on their way to an answer. All of its progress is in the journal.
type turn struct {
	*visit
	cfg    *config.Config
	agent  config.Agent
	orphan bool
	// child is set in a sub-agent's session, to its run as it was when this runner took up the turn.
	child *subagent.Run
	// controls is as it was when this runner took up the turn.
	controls session.Controls
	steps    []session.Step
	part     *transcript.Part
	tools    toolbox
	// draft is the answer being written, and live its message in the chat.
	draft draft
	live  *outbox.Preview
	// ownRoom, if set, is the tokens that an overflow has left for the turn's own events.
	ownRoom int
	// lastAnswer names the model that answered the last step.
	lastAnswer standIn
	// unbooked is the last model call, until it is in the ledger.
	unbooked *charge
	// began is when this runner took up the turn, by the clock of the trace.
	began time.Time
	// lastStep is when this runner last journalled a step, or took up the turn.
	lastStep time.Time
	// onceAnswered is written with the answer, unless the turn fails.
	onceAnswered []platform.Write
	// outboxWait is how long until the outbox can go on, if it could not send everything.
	outboxWait time.Duration
}

// message returns the turn's first message.
func (t *turn) message() message.Inbound { return t.steps[0].Mail.Message }

// run takes the turn from wherever its journal stands to its end.
func (t *turn) run(ctx context.Context) error {
	t.began = t.env.Now()
	defer t.book(ctx)
	if err := t.loadRun(ctx); err != nil {
		return err
	}
	if err := t.endStoppedJobs(ctx, t.controls.Stops); err != nil {
		return err
	}
	t.agent = t.controls.Apply(t.cfg, t.agent)
	t.applyJob()
	t.useBeatModel()
	t.applyWebhook()
	if t.lease.State().Turn.Attempts > maxAttempts && !t.stopped() {
		return t.setAside(ctx)
	}
	if t.lease.State().Turn.Result == "" {
		if err := t.endIfCapped(ctx, t.attend(ctx, t.converse)); err != nil {
			return err
		}
	}
	if err := t.flush(ctx); err != nil {
		return err
	}
	t.fireReset(ctx)
	if err := t.remember(ctx); err != nil {
		return err
	}
	if err := t.report(ctx); err != nil {
		return err
	}
	state := t.lease.State()
	outcome := session.Outcome{Result: state.Turn.Result, Transcript: state.Transcript.ID}
	for _, step := range t.steps {
		outcome.Usage = outcome.Usage.Plus(step.Event.Usage)
	}
	return t.lease.End(ctx, t.sessions.Conclude(t.message(), outcome)...)
}

// record journals the answer and puts its reply in the outbox, at once.
func (t *turn) record(ctx context.Context, a answer) error {
	a, err := t.judgeBeat(ctx, a)
	if err != nil {
		return err
	}
	a.event.Role, a.event.Timestamp = transcript.Assistant, t.env.Now().UTC()
	records := t.traceAll(a.step, a.reason)
	say := t.say
	if a.result != "" {
		say = t.sayLast
	}
	effects, err := say(ctx, t.lastWords(a.result, a.reply))
	if err != nil {
		return err
	}
	effects = append(effects, a.effects...)
	if a.result != "" && a.result != session.Failed {
		effects = append(effects, t.onceAnswered...)
	}
	if err := t.journal(ctx, session.Step{Event: a.event}, a.result, append(effects, writesOf(records)...)...); err != nil {
		return err
	}
	t.log(ctx, records)
	return nil
}

// setAside gives up on a turn without touching whatever keeps making it fail.
func (t *turn) setAside(ctx context.Context) error {
	reason := fmt.Sprintf("%d attempts ended in a crash or an error", maxAttempts)
	records := t.traceAll(trace.SetAside, reason)
	kept, err := t.sessions.PutAside(ctx, session.Aside{At: records[0].At, Session: t.lease.Key(), Reason: reason, Steps: t.steps})
	if err != nil {
		return err
	}
	if err := t.report(ctx); err != nil {
		return err
	}
	var effects []platform.Write
	if t.lease.State().Turn.Result == "" {
		if effects, err = t.sayLast(ctx, t.lastWords(session.Failed, setAsideNotice)); err != nil {
			return err
		}
	}
	outcome := session.Outcome{Result: cmp.Or(t.lease.State().Turn.Result, session.Failed)}
	effects = append(effects, t.sessions.Conclude(t.message(), outcome)...)
	if err := t.lease.End(ctx, append(append(effects, kept), writesOf(records)...)...); err != nil {
		return err
	}
	t.log(ctx, records)
	return t.flush(ctx)
}

// say returns the writes that send text, if there is any, to where the turn's message came from.
func (t *turn) say(ctx context.Context, text string) ([]platform.Write, error) {
	if text == "" || t.quiet() {
		return nil, nil
	}
	m, about := t.message(), t.answering()
	write, err := t.outbox(t.cfg).Prepare(ctx, outbox.Reply{To: m.ReplyTo, Markdown: text, About: about[0], Also: about[1:]})
	return []platform.Write{write}, err
}

func (t *turn) flush(ctx context.Context) (err error) {
	t.outboxWait, err = t.outbox(t.cfg).Flush(ctx)
	return err
}

func (t *turn) trace(step trace.Step, reason string) trace.Record {
	return trace.Record{
		At: t.env.Now(), Message: t.answering()[0], Session: t.lease.Key(),
		Step: step, Reason: t.cfg.Redactor.Redact(reason), Began: t.began,
	}
}
