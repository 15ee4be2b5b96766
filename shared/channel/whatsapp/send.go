package whatsapp

import (
	"context"
	"net/http"
	"strings"

	"github.com/spiny-gateway/spiny/shared/channel"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/message"
)

const (
	product         = "whatsapp"
	maxCallbackData = 512
)

type textMessage struct {
	Product       string `json:"messaging_product"`
	RecipientType string `json:"recipient_type"`
	// To is a phone number or a group, and Recipient a business-scoped user id.
	To        string `json:"to,omitempty"`
	Recipient string `json:"recipient,omitempty"`
	Type      string `json:"type"`
	Text      struct {
		Body string `json:"body"`
	} `json:"text"`
	Context struct {
		MessageID ids.Message `json:"message_id"`
	} `json:"context,omitzero"`
	// About comes back in the message's statuses.
	About message.Key `json:"biz_opaque_callback_data,omitempty"`
}

// Send implements [channel.Account]. Meta may accept a message and report its failure later, as
// a [channel.Bounce].
func (n *Number) Send(ctx context.Context, to message.Address, part channel.Part) error {
	m := textMessage{Product: product, RecipientType: "individual", Type: "text"}
	m.Text.Body, m.Context.MessageID = part.Text, to.Quote
	switch user, isUser := ids.ParseWhatsAppUser(string(to.Chat)); {
	case !isUser:
		m.RecipientType, m.To = "group", string(to.Chat)
	case strings.HasPrefix(string(user), "+"):
		m.To = string(user) // Without the plus, Meta may put the business's country code in front.
	default:
		m.Recipient = string(user)
	}
	if len(part.About) <= maxCallbackData {
		m.About = part.About
	}
	var accepted struct{ Messages []struct{ ID string } }
	if err := n.api.call(ctx, http.MethodPost, n.settings.PhoneNumberID+"/messages", m, &accepted); err != nil {
		return err
	}
	if len(accepted.Messages) == 0 {
		return &channel.SendError{Failure: channel.Unknown, Foreign: true, Reason: "WhatsApp: the answer names no message"}
	}
	return nil
}

// Typing implements [channel.Typist]. WhatsApp shows it only as part of the read receipt for a
// direct message, whose id is the address's ticket.
func (n *Number) Typing(ctx context.Context, to message.Address) error {
	if to.Ticket == "" || !n.settings.SendReadReceipts {
		return nil
	}
	type indicator struct {
		Type string `json:"type"`
	}
	receipt := struct {
		Product   string    `json:"messaging_product"`
		Status    string    `json:"status"`
		MessageID string    `json:"message_id"`
		Indicator indicator `json:"typing_indicator"`
	}{product, "read", to.Ticket, indicator{"text"}}
	return n.api.call(ctx, http.MethodPost, n.settings.PhoneNumberID+"/messages", receipt, &struct{}{})
}
