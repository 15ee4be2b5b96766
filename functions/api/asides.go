package api

import (
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/spiny-gateway/spiny/shared/codec"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/outbox"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/session"
)

// Asides are the turns and the replies that were given up, oldest first.
type Asides struct {
	Asides []Aside `json:"asides"`
}

// Aside is a turn or a reply that was given up. It never holds a message's text.
type Aside struct {
	ID      string      `json:"id"`
	Session ids.Session `json:"sessionKey"`
	At      time.Time   `json:"at"`
	Reason  string      `json:"reason"`
}

// AsidesRetryParams names one of the [Asides].
type AsidesRetryParams struct {
	ID string `json:"id"`
}

// replyPrefix begins the id of an [Aside] that is a reply.
const replyPrefix = "reply/"

// IsReply reports whether the message was answered, and only sending the reply failed.
func (a Aside) IsReply() bool { return strings.HasPrefix(a.ID, replyPrefix) }

func describeUnsent(u outbox.Unsent) Aside {
	what := "a reply"
	if u.To.Channel != "" {
		what += " to " + outbox.ChatOf(u.To)
	}
	return Aside{replyPrefix + u.ID, u.Session, u.At, what + " was not sent: " + u.Reason}
}

func describeAside(a codec.Stored[session.Aside]) Aside {
	return Aside{a.Key.Sort, a.Value.Session, a.Value.At, a.Value.Reason}
}

func (s *Server) listAsides(ctx context.Context, _ struct{}) (Asides, error) {
	stored, err := s.sessions().Asides(ctx)
	out := Asides{[]Aside{}}
	for _, aside := range stored {
		out.Asides = append(out.Asides, describeAside(aside))
	}
	unsent, unlisted := outbox.ListUnsent(ctx, s.env.Platform)
	for _, reply := range unsent {
		out.Asides = append(out.Asides, describeUnsent(reply))
	}
	slices.SortStableFunc(out.Asides, func(a, b Aside) int { return a.At.Compare(b.At) })
	return out, errors.Join(err, unlisted)
}

func (s *Server) resend(ctx context.Context, id string) (Aside, error) {
	box := outbox.Outbox{Platform: s.env.Platform, Ring: s.sessions().RingForLine, Now: s.env.Now}
	switch reply, err := box.Resend(ctx, id); {
	case errors.Is(err, platform.ErrNotFound), errors.Is(err, platform.ErrConflict):
		return Aside{}, errorf(NotFound, "no reply %q is set aside; it may have been sent again already, and asides.list shows the rest", id)
	case errors.Is(err, outbox.ErrUnreadable):
		return Aside{}, errorf(NotFound, "%v; ask the agent again", err)
	default:
		return describeUnsent(reply), err
	}
}

func (s *Server) retryAside(ctx context.Context, p AsidesRetryParams) (Aside, error) {
	if id, isReply := strings.CutPrefix(p.ID, replyPrefix); isReply {
		return s.resend(ctx, id)
	}
	sessions := s.sessions()
	stored, err := sessions.Aside(ctx, p.ID)
	if err == nil {
		err = sessions.Retry(ctx, stored)
	}
	if errors.Is(err, session.ErrUnreadable) {
		return Aside{}, errorf(NotFound, "%q holds no turn: %v; it is removed after 14 days", p.ID, err)
	}
	if !errors.Is(err, platform.ErrNotFound) && !errors.Is(err, platform.ErrConflict) {
		return describeAside(stored), err
	}
	return Aside{}, errorf(NotFound, "no turn %q is set aside; it may have been retried already, and asides.list shows the rest", p.ID)
}
