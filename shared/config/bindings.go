package config

import (
	"cmp"
	"slices"
	"strings"

	"github.com/spiny-gateway/spiny/internal/channels"
	"github.com/spiny-gateway/spiny/internal/json5"
	"github.com/spiny-gateway/spiny/internal/setting"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/message"
)

const maxNamesShown = 12

func decodeBindings(list cursor, cfg *Config, agents *roster) []Binding {
	items := list.Items()
	bindings := slices.Grow([]Binding(nil), len(items))
	firstWithMatch := make(map[string]string, len(items))
	for i, item := range items {
		binding, ok := decodeBinding(item, cfg)
		binding.Index, binding.Line = i, item.Pos.Line
		if binding.Agent != "" && !agents.require(binding.Agent) {
			agents.refuseUnknown(item.Key("agentId"), binding.Agent)
		}
		if ok {
			match := binding.matchKey()
			if first, repeated := firstWithMatch[match]; repeated {
				item.Warn(KindDisabled, "never matches, since %s has the same match and comes first", first)
			} else {
				firstWithMatch[match] = item.Path
			}
			warnOfUnreachable(item.Key("match"), binding, cfg.Channels)
			bindings = append(bindings, binding)
		}
		item.Forget()
	}
	return bindings
}

// matchKey is the same for bindings that have the same conditions.
func (b Binding) matchKey() string {
	fields := []string{string(b.Channel), string(b.Account), string(b.Peer.Kind), string(b.Peer.ID), string(b.Guild), string(b.Team)}
	for _, role := range b.Roles {
		fields = append(fields, string(role))
	}
	return strings.Join(fields, "\x00")
}

// conditions reads the fields of a binding. Leaving out one that is unusable would send the agent
// messages that were never meant for it, so the first such field is kept to drop the whole.
type conditions struct{ why *lack }

func (k *conditions) refuse(why *lack) {
	if k.why == nil {
		k.why = why
	}
}

func (k *conditions) required(c cursor) string {
	text := c.TextOr("")
	if !c.Present() {
		k.refuse(c.Lacks("%s is missing", c.Path))
	} else if text == "" {
		k.refuse(c.Unusable())
	}
	return text
}

func (k *conditions) optional(c cursor) string {
	if !c.Present() {
		return ""
	}
	return k.required(c)
}

// complete refuses an object with keys left over, any of which may be a misspelled condition.
func (k *conditions) complete(c cursor) {
	if unread := c.Unread(); len(unread) > 0 {
		k.refuse(c.Lacks("%s is not a condition that Spiny knows", unread[0].Key))
	}
}

func decodeBinding(c cursor, cfg *Config) (Binding, bool) {
	if kind := c.Key("type"); !strings.EqualFold(kind.TextOr("route"), "route") {
		c.Dismiss(KindUnsupported, `only bindings of type "route" are supported; ignored`)
		return Binding{}, false
	}
	c.Accept("comment")
	var k conditions
	var binding Binding
	if session := c.Key("session"); session.Present() {
		binding.DMScope, binding.GroupScope = decodeDMScope(session, ""), decodeGroupScope(session, "")
	}
	if agent := k.required(c.Key("agentId")); agent != "" {
		binding.Agent = ids.ParseAgent(agent)
	}
	match := c.Key("match")
	k.decodeMatch(match, &binding, cfg.Channels)
	if match.Is(json5.Object) {
		for _, stray := range c.Unread() {
			if match.WasAsked(stray.Key) {
				k.refuse(c.Lacks("%s belongs inside match", stray.Key))
			}
		}
	}
	if k.why != nil {
		c.Reading.SwitchOff(k.why, "the binding is ignored")
	}
	return binding, k.why == nil
}

func (k *conditions) decodeMatch(match cursor, binding *Binding, sections map[ids.Channel]Channel) {
	binding.Channel = ids.ParseChannel(k.required(match.Key("channel")))
	binding.Guild = ids.Guild(k.optional(match.Key("guildId")))
	binding.Team = ids.Team(k.optional(match.Key("teamId")))
	for _, role := range match.Key("roles").Items() {
		binding.Roles = append(binding.Roles, ids.Role(k.required(role)))
	}
	switch account := k.optional(match.Key("accountId")); account {
	case Any:
		binding.Account = Any
	case "":
		binding.Account = ids.ParseAccount(string(sections[binding.Channel].DefaultAccount))
	default:
		binding.Account = ids.ParseAccount(account)
	}
	if peer := match.Key("peer"); peer.Present() {
		kind, err := message.ParsePeerKind(k.required(peer.Key("kind")))
		if err != nil {
			k.refuse(peer.Key("kind").Lacks("%v", err))
		}
		binding.Peer = message.Peer{Kind: kind, ID: ids.Chat(k.required(peer.Key("id")))}
		// A config without the channel is only ever explained, and keeps OpenClaw's literal match.
		if _, configured := sections[binding.Channel]; configured {
			binding.Peer = channels.Of(binding.Channel).SpellPeer(binding.Peer)
		}
		k.complete(peer)
	}
	k.complete(match)
}

// warnOfUnreachable warns of a binding that misses messages which it seems to be written for.
func warnOfUnreachable(match cursor, binding Binding, sections map[ids.Channel]Channel) {
	channel, configured := sections[binding.Channel]
	kind, supported := channels.Find(binding.Channel)
	accounts := func() string {
		return setting.Enumerate(channel.Accounts, maxNamesShown, func(a Account) string { return string(a.ID) })
	}
	_, exists := slices.BinarySearchFunc(channel.Accounts, binding.Account, func(a Account, id ids.Account) int {
		return cmp.Compare(a.ID, id)
	})
	switch accountID := match.Key("accountId"); {
	case binding.Channel == ids.Terminal:
	case binding.Channel == Any:
		match.Key("channel").Warn(KindDisabled, `never matches: "*" is not a channel; mark the agent default: true instead`)
	case !configured:
		match.Key("channel").Warn(KindDisabled, "never matches: channels has no %q", binding.Channel)
	case supported && !kind.Guilds && !kind.Teams && (binding.Guild != "" || binding.Team != "" || len(binding.Roles) > 0):
		match.Warn(KindDisabled, "never matches: %s has no guilds, roles or teams", kind.Title)
	case kind.PeerFault != nil && binding.Peer.ID != "" && binding.Peer.ID != Any && kind.PeerFault(binding.Peer) != "":
		match.Key("peer").Warn(KindDisabled, "never matches: %s", kind.PeerFault(binding.Peer))
	case !accountID.Present() && len(channel.Accounts) > 1:
		match.Warn(KindDisabled, `without accountId this is for account %q and cannot match on any other; `+
			`set accountId to "*" or to one of %s`, binding.Account, accounts())
	case binding.Account != Any && !exists:
		accountID.Warn(KindDisabled, "never matches: %s has no account %q, only %s", binding.Channel, binding.Account, accounts())
	}
}
