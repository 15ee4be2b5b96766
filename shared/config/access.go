package config

import (
	"regexp"
	"slices"
	"strings"

	"github.com/spiny-gateway/spiny/internal/json5"
	"github.com/spiny-gateway/spiny/internal/textfile"
	"github.com/spiny-gateway/spiny/shared/ids"
)

var (
	telegramPrefix   = regexp.MustCompile(`(?i)^(telegram|tg):`)
	telegramID       = regexp.MustCompile(`^-?[0-9]+$`)
	telegramUsername = regexp.MustCompile(`^@?[A-Za-z]\w*$`)
	telegramGroupKey = regexp.MustCompile(`^(\*|-?[0-9]+(:topic:[0-9]+)?)$`)
)

// decodeAccess reads the rules of an account, whose own section inherits from its channel's.
func decodeAccess(own, channel cursor, groupPolicy Policy) Access {
	// dm.policy and dm.allowFrom are the older spellings.
	either := func(name, older string) cursor {
		return own.key(name).or(own.key("dm").key(older)).or(channel.key(name)).or(channel.key("dm").key(older))
	}
	c, dmPolicy, allowFrom := own.inheriting(channel), either("dmPolicy", "policy"), either("allowFrom", "allowFrom")
	access := Access{
		DMPolicy:       choose(dmPolicy, PolicyPairing, PolicyDisabled, PolicyPairing, PolicyAllowlist, PolicyOpen, PolicyDisabled),
		AllowFrom:      decodeSenders(allowFrom),
		GroupPolicy:    decodeGroupPolicy(c, groupPolicy),
		GroupAllowFrom: decodeSenders(c.key("groupAllowFrom").or(allowFrom)),
		RequireMention: c.key("requireMention").flag(true, true),
		Groups:         decodeGroups(c.key("groups")),
	}
	switch {
	case access.DMPolicy == PolicyOpen && !slices.Contains(access.AllowFrom, Any):
		dmPolicy.warn(KindInvalid, `open needs "*" in allowFrom; until then only those listed there are admitted`)
	case access.DMPolicy == PolicyAllowlist && len(access.AllowFrom) == 0:
		dmPolicy.warn(KindInvalid, "allowlist admits nobody while allowFrom has no usable entry")
	}
	return access
}

func decodeGroupPolicy(c cursor, absent Policy) Policy {
	return choose(c.key("groupPolicy"), absent, PolicyDisabled, PolicyAllowlist, PolicyOpen, PolicyDisabled)
}

// decodeSenders returns nil only for an absent list: one whose entries are all unusable admits nobody.
func decodeSenders(list cursor) []string {
	if !list.present() {
		return nil
	}
	senders := []string{}
	for _, item := range list.items() {
		text, ok := item.text()
		switch sender := withoutPrefix(text); {
		case !ok:
		case sender == Any || telegramID.MatchString(sender):
			if strings.HasPrefix(sender, "-") {
				item.warn(KindInvalid, "this is a chat's id, and the list is of senders; chats belong under groups")
			}
			senders = append(senders, sender)
		case telegramUsername.MatchString(sender):
			senders = append(senders, "@"+strings.ToLower(strings.TrimPrefix(sender, "@")))
		default:
			item.expected(`a user id, a @username or "*"; this entry admits nobody`)
		}
	}
	return senders
}

func withoutPrefix(id string) string { return textfile.Trim(telegramPrefix.ReplaceAllString(id, "")) }

func decodeGroups(c cursor) map[ids.Chat]Group {
	if !c.present() {
		return nil
	}
	if !c.is(json5.Object) {
		c.expected("an object keyed by chat id; all groups are switched off")
		return map[ids.Chat]Group{Any: {Enabled: new(false)}}
	}
	groups := map[ids.Chat]Group{}
	for _, entry := range c.entries() {
		chat := withoutPrefix(entry.name)
		if !telegramGroupKey.MatchString(chat) {
			entry.warn(KindInvalid, `matches no group: expected a chat id such as "-1001234567890", or "*"`)
		}
		groups[ids.Chat(chat)] = decodeGroup(entry)
		if !entry.is(json5.Object) {
			continue
		}
		for _, topic := range entry.key("topics").entries() {
			if chat == Any || !telegramID.MatchString(topic.name) {
				topic.warn(KindUnsupported, "only a numbered topic of a named group is supported; ignored")
				continue
			}
			groups[ids.Chat(chat+":topic:"+topic.name)] = decodeGroup(topic)
		}
	}
	return groups
}

func decodeGroup(c cursor) Group {
	if !c.is(json5.Object) {
		return Group{Enabled: new(c.flag(false, false))}
	}
	return Group{
		Enabled:        c.key("enabled").optionalFlag(false),
		RequireMention: c.key("requireMention").optionalFlag(true),
		Policy:         decodeGroupPolicy(c, ""),
		AllowFrom:      decodeSenders(c.key("allowFrom")),
		SystemPrompt:   c.key("systemPrompt").textOr(""),
	}
}
