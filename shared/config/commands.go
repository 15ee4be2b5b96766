package config

import (
	"maps"
	"slices"
	"strings"

	"github.com/spiny-gateway/spiny/internal/json5"
	"github.com/spiny-gateway/spiny/shared/ids"
)

// Commands is the settings of chat commands on one account.
type Commands struct {
	// Native puts the commands in the service's own menu.
	Native bool
	// AllowFrom, unless nil, lists the only senders who may use commands, as [Access.AllowFrom] does.
	AllowFrom []string
}

// decodeCommands gives each account the nearest of its own, its channel's and the global settings.
func decodeCommands(root cursor, channels map[ids.Channel]Channel) {
	global := decodeNative(root, true)
	allowed := decodeCommandSenders(root.key("commands").key("allowFrom"))
	for _, section := range root.key("channels").entries() {
		name := ids.ParseChannel(section.name)
		if channelDecoders[name] == nil {
			continue
		}
		section.shape = "channels." + string(name)
		inherited, own := decodeNative(section, global), map[ids.Account]cursor{}
		if section.is(json5.Object) {
			for _, entry := range section.key("accounts").entries() {
				own[ids.ParseAccount(entry.name)] = entry
			}
		}
		for i, account := range channels[name].Accounts {
			channels[name].Accounts[i].Commands = Commands{Native: decodeNative(own[account.ID], inherited), AllowFrom: allowed[name]}
		}
	}
}

func decodeNative(section cursor, inherited bool) bool {
	if !section.is(json5.Object) {
		return inherited
	}
	setting := section.key("commands").key("native")
	if word, _ := setting.scalar(); strings.EqualFold(word, "auto") {
		return true
	}
	return setting.flag(inherited, false)
}

// decodeCommandSenders reads lists by channel, where "*" serves the channels that have none.
func decodeCommandSenders(c cursor) map[ids.Channel][]string {
	if !c.present() {
		return nil
	}
	lists := map[ids.Channel][]string{}
	common := c.key(Any).items()
	for _, channel := range slices.Sorted(maps.Keys(ownerSyntax)) {
		own, items := c.key(string(channel)), common
		if own.present() {
			items = own.items()
		}
		lists[channel] = []string{}
		for _, item := range items {
			text := item.textOr("")
			if of, id := splitOwner(text); of == channel {
				text = id
			} else if text == "" || !own.present() && text != Any {
				continue
			}
			if text != Any {
				text = ownerSyntax[channel](item, text)
			}
			if text != "" {
				lists[channel] = append(lists[channel], text)
			}
		}
	}
	return lists
}
