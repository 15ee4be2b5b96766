package session

import (
	"context"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/transcript"
)

// OnlyOrder reports whether the mail holds nothing for the model to answer.
func (m Mail) OnlyOrder() bool {
	empty := strings.TrimSpace(m.Message.Text) == "" && len(m.Message.Attachments) == 0
	return m.Order == OrderCompact || m.Order == OrderReset && empty
}

// open counts a turn that begins with the given steps.
func (s *State) open(key ids.Session, steps []Step) {
	s.Turns++
	s.locate(key, steps[0].Mail)
	if s.Transcript.ID == "" || steps[0].Fresh {
		s.restart(key)
		s.HeardAt = time.Time{}
	}
	if mail := steps[0].Mail; mail != nil && mail.OnlyOrder() && s.FirstTurn == s.Turns {
		s.FirstTurn++
	}
	for _, step := range steps {
		s.hear(step.Mail)
	}
}

// hear notes a person's message. A bot's does not keep a session fresh.
func (s *State) hear(mail *Mail) {
	if mail != nil && mail.From == FromPerson && !mail.Message.Sender.Bot {
		s.Imported = false
	}
	if mail != nil && (s.HeardAt.IsZero() || mail.From == FromPerson && !mail.Message.Sender.Bot) && mail.Message.ReceivedAt.After(s.HeardAt) {
		s.HeardAt = mail.Message.ReceivedAt.UTC().Truncate(time.Second)
	}
}

func (s *State) restart(key ids.Session) {
	s.Transcript, s.FirstTurn = transcript.First(key, ids.Transcript(uuid.NewString())), s.Turns
}

// Restart moves the open turn to a new transcript.
func (l *Lease) Restart(ctx context.Context) error {
	return l.Update(ctx, func(s *State) { s.restart(l.key) })
}
