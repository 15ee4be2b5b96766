package whatsappmock

import (
	"cmp"
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"
)

// Number is one business phone number.
type Number struct {
	// Phone is digits only, as in a webhook.
	ID, Phone, Name, Token string

	server *Server
	// received holds the ids of the messages to this number.
	received map[string]bool
	sent     []Message
	typing   []string
	script   []Fault
}

// Message is a text that a number has sent.
type Message struct {
	// To is a phone number as it was given, a business-scoped user id or a group id.
	To, Text, Quote, CallbackData string
	Group                         bool
}

// Script makes the next messages fail, one for each fault.
func (n *Number) Script(faults ...Fault) {
	n.server.mu.Lock()
	defer n.server.mu.Unlock()
	n.script = append(n.script, faults...)
}

// Sent returns the accepted messages, oldest first.
func (n *Number) Sent() []Message {
	n.server.mu.Lock()
	defer n.server.mu.Unlock()
	return slices.Clone(n.sent)
}

// Texts returns what has been sent to one recipient.
func (n *Number) Texts(to string) []string {
	var texts []string
	for _, m := range n.Sent() {
		if strings.TrimPrefix(m.To, "+") == strings.TrimPrefix(to, "+") {
			texts = append(texts, m.Text)
		}
	}
	return texts
}

// Typing returns the ids of the messages for which the typing indicator was shown.
func (n *Number) Typing() []string {
	n.server.mu.Lock()
	defer n.server.mu.Unlock()
	return slices.Clone(n.typing)
}

// AddFile stores a body and returns its media id.
func (n *Number) AddFile(body []byte) string { return n.AddFileAt("", body) }

// AddFileAt is like [Number.AddFile] for a file that is said to be at url.
func (n *Number) AddFileAt(url string, body []byte) string {
	s := n.server
	s.mu.Lock()
	defer s.mu.Unlock()
	id := fmt.Sprint(3_000_000_001 + len(s.files))
	s.files[id] = file{n, cmp.Or(url, s.URL()+"/files/"+id), body}
	return id
}

type postParams struct {
	Product       string `json:"messaging_product"`
	RecipientType string `json:"recipient_type"`
	To            string `json:"to"`
	Recipient     string `json:"recipient"`
	Type          string `json:"type"`
	Text          struct{ Body string }
	Context       struct {
		MessageID string `json:"message_id"`
	}
	CallbackData string `json:"biz_opaque_callback_data"`

	Status    string
	MessageID string                `json:"message_id"`
	Indicator struct{ Type string } `json:"typing_indicator"`
}

var (
	phone      = regexp.MustCompile(`^\+?\d{7,15}$`)
	scopedUser = regexp.MustCompile(`^[A-Z]{2}\.(ENT\.)?[A-Za-z0-9]+$`)
)

func (p postParams) check() *Fault {
	person := phone.MatchString(p.To) || p.To == "" && scopedUser.MatchString(p.Recipient)
	switch {
	case p.Type != "text" || strings.TrimSpace(p.Text.Body) == "":
		return invalid("The parameter text['body'] is required.")
	case utf8.RuneCountInString(p.Text.Body) > 4096:
		return invalid("Param text['body'] must be at most 4096 characters long.")
	case len(p.CallbackData) > 512:
		return invalid("Param biz_opaque_callback_data must be at most 512 characters long.")
	case p.RecipientType == "individual" && person, p.RecipientType == "group" && p.To != "" && !person:
		return nil
	}
	return &Fault{Code: 131009, Message: "The recipient is not valid"}
}

func (s *Server) post(n *Number, r *http.Request) (object, *Fault) {
	var p postParams
	if r.PathValue("id") != n.ID {
		return nil, noSuchObject
	}
	if fault := decode(r, &p); fault != nil {
		return nil, fault
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case p.Product != "whatsapp":
		return nil, invalid("The parameter messaging_product is required.")
	case p.Status == "read" && p.Indicator.Type == "text" && n.received[p.MessageID]:
		n.typing = append(n.typing, p.MessageID)
		return object{"success": true}, nil
	}
	fault := p.check()
	if fault == nil && len(n.script) > 0 {
		fault, n.script = &n.script[0], n.script[1:]
	}
	if fault == nil || fault.Drop {
		n.sent = append(n.sent, Message{cmp.Or(p.To, p.Recipient), p.Text.Body, p.Context.MessageID, p.CallbackData, p.RecipientType == "group"})
	}
	return object{"messaging_product": "whatsapp", "messages": []object{{"id": fmt.Sprint("wamid.out", len(n.sent))}}}, fault
}
