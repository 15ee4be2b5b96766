package routing

import (
	"github.com/spiny-gateway/spiny/internal/channels"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/message"
)

// Broadcast is the agents that all answer a chat, whatever its bindings say.
type Broadcast struct {
	// Key is the config's key that matched.
	Key      string          `json:"key"`
	Strategy config.Strategy `json:"strategy"`
	// Members holds at least one, in the config's order.
	Members []Member `json:"agents"`
}

// Member is one agent of a broadcast, with its own session for the chat.
type Member struct {
	Agent   ids.Agent   `json:"agentId"`
	Session ids.Session `json:"sessionKey"`
}

// broadcastKey has no channel if the config gave a bare peer id. A peer is indexed as it was
// written, and again for each channel that has its own spelling, which looks up only that.
type broadcastKey struct {
	channel   ids.Channel
	peer      ids.Chat
	spelledBy ids.Channel
}

func indexBroadcasts(groups []config.Broadcast) map[broadcastKey]config.Broadcast {
	index := make(map[broadcastKey]config.Broadcast, len(groups))
	for _, b := range groups {
		index[broadcastKey{b.Channel, b.Peer, ""}] = b
		for channel, peer := range channels.Spellings(b.Peer) {
			index[broadcastKey{b.Channel, peer, channel}] = b
		}
	}
	return index
}

// Broadcast returns the broadcast group that an origin belongs to, or nil. A topic's own key beats
// its chat's, and then a key with a channel beats a bare one.
func (r *Router) Broadcast(o message.Origin) *Broadcast {
	if len(r.broadcasts) == 0 {
		return nil
	}
	var spelledBy ids.Channel
	if channels.Of(o.Channel).Peer != nil {
		spelledBy = o.Channel
	}
	for _, peer := range [...]ids.Chat{o.Peer.ID, o.Parent.ID} {
		for _, channel := range [...]ids.Channel{o.Channel, ""} {
			group, ok := r.broadcasts[broadcastKey{channel, peer, spelledBy}]
			if !ok {
				continue
			}
			b := &Broadcast{Key: group.Key, Strategy: group.Strategy}
			for _, agent := range group.Agents {
				b.Members = append(b.Members, Member{agent, r.session(&config.Binding{Agent: agent}, o)})
			}
			return b
		}
	}
	return nil
}
