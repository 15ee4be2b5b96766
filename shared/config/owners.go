package config

import (
	"regexp"
	"strings"

	"github.com/spiny-gateway/spiny/shared/ids"
)

var (
	ownerSyntax = map[ids.Channel]senderSyntax{
		ids.Telegram: telegramSender, ids.Slack: slackSender, ids.Discord: discordSender, ids.WhatsApp: whatsAppSender,
	}
	// bareOwner is the ids that may stand without their channel. A username may not, since on
	// another service anyone could take it.
	bareOwner = map[ids.Channel]*regexp.Regexp{
		ids.Telegram: regexp.MustCompile(`^\d{1,16}$`),
		ids.Discord:  regexp.MustCompile(`^\d{17,20}$`),
		ids.Slack:    regexp.MustCompile(`^[UW][A-Z0-9]*\d[A-Z0-9]*$`),
		ids.WhatsApp: regexp.MustCompile(`^\+`),
	}
)

// decodeOwners reads commands.ownerAllowFrom into lists like [Access.AllowFrom], without [Any].
func decodeOwners(list cursor) map[ids.Channel][]string {
	owners := map[ids.Channel][]string{}
	for _, item := range list.items() {
		text, ok := item.text()
		if !ok {
			continue
		}
		channel, id := splitOwner(text)
		if syntax := ownerSyntax[channel]; syntax == nil || id == Any {
			item.expected(`one person with their channel, such as "telegram:123456789"; this entry names no owner`)
		} else if owner := syntax(item, id); owner != "" && owner != Any {
			owners[channel] = append(owners[channel], owner)
		}
	}
	return owners
}

func splitOwner(text string) (ids.Channel, string) {
	if prefix, id, ok := strings.Cut(text, ":"); ok {
		if strings.EqualFold(prefix, "tg") {
			prefix = string(ids.Telegram)
		}
		return ids.ParseChannel(prefix), strings.TrimSpace(id)
	}
	for channel, form := range bareOwner {
		if form.MatchString(text) {
			return channel, text
		}
	}
	return "", text
}
