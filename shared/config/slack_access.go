package config

import (
	"regexp"
	"strings"

	"github.com/spiny-gateway/spiny/internal/json5"
	"github.com/spiny-gateway/spiny/shared/ids"
)

var (
	slackPrefix = regexp.MustCompile(`(?i)^(slack:)?\s*(user:|channel:)?\s*`)
	// In lower case an id must have a digit after its letter, or "bob" and "dev" would be ids.
	slackUserID    = regexp.MustCompile(`^([UWB][A-Z0-9]+|[uwb][0-9][a-z0-9]*)$`)
	slackChannelID = regexp.MustCompile(`^([CG][A-Z0-9]+|[cg][0-9][a-z0-9]*)$`)
)

// slackID strips what people write around an id: "slack:", "user:", "channel:", <@…> and <#…|name>.
func slackID(text string) string {
	id, _, _ := strings.Cut(slackPrefix.ReplaceAllString(text, ""), "|")
	return strings.Trim(id, "<@#> ")
}

func slackSender(item cursor, text string) string {
	if id := slackID(text); id == Any || slackUserID.MatchString(id) {
		return strings.ToUpper(id)
	}
	item.expected(`a member id such as "U012AB3CD" (in the profile, "Copy member ID") or "*"; this entry admits nobody`)
	return ""
}

func slackDM(own, channel cursor, name string) cursor {
	return own.key("dm").key(name).or(channel.key("dm").key(name))
}

func decodeSlackAccess(own, channel cursor, groupPolicy Policy) Access {
	c := own.inheriting(channel)
	access := decodeAccess(own, channel, groupPolicy, slackSender)
	if !slackDM(own, channel, "enabled").flag(true, false) {
		access.DMPolicy = PolicyDisabled
	}
	groups, exact := decodeSlackChannels(c.key("channels"))
	groupDMs := slackDM(own, channel, "groupEnabled")
	listed, groupsOn := slackDM(own, channel, "groupChannels").items(), groupDMs.flag(false, false)
	if groupDMs.present() && (!groupsOn || len(listed) == 0) {
		groupDMs.warn(KindUnsupported, "group DMs follow groupPolicy as channels do; list their ids under channels to allow or refuse them")
	}
	for _, item := range listed {
		id, _ := slackChannel(item, item.textOr(""))
		if _, set := groups[id]; !set && id != Any {
			groups[id] = Group{Enabled: new(groupsOn)}
		}
	}
	if _, set := groups[Any]; !set && exact && access.GroupPolicy == PolicyOpen {
		groups[Any] = Group{} // Settings for one channel do not close the others.
	}
	access.Groups = groups
	// On Slack allowFrom is about DMs alone, and an allowed channel is open to its members.
	if !c.key("groupAllowFrom").present() {
		access.GroupAllowFrom = nil
		if len(groups) > 0 {
			access.GroupAllowFrom = []string{Any}
		}
	}
	return access
}

// decodeSlackChannels also reports whether every restriction in the list can be applied.
func decodeSlackChannels(c cursor) (groups map[ids.Chat]Group, exact bool) {
	if c.present() && !c.is(json5.Object) {
		c.expected("an object keyed by channel id; all channels are switched off")
		return map[ids.Chat]Group{Any: {Enabled: new(false)}}, false
	}
	groups, exact = map[ids.Chat]Group{}, true
	for _, entry := range c.entries() {
		group := decodeGroup(entry, slackSender)
		if entry.is(json5.Object) {
			if allow := entry.key("allow").optionalFlag(false); allow != nil && (group.Enabled == nil || !*allow) {
				group.Enabled = allow
			}
			if users := entry.key("users"); users.present() {
				group.AllowFrom = decodeSenders(users, slackSender)
			}
		}
		id, ok := slackChannel(entry, entry.name)
		if !ok && (group.AllowFrom != nil || group.Enabled != nil && !*group.Enabled) {
			exact = false
		}
		groups[id] = group
	}
	return groups, exact
}

// slackChannel keeps a name as it is, so that it matches nothing and the list does not become empty.
func slackChannel(at cursor, text string) (_ ids.Chat, isID bool) {
	if id := slackID(text); id == Any || slackChannelID.MatchString(id) {
		return ids.Chat(strings.ToUpper(id)), true
	}
	at.warn(KindUnsupported, `channel names are not looked up, so this matches nothing; use the id at the end of the channel's link, such as "C012AB3CD"`)
	return ids.Chat(text), false
}
