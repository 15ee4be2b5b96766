package router

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/spiny-gateway/spiny/shared/command"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/message"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/sandbox"
	"github.com/spiny-gateway/spiny/shared/session"
)

func (q *request) stop(ctx context.Context) (decision, error) {
	state, waiting, err := q.sessions.Peek(ctx, q.key)
	if err != nil {
		return decision{}, err
	}
	d, err := q.cascade(ctx)
	if err != nil {
		return decision{}, err
	}
	jobs, err := sandbox.Jobs{Platform: q.env.Platform, Session: q.key}.List(ctx)
	if err != nil {
		return decision{}, err
	}
	replies := q.outbox(q.cfg, string(q.key))
	replying, err := replies.Line(q.message.ReplyTo).Pending(ctx)
	if err != nil {
		return decision{}, err
	}
	busy := state.Turn.Open() || waiting > 0 || len(d.cancel) > 0 || slices.ContainsFunc(jobs, sandbox.Record.MayRun)
	var endReplies platform.Write
	// The stop counts even when nothing runs, since it ends an exchange whose message is with another session.
	stop, err := q.sessions.Stop(ctx, q.key, func(c *session.Controls) {
		endReplies = replies.Stop(q.stoppedChat(), c.Stops)
		if busy && q.cfg.EventHooks.Enabled {
			c.LastStop = session.StopCommand{Number: c.Stops, Message: q.message.Key()}
		}
	})
	d.notice, d.effects, d.ring = strings.TrimSpace("Stopped. "+d.notice), []platform.Write{stop, endReplies}, busy
	switch {
	case !busy && !replying:
		d.notice = "Nothing is running."
	case waiting > 0:
		d.notice += fmt.Sprintf(" Waiting messages dropped: %d.", waiting)
	}
	return d, err
}

// stoppedChat is the chat whose unsent replies a stop ends. The other chats of a shared session are
// spared, unless the stop names the session.
func (q *request) stoppedChat() message.Address {
	if q.message.Session != "" {
		return message.Address{}
	}
	return q.message.ReplyTo
}

func (q *request) renew(ctx context.Context) (decision, error) {
	word, rest := command.Word(q.Text)
	if !q.namesModel(word) {
		return q.reset(ctx)
	}
	chosen, err := q.cfg.ChooseModel(q.agent, word)
	if err != nil {
		return q.badModel(err)
	}
	return q.restart(ctx, rest, func(c *session.Controls) { c.Model = chosen.Ref() })
}

// namesModel tells a model from the first word of a message, though any word could be a model's id.
func (q *request) namesModel(word string) bool {
	if word == "" {
		return false
	}
	m, _ := q.cfg.ResolveModel(word) // whether it can be used is asked later
	return strings.Contains(word, "/") && m.API != "" ||
		slices.Contains(q.cfg.Aliases(m), strings.ToLower(word)) ||
		slices.ContainsFunc(q.cfg.Choices(q.agent), func(c config.Model) bool { return c.Ref() == m.Ref() })
}

func (q *request) reset(ctx context.Context) (decision, error) { return q.restart(ctx, q.Text) }

// restart stops first, so that the reset does not wait behind a turn that hangs.
func (q *request) restart(ctx context.Context, text string, also ...func(*session.Controls)) (decision, error) {
	stop, err := q.sessions.Stop(ctx, q.key, also...)
	if err != nil {
		return decision{}, err
	}
	d, err := q.cascade(ctx)
	d.effects, d.mail = []platform.Write{stop}, q.order(session.OrderReset, text)
	return d, err
}

func (q *request) compact(context.Context) (decision, error) {
	return decision{mail: q.order(session.OrderCompact, q.Text)}, nil
}

func (q *request) order(order session.Order, text string) *session.Mail {
	m := q.message
	m.Text = text
	return &session.Mail{Message: m, Owner: q.owner, Order: order, New: q.Name == command.New}
}
