package frame

import (
	"context"

	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/message"
	"github.com/spiny-gateway/spiny/shared/outbox"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/session"
)

// sender is a session's outbox, which never waits for a chat.
type sender struct {
	outbox.Outbox
	stragglers *outbox.Stragglers
}

// Flush implements [kind.Outbox].
func (s *sender) Flush(ctx context.Context) error { return s.Dispatch(ctx, s.stragglers) }

// replies addresses what one turn says to where its first message came from.
type replies struct {
	out *sender
	// quiet keeps all of it out of every chat.
	quiet bool
	// preview is the one message that shows the reply while it is written. An earlier attempt may have posted it.
	preview *outbox.Preview
}

func newReplies(out *sender, lease *session.Lease, first session.Mail) replies {
	m := first.Message
	out.Stops = first.Stops
	return replies{out: out, quiet: first.Quiet, preview: &outbox.Preview{
		Outbox: out.Outbox, To: m.ReplyTo, Key: "preview/" + string(m.Key()), ID: lease.State().Turn.Preview,
		Keep: func(ctx context.Context, id ids.Message) error {
			return lease.Update(ctx, func(s *session.State) { s.Turn.Preview = id })
		},
	}}
}

// last returns the writes that send the words which end the turn. They take the preview's place, and
// if there are none it is deleted.
func (r replies) last(ctx context.Context, text string, about []message.Key) ([]platform.Write, error) {
	p := r.preview
	if text == "" && p.ID == "" || r.quiet {
		return nil, nil
	}
	write, err := r.out.Prepare(ctx, outbox.Reply{
		To: p.To, Markdown: text, About: about[0], Also: about[1:], Preview: p.ID, NotBefore: p.NotBefore,
	})
	return []platform.Write{write}, err
}
