package session

import (
	"strings"

	"github.com/spiny-gateway/spiny/shared/ids"
)

// Exchange places mail in a talk between two sessions.
type Exchange struct {
	ID string `json:"id"`
	// Round is zero for the message that began the exchange.
	Round int `json:"round,omitempty"`
	// Hops counts the messages between sessions that led to this one, and itself.
	Hops int `json:"hops"`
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
