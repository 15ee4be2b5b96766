package markup

import (
	"github.com/spiny-gateway/spiny/internal/render"
	"github.com/spiny-gateway/spiny/shared/channel/discord/discordkind"
	"github.com/spiny-gateway/spiny/shared/channel/slack/slackkind"
	"github.com/spiny-gateway/spiny/shared/channel/telegram/telegramkind"
	"github.com/spiny-gateway/spiny/shared/channel/whatsapp/whatsappkind"
)

// The dialects that have a name here. Any other channel gives its own, as [Format.Own].
const (
	// TelegramHTML is the HTML parse mode of Telegram's Bot API.
	TelegramHTML Dialect = iota + 1
	// SlackMrkdwn is the text of a Slack message. Its limit counts the markup too.
	SlackMrkdwn
	// DiscordMarkdown is the content of a Discord message. Its limit counts the markup too.
	DiscordMarkdown
	// WhatsAppText is the body of a WhatsApp text message. Its limit counts the markup too.
	WhatsAppText
)

// named returns nil for [Verbatim].
func (d Dialect) named() render.Dialect {
	switch d {
	case TelegramHTML:
		return telegramkind.Kind.Markup
	case SlackMrkdwn:
		return slackkind.Kind.Markup
	case DiscordMarkdown:
		return discordkind.Kind.Markup
	case WhatsAppText:
		return whatsappkind.Kind.Markup
	default:
		return nil
	}
}
