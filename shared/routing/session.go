package routing

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"strings"

	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/message"
)

// MainSession returns the session that an agent's direct chats share under the scope "main".
func MainSession(cfg *config.Config, agent ids.Agent) ids.Session {
	return bounded(ids.NewSession(agent, cfg.Session.MainKey))
}

func (r *Router) session(b *config.Binding, o message.Origin) ids.Session {
	var key ids.Session
	if o.Peer.Kind == message.Direct {
		key = r.directSession(b, o)
	} else {
		key = r.groupSession(b, o)
	}
	if o.Thread != "" {
		key += ids.Session(":thread:" + strings.ToLower(string(o.Thread)))
	}
	return bounded(key)
}

func (r *Router) directSession(b *config.Binding, o message.Origin) ids.Session {
	channel, direct := string(o.Channel), string(message.Direct)
	switch cmp.Or(b.DMScope, r.cfg.Session.DMScope) {
	case config.DMPerPeer:
		return ids.NewSession(b.Agent, direct, r.links.person(o))
	case config.DMPerChannelPeer:
		return ids.NewSession(b.Agent, channel, direct, r.links.person(o))
	case config.DMPerAccountChannelPeer:
		return ids.NewSession(b.Agent, channel, string(o.Account), direct, r.links.person(o))
	default:
		return MainSession(r.cfg, b.Agent)
	}
}

func (r *Router) groupSession(b *config.Binding, o message.Origin) ids.Session {
	if cmp.Or(b.GroupScope, r.cfg.Session.GroupScope) == config.GroupMain {
		return MainSession(r.cfg, b.Agent)
	}
	peer := string(o.Peer.ID)
	// On these services, ids that differ only in case are different rooms.
	if keepsCase := o.Channel == "matrix" || o.Channel == "signal" && o.Peer.Kind == message.Group; !keepsCase {
		peer = strings.ToLower(peer)
	}
	return ids.NewSession(b.Agent, string(o.Channel), string(o.Peer.Kind)) + ids.Session(":"+peer)
}

// bounded replaces the end of an overlong key with a hash of the whole, which keeps keys apart.
func bounded(key ids.Session) ids.Session {
	if len(key) <= ids.MaxSessionBytes {
		return key
	}
	sum := sha256.Sum256([]byte(key))
	tail := "~" + hex.EncodeToString(sum[:16])
	return ids.Session(strings.ToValidUTF8(string(key[:ids.MaxSessionBytes-len(tail)]), "") + tail)
}

// identityLinks finds the first link that lists an id.
type identityLinks struct {
	links []config.IdentityLink
	first map[string]int
}

func indexLinks(links []config.IdentityLink) identityLinks {
	first := map[string]int{}
	for position, link := range links {
		for _, peer := range link.Peers {
			if _, taken := first[peer]; !taken {
				first[peer] = position
			}
		}
	}
	return identityLinks{links, first}
}

// person returns the name under which the peer is linked, or else the peer's id.
func (l identityLinks) person(o message.Origin) string {
	peer := strings.ToLower(string(o.Peer.ID))
	name, earliest := peer, len(l.links)
	for _, id := range [...]string{peer, string(o.Channel) + ":" + peer} {
		if position, ok := l.first[id]; ok && position < earliest {
			name, earliest = l.links[position].Name, position
		}
	}
	return name
}
