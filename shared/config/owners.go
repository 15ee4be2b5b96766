package config

import (
	"strings"

	"github.com/spiny-gateway/spiny/internal/channels"
	"github.com/spiny-gateway/spiny/shared/ids"
)

// decodeOwners reads commands.ownerAllowFrom into lists like [Access.AllowFrom], without [Any].
func decodeOwners(list cursor) map[ids.Channel][]string {
	owners := map[ids.Channel][]string{}
	for _, item := range list.Items() {
		text, ok := item.Text()
		if !ok {
			continue
		}
		channel, id := splitOwner(text)
		owner := Any
		if syntax := channels.Of(channel).Sender; syntax != nil && id != Any {
			owner = syntax(item, id)
		}
		if owner == Any {
			item.Expected(`one person with their channel, such as "` + channels.Example() + `:123456789"; this entry names no owner`)
		} else if owner != "" {
			owners[channel] = append(owners[channel], owner)
		}
	}
	return owners
}

// splitOwner returns no channel for an id that does not tell its own.
func splitOwner(text string) (ids.Channel, string) {
	if prefix, id, ok := strings.Cut(text, ":"); ok {
		kind, _ := channels.ByPrefix(prefix)
		return kind.Name, strings.TrimSpace(id)
	}
	for kind := range channels.All() {
		if kind.BareOwner != nil && kind.BareOwner.MatchString(text) {
			return kind.Name, text
		}
	}
	return "", text
}
