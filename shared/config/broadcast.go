package config

import (
	"cmp"
	"slices"
	"strings"

	"github.com/spiny-gateway/spiny/internal/channels"
	"github.com/spiny-gateway/spiny/internal/setting"
	"github.com/spiny-gateway/spiny/shared/ids"
)

// maxBroadcastAgents bounds a broadcast group, so that one transaction reaches all its sessions.
const maxBroadcastAgents = 10

// Strategy says how the agents of a broadcast group take their turns.
type Strategy string

// The strategies.
const (
	Parallel   Strategy = "parallel"
	Sequential Strategy = "sequential"
)

// Broadcast is a chat that several agents answer.
type Broadcast struct {
	// Key is as the file has it.
	Key string
	// Channel is empty if the key is a bare peer id, which holds on every channel.
	Channel  ids.Channel
	Peer     ids.Chat
	Strategy Strategy
	// Agents holds at least one agent, and none twice.
	Agents []ids.Agent
}

func decodeBroadcasts(c cursor, cfg *Config, agents *roster) []Broadcast {
	strategy := setting.Choose(c.Key("strategy"), Parallel, Parallel, Parallel, Sequential)
	c.Silence() // every other key names a chat, so none is unknown
	var groups []Broadcast
	firstForChat := map[broadcastChat]string{}
	for _, entry := range c.Entries() {
		if entry.Name == "strategy" {
			continue
		}
		b := Broadcast{Key: entry.Name, Strategy: strategy, Agents: broadcastAgents(entry, agents)}
		b.Channel, b.Peer = splitBroadcastKey(entry.Name, cfg.Channels)
		chats, first := b.chats(), ""
		for _, named := range chats {
			first = cmp.Or(first, firstForChat[named])
		}
		switch {
		case b.Peer == "" || b.Peer == Any:
			entry.Warn(KindInvalid, `expected a key that names one chat, such as "%s:-100123"; ignored`, channels.Example())
		case len(b.Agents) == 0:
			entry.Warn(KindDisabled, "lists no agent, so bindings decide who answers")
		case first != "":
			entry.Warn(KindDisabled, "names the same chat as %s, which comes first; ignored", first)
		default:
			if _, configured := cfg.Channels[b.Channel]; b.Channel != "" && !configured {
				entry.Warn(KindDisabled, "never matches: channels has no %q", b.Channel)
			}
			for _, named := range chats {
				firstForChat[named] = entry.Path
			}
			groups = append(groups, b)
		}
	}
	return groups
}

// broadcastChat is a chat as a key names it: as written, or in one channel's spelling.
type broadcastChat struct {
	channel, spelledBy ids.Channel
	peer               ids.Chat
}

// chats returns every spelling of the chat. Two keys that share one name the same chat.
func (b Broadcast) chats() []broadcastChat {
	chats := []broadcastChat{{channel: b.Channel, peer: b.Peer}}
	for channel, peer := range channels.Spellings(b.Peer) {
		if b.Channel == "" || b.Channel == channel {
			chats = append(chats, broadcastChat{b.Channel, channel, peer})
		}
	}
	return chats
}

// splitBroadcastKey takes only a channel's name for a prefix, since a peer id may hold colons too.
func splitBroadcastKey(key string, sections map[ids.Channel]Channel) (ids.Channel, ids.Chat) {
	prefix, peer, found := strings.Cut(key, ":")
	channel := ids.ParseChannel(prefix)
	_, configured := sections[channel]
	if found && (configured || channels.Has(channel)) {
		return channel, ids.Chat(strings.TrimSpace(peer))
	}
	return "", ids.Chat(strings.TrimSpace(key))
}

func broadcastAgents(list cursor, agents *roster) (listed []ids.Agent) {
	items := list.Items()
	if len(items) > maxBroadcastAgents {
		list.Fail("lists %d agents, and the limit is %d; remove some", len(items), maxBroadcastAgents)
		return nil
	}
	for _, item := range items {
		name := item.TextOr("")
		switch id := ids.ParseAgent(name); {
		case name == "":
			item.Warn(KindInvalid, "expected an agent's id; ignored")
		case !agents.require(id):
			agents.refuseUnknown(item, id)
		case slices.Contains(listed, id):
			item.Warn(KindInvalid, "%q is listed twice, and answers once", id)
		default:
			listed = append(listed, id)
		}
	}
	return listed
}
