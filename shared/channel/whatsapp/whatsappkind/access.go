package whatsappkind

import (
	"strings"

	"github.com/spiny-gateway/spiny/internal/chat"
	"github.com/spiny-gateway/spiny/internal/json5"
	"github.com/spiny-gateway/spiny/internal/setting"
	"github.com/spiny-gateway/spiny/shared/ids"
)

func readSender(item setting.Cursor, text string) string {
	if user, ok := ids.ParseWhatsAppUser(text); ok {
		return string(user)
	}
	item.Expected(`a number with its country code such as "+15551230001", a user id such as "US.1349", or "*"; this entry admits nobody`)
	return ""
}

func decodeGroups(c setting.Cursor) map[ids.Chat]chat.Group {
	if !c.Present() {
		return nil
	}
	if !c.Is(json5.Object) {
		c.Expected("an object keyed by group id; all groups are switched off")
		return map[ids.Chat]chat.Group{chat.Any: {Enabled: new(false)}}
	}
	groups := map[ids.Chat]chat.Group{}
	for _, entry := range c.Entries() {
		if strings.HasSuffix(entry.Name, "@g.us") {
			entry.Warn(setting.KindUnsupported, "matches no group: this is a personal number's group, and the Cloud API has its own group ids")
		}
		groups[ids.Chat(strings.TrimPrefix(entry.Name, "whatsapp:"))] = chat.DecodeGroup(entry, readSender)
	}
	return groups
}
