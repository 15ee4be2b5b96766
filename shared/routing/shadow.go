package routing

import (
	"cmp"

	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/message"
)

// unnamed is an id that no config names.
const unnamed = "\x00"

// Shadow is a binding that never wins, and one that wins in its place.
type Shadow struct{ Binding, By config.Binding }

// Shadows returns the bindings whose every message goes to another. Each is tried on the messages
// that have nothing but what it asks for, since anything more could only help a rival.
func (r *Router) Shadows() (shadows []Shadow) {
	for position, b := range r.cfg.Bindings {
		wins, rival := false, noMatch
		for _, o := range barest(b) {
			rival = r.best(o)
			wins = wins || rival.position == position
		}
		if !wins && rival != noMatch {
			shadows = append(shadows, Shadow{b, r.cfg.Bindings[rival.position]})
		}
	}
	return shadows
}

func barest(b config.Binding) (origins []message.Origin) {
	o := message.Origin{Channel: b.Channel, Account: b.Account, Guild: b.Guild, Team: b.Team}
	if o.Account == config.Any {
		o.Account = unnamed
	}
	kinds := []message.PeerKind{cmp.Or(b.Peer.Kind, message.Group)}
	if b.Peer.ID == "" && b.Guild == "" {
		kinds = append(kinds, message.Direct)
	}
	if o.Peer.ID = b.Peer.ID; o.Peer.ID == "" || o.Peer.ID == config.Any {
		o.Peer.ID = unnamed
	}
	for _, o.Peer.Kind = range kinds {
		if len(b.Roles) == 0 {
			origins = append(origins, o)
		}
		for _, role := range b.Roles {
			o.Roles = []ids.Role{role}
			origins = append(origins, o)
		}
	}
	return origins
}
