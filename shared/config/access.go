package config

import (
	"slices"

	"github.com/spiny-gateway/spiny/internal/json5"
)

// senderSyntax turns one allowlist entry into an id or a lower-case "@username", as its channel
// writes them. It warns of an entry that is neither, and returns "".
type senderSyntax func(item cursor, text string) string

// decodeAccess reads the rules of an account, whose own section inherits from its channel's.
// Each channel lays out its groups differently, and adds them itself.
func decodeAccess(own, channel cursor, groupPolicy Policy, senders senderSyntax) Access {
	// dm.policy and dm.allowFrom are the older spellings.
	either := func(name, older string) cursor {
		return own.key(name).or(own.key("dm").key(older)).or(channel.key(name)).or(channel.key("dm").key(older))
	}
	c, dmPolicy, allowFrom := own.inheriting(channel), either("dmPolicy", "policy"), either("allowFrom", "allowFrom")
	access := Access{
		DMPolicy:       choose(dmPolicy, PolicyPairing, PolicyDisabled, PolicyPairing, PolicyAllowlist, PolicyOpen, PolicyDisabled),
		AllowFrom:      decodeSenders(allowFrom, senders),
		GroupPolicy:    decodeGroupPolicy(c, groupPolicy),
		GroupAllowFrom: decodeSenders(c.key("groupAllowFrom").or(allowFrom), senders),
		RequireMention: c.key("requireMention").flag(true, true),
		AllowBots:      c.key("allowBots").flag(false, false),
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
func decodeSenders(list cursor, syntax senderSyntax) []string {
	if !list.present() {
		return nil
	}
	senders := []string{}
	for _, item := range list.items() {
		sender, ok := item.text()
		if ok && sender != Any {
			sender = syntax(item, sender)
		}
		if ok && sender != "" {
			senders = append(senders, sender)
		}
	}
	return senders
}

func decodeGroup(c cursor, senders senderSyntax) Group {
	if !c.is(json5.Object) {
		return Group{Enabled: new(c.flag(false, false))}
	}
	return Group{
		Enabled:        c.key("enabled").optionalFlag(false),
		RequireMention: c.key("requireMention").optionalFlag(true),
		Policy:         decodeGroupPolicy(c, ""),
		AllowFrom:      decodeSenders(c.key("allowFrom"), senders),
		SystemPrompt:   c.key("systemPrompt").textOr(""),
	}
}
