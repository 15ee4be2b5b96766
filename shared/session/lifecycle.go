package session

import (
	"context"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/transcript"
)

// open counts a turn that begins with the given steps.
func (s *State) open(key ids.Session, steps []Step) {
	s.Turns, s.UsedTurns = max(s.Turns, s.UsedTurns)+1, 0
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

// locate keeps the address of the chat that the key names, since a key lacks its account and case.
func (s *State) locate(key ids.Session, mail *Mail) {
	if mail == nil || mail.From != FromPerson || mail.Message.Session != "" {
		return
	}
	origin, to := mail.Message.Origin, mail.Message.ReplyTo
	peer := ":" + string(origin.Peer.Kind) + ":" + string(origin.Peer.ID)
	if origin.Thread != "" {
		peer += ":thread:" + string(origin.Thread)
	} else if origin.Parent.ID == "" {
		to.Thread = "" // it was opened for one reply
	}
	onChannel := strings.HasPrefix(string(key), string(ids.NewSession(key.Agent(), string(origin.Channel), "")))
	if onChannel && strings.HasSuffix(string(key), strings.ToLower(peer)) {
		to.Quote, to.Ticket = "", ""
		s.Chat = to
	}
}

func (s *State) restart(key ids.Session) {
	s.Transcript, s.FirstTurn = transcript.First(key, ids.Transcript(uuid.NewString())), s.Turns
}

// Restart moves the open turn to a new transcript.
func (l *Lease) Restart(ctx context.Context) error {
	return l.Update(ctx, func(s *State) { s.restart(l.key) })
}
