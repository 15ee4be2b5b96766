package config

import (
	"slices"
	"strings"
)

func decodeSession(c cursor) Session {
	session := Session{
		Lifecycle:  decodeLifecycle(c),
		Focus:      decodeFocus(c.key("threadBindings")),
		DMScope:    decodeDMScope(c, DMMain),
		GroupScope: decodeGroupScope(c, GroupPerGroup),
		MainKey:    strings.ToLower(c.key("mainKey").textOr("main")),
	}
	for _, entry := range c.key("identityLinks").entries() {
		link := IdentityLink{Name: strings.ToLower(entry.name)}
		for _, item := range entry.items() {
			if peer := item.textOr(""); peer != "" {
				link.Peers = append(link.Peers, strings.ToLower(peer))
				if alias := whatsAppAlias(strings.ToLower(peer)); alias != "" {
					link.Peers = append(link.Peers, alias)
				}
			}
		}
		if link.Name == "" {
			entry.warn(KindInvalid, "a link needs a name; ignored")
			continue
		}
		session.IdentityLinks = append(session.IdentityLinks, link)
	}
	return session
}

// A scope that cannot be understood is the narrowest, so that a typo never merges conversations.
func decodeDMScope(session cursor, absent DMScope) DMScope {
	return choose(session.key("dmScope"), absent, DMPerAccountChannelPeer,
		DMMain, DMPerPeer, DMPerChannelPeer, DMPerAccountChannelPeer)
}

func decodeGroupScope(session cursor, absent GroupScope) GroupScope {
	return choose(session.key("groupScope"), absent, GroupPerGroup, GroupPerGroup, GroupMain)
}

func warnOfSharedDMs(dmScope cursor, cfg *Config) {
	if !admitsSeveralSenders(cfg) {
		return
	}
	const danger = `several people can send direct messages, and with dmScope "main" those who reach one agent ` +
		`share its session and can read what the others said; set dmScope: "per-channel-peer"`
	if cfg.Session.DMScope == DMMain {
		dmScope.warn(KindSecurity, danger)
	}
	for _, binding := range cfg.Bindings {
		if binding.DMScope == DMMain && (binding.Peer.ID == "" || binding.Peer.ID == Any) {
			at := dmScope.place
			at.path, at.pos.Line, at.pos.Column = "bindings", binding.Line, 1
			dmScope.loader.warn(KindSecurity, at.index(binding.Index, at.pos), danger)
		}
	}
}

// admitsSeveralSenders counts pairing as several, since approvals are not in the config.
func admitsSeveralSenders(cfg *Config) bool {
	senders := map[string]bool{}
	for _, channel := range cfg.Channels {
		for _, account := range channel.Accounts {
			access := account.Access
			if !account.Enabled || access.DMPolicy == PolicyDisabled {
				continue
			}
			if access.DMPolicy == PolicyPairing || slices.Contains(access.AllowFrom, Any) {
				return true
			}
			for _, sender := range access.AllowFrom {
				senders[string(account.Channel)+":"+sender] = true
			}
		}
	}
	return len(senders) > 1
}
