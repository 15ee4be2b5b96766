package whatsapp

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/message"
)

// userID prefers the phone number, since that is what owners write in a config.
func userID(phone, scoped string) ids.User {
	user, _ := ids.ParseWhatsAppUser(strings.TrimSpace(cmp.Or(phone, scoped)))
	return user
}

var mention = regexp.MustCompile(`\B@\+?(\d+)`)

// events are the types that say nothing new. Meta reports some as their own type, and some as unsupported.
var events = []string{"reaction", "system", "request_welcome", "edit", "revoke", "pin", "poll_update", "keep_in_chat"}

// inbound returns false for the number's own messages, and for events that ask for no answer.
func (n *Number) inbound(c change, in incoming) (message.Inbound, bool) {
	own, from := userID(c.Metadata.Display, ""), userID(in.From, in.FromUser)
	if in.ID == "" || from == "" || from == own || slices.Contains(events, cmp.Or(in.Unsupported.Type, in.Type)) {
		return message.Inbound{}, false
	}
	m := message.Inbound{EventID: in.ID, Sender: message.Sender{ID: from}}
	if in.Type == "unsupported" {
		// It may be a placeholder for a message that Meta cannot read yet, and must not use up that one's id.
		m.EventID += ":unsupported"
	}
	// A profile's id is not always the sender's number, but a lone one can be nobody else's.
	lone := len(c.Contacts) == 1 && len(c.Messages) == 1
	for _, p := range c.Contacts {
		if lone || userID(p.Phone, p.User) == from || p.User != "" && p.User == in.FromUser {
			m.Sender.Name, m.Sender.Username = p.Profile.Name, strings.TrimPrefix(p.Profile.Username, "@")
		}
	}
	peer := message.Peer{Kind: message.Direct, ID: ids.Chat(from)}
	if in.Group != "" {
		peer = message.Peer{Kind: message.Group, ID: in.Group}
	}
	m.Origin, m.ReplyTo = message.Origin{Channel: ids.WhatsApp, Account: n.account, Peer: peer}, n.address(peer.ID)
	if peer.Kind == message.Group {
		m.ReplyTo.Quote = ids.Message(in.ID)
	} else {
		m.ReplyTo.Ticket = in.ID
	}
	m.Text, m.Attachments = in.content()

	person := func(id ids.User) message.Sender {
		if id == own && own != "" {
			return n.self()
		}
		return message.Sender{ID: id}
	}
	m.Forwarded = in.Context.Forwarded || in.Context.OftenForwarded
	if in.Context.ID != "" { // Meta names the quoted message, but does not repeat its text.
		m.Quoted = &message.Quoted{Sender: person(userID(in.Context.From, in.Context.FromUser))}
	}
	for _, match := range mention.FindAllStringSubmatch(m.Text, -1) {
		if id, ok := ids.ParseWhatsAppUser(match[1]); ok {
			who := person(id)
			who.Name = strings.TrimPrefix(match[0], "@") // It ties the text to the bot, whose id is not its number.
			m.Mentions = append(m.Mentions, who)
		}
	}
	return m, true
}
