package whatsapp

import (
	"cmp"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/message"
)

// incoming is a message to a business number. Type says which content field is set.
type incoming struct {
	ID, Type, From string
	FromUser       string   `json:"from_user_id"`
	Group          ids.Chat `json:"group_id"`
	Timestamp      seconds
	Context        struct {
		Forwarded      bool `json:"forwarded"`
		OftenForwarded bool `json:"frequently_forwarded"`
		ID, From       string
		FromUser       string `json:"from_user_id"`
	}

	Text        struct{ Body string }
	Button      struct{ Text string }
	Interactive struct {
		Button choice `json:"button_reply"`
		List   choice `json:"list_reply"`
	}
	Location struct {
		Latitude, Longitude float64
		Name, Address       string
	}
	Contacts                               []card
	Image, Video, Audio, Document, Sticker media
	Unsupported                            struct{ Type string }
}

type choice struct{ Title, Description string }

type media struct {
	ID, Caption, Filename string
	MIME                  string `json:"mime_type"`
	Voice                 bool
}

// card is an entry of an address book.
type card struct {
	Name struct {
		Formatted string `json:"formatted_name"`
	}
	Phones []struct{ Phone string }
	Emails []struct{ Email string }
}

// profile describes one of a change's senders.
type profile struct {
	Phone   string `json:"wa_id"`
	User    string `json:"user_id"`
	Profile struct{ Name, Username string }
}

// seconds is a Unix time, quoted or not. One that is unreadable is zero, which only affects order.
type seconds int64

func (s *seconds) UnmarshalJSON(data []byte) error {
	n, _ := strconv.ParseInt(strings.Trim(string(data), `"`), 10, 64)
	*s = seconds(n)
	return nil
}

// userID prefers the phone number, since that is what owners write in a config.
func userID(phone, scoped string) ids.User {
	user, _ := ids.ParseWhatsAppUser(strings.TrimSpace(cmp.Or(phone, scoped)))
	return user
}

var mention = regexp.MustCompile(`\B@\+?(\d+)`)

// inbound returns false for the number's own messages, and for events that ask for no answer.
func (n *Number) inbound(c change, in incoming) (message.Inbound, bool) {
	own, from := userID(c.Metadata.Display, ""), userID(in.From, in.FromUser)
	if in.ID == "" || from == "" || from == own || in.Type == "reaction" || in.Type == "system" || in.Type == "request_welcome" {
		return message.Inbound{}, false
	}
	m := message.Inbound{EventID: in.ID, Sender: message.Sender{ID: from}}
	for _, p := range c.Contacts {
		if userID(p.Phone, p.User) == from || p.User != "" && p.User == in.FromUser {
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
			m.Mentions = append(m.Mentions, person(id))
		}
	}
	return m, true
}

func (in incoming) content() (string, []message.Attachment) {
	switch in.Type {
	case "text":
		return in.Text.Body, nil
	case "button":
		return in.Button.Text, nil
	case "interactive":
		if chosen := cmp.Or(in.Interactive.Button, in.Interactive.List); chosen.Title != "" {
			return join(": ", chosen.Title, chosen.Description), nil
		}
	case "location":
		l := in.Location
		return "Location: " + join(", ", l.Name, l.Address, fmt.Sprintf("%.6f, %.6f", l.Latitude, l.Longitude)), nil
	case "contacts":
		var lines []string
		for _, c := range in.Contacts {
			lines = append(lines, c.String())
		}
		return join("\n", lines...), nil
	case "image", "video", "audio", "document", "sticker":
		file, kind := cmp.Or(in.Image, in.Video, in.Audio, in.Document, in.Sticker), in.Type
		if file.Voice {
			kind = "voice"
		}
		return file.Caption, []message.Attachment{{Kind: kind, Name: file.Filename, MIME: file.MIME, Ref: file.ID}}
	}
	return "", []message.Attachment{{Kind: cmp.Or(in.Unsupported.Type, in.Type, "unsupported")}}
}

func (c card) String() string {
	details := []string{c.Name.Formatted}
	for _, p := range c.Phones {
		details = append(details, p.Phone)
	}
	for _, e := range c.Emails {
		details = append(details, e.Email)
	}
	return "Contact: " + join(", ", details...)
}

// join leaves out empty parts.
func join(separator string, parts ...string) string {
	var kept []string
	for _, part := range parts {
		if part != "" {
			kept = append(kept, part)
		}
	}
	return strings.Join(kept, separator)
}
