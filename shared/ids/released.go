package ids

import "github.com/spiny-gateway/spiny/shared/channel/whatsapp/whatsappid"

// The channels that have a name here. Any other has its name in its own folder.
const (
	Telegram Channel = "telegram"
	Slack    Channel = "slack"
	Discord  Channel = "discord"
	WhatsApp Channel = "whatsapp"
)

// IsService reports whether c is one of the four channels that have a name here.
//
// Deprecated: Spiny speaks to more services than these.
func (c Channel) IsService() bool {
	return c == Telegram || c == Slack || c == Discord || c == WhatsApp
}

// ParseWhatsAppUser reads a phone number with its country code, however it is punctuated, as
// "+15551230001", or a business-scoped user id such as "US.1349". Other text comes back as it is,
// with false.
func ParseWhatsAppUser(text string) (User, bool) {
	id, ok := whatsappid.Parse(text)
	return User(id), ok
}
