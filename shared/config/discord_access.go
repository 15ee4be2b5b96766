package config

import (
	"regexp"
	"strings"

	"github.com/spiny-gateway/spiny/internal/json5"
	"github.com/spiny-gateway/spiny/shared/ids"
)

var (
	discordUserID   = regexp.MustCompile(`(?i)^(?:discord:)?(?:user:)?\s*(?:([0-9]+|\*)|<@!?([0-9]+)>)$`)
	discordRoleID   = regexp.MustCompile(`(?i)^(?:role:)?\s*(?:([0-9]+)|<@&([0-9]+)>)$`)
	discordUsername = regexp.MustCompile(`(?i)^(?:discord:)?(?:user:)?@?([\w.]{2,32})$`)
	discordPlace    = regexp.MustCompile(`^(\*|[0-9]+)$`)
)

// Guild holds the settings of one Discord server.
type Guild struct {
	// Group is what its channels inherit.
	Group
	// Channels is keyed by channel id, thread id or [Any]. If it has entries, only they are served.
	Channels map[ids.Chat]Group
}

func decodeDiscordAccess(own, channel cursor, groupPolicy Policy) Access {
	c := own.inheriting(channel)
	access := decodeAccess(own, channel, groupPolicy, discordSender)
	if !own.key("dm").key("enabled").or(channel.key("dm").key("enabled")).flag(true, false) {
		access.DMPolicy = PolicyDisabled
	}
	// On Discord, allowFrom is about direct messages alone.
	if !c.key("groupAllowFrom").present() {
		access.GroupAllowFrom = nil
	}
	access.Guilds = map[ids.Guild]Guild{}
	for id, entry := range discordPlaces(c.key("guilds"), "server") {
		guild := Guild{Group: decodeDiscordGroup(entry)}
		if entry.is(json5.Object) {
			entry.accept("slug")
			guild.Channels = map[ids.Chat]Group{}
			for id, entry := range discordPlaces(entry.key("channels"), "channel") {
				guild.Channels[ids.Chat(id)] = decodeDiscordGroup(entry)
			}
		}
		access.Guilds[ids.Guild(id)] = guild
	}
	return access
}

// discordPlaces reads an object keyed by id. Anything else gives one entry for all, which is off.
func discordPlaces(c cursor, kind string) map[string]cursor {
	if c.present() && !c.is(json5.Object) {
		c.expected("an object keyed by " + kind + " id; every " + kind + " is switched off")
		return map[string]cursor{Any: c.descend(nil, c.place, Any, "*")}
	}
	places := map[string]cursor{}
	for _, entry := range c.entries() {
		id := strings.TrimSpace(entry.name)
		if !discordPlace.MatchString(id) {
			entry.warn(KindInvalid, `matches no %s: names are not looked up, so use its id (Copy ID, in Discord's Developer Mode) or "*"`, kind)
		}
		places[id] = entry
	}
	return places
}

func decodeDiscordGroup(c cursor) Group {
	if !c.is(json5.Object) {
		return Group{Enabled: new(c.flag(false, false))}
	}
	group := Group{
		RequireMention: c.key("requireMention").optionalFlag(true),
		AllowFrom:      decodeSenders(c.key("users"), discordSender),
		SystemPrompt:   c.key("systemPrompt").textOr(""),
	}
	if allow, enabled := c.key("allow"), c.key("enabled"); allow.present() || enabled.present() {
		group.Enabled = new(allow.flag(true, false) && enabled.flag(true, false))
	}
	if roles := c.key("roles"); roles.present() {
		group.Roles = []ids.Role{}
		for _, role := range decodeSenders(roles, discordRole) {
			group.Roles = append(group.Roles, ids.Role(role))
		}
	}
	return group
}

func discordSender(item cursor, text string) string {
	if id := discordUserID.FindStringSubmatch(text); id != nil {
		return id[1] + id[2]
	}
	if name := discordUsername.FindStringSubmatch(text); name != nil {
		return "@" + strings.ToLower(name[1])
	}
	item.expected(`a user id, a username or "*"; this entry admits nobody`)
	return ""
}

func discordRole(item cursor, text string) string {
	if id := discordRoleID.FindStringSubmatch(text); id != nil {
		return id[1] + id[2]
	}
	item.expected("a role's id; this entry admits nobody")
	return ""
}
