package config

import (
	"path"
	"slices"
	"strings"

	"github.com/spiny-gateway/spiny/internal/setting"
	"github.com/spiny-gateway/spiny/shared/ids"
)

// Visibility says which sessions the session tools reach.
type Visibility string

// The visibilities. Each takes in those before it.
const (
	VisibleSelf  Visibility = "self"
	VisibleTree  Visibility = "tree"
	VisibleAgent Visibility = "agent"
	VisibleAll   Visibility = "all"
)

const maxPingPongTurns = 5

// SessionTools is tools.sessions and tools.agentToAgent.
type SessionTools struct {
	Visibility Visibility
	// PingPongTurns bounds the turns between the first reply to a message and the announce step.
	PingPongTurns int

	crossing bool
	// allow is nil if every agent may cross.
	allow []string
}

// MayCross reports whether one agent may reach the sessions of another.
func (s SessionTools) MayCross(from, to ids.Agent) bool {
	allowed := func(agent ids.Agent) bool {
		return s.allow == nil || slices.ContainsFunc(s.allow, func(pattern string) bool {
			matched, _ := path.Match(pattern, string(agent)) // a bad pattern matches nobody
			return matched
		})
	}
	return s.crossing && allowed(from) && allowed(to)
}

func decodeSessionTools(root cursor) SessionTools {
	tools := root.Key("tools")
	crossing, visibility := tools.Key("agentToAgent"), tools.Key("sessions").Key("visibility")
	s := SessionTools{
		Visibility:    setting.Choose(visibility, VisibleTree, VisibleSelf, VisibleSelf, VisibleTree, VisibleAgent, VisibleAll),
		PingPongTurns: root.Key("session").Key("agentToAgent").Key("maxPingPongTurns").Integer(0, maxPingPongTurns, maxPingPongTurns),
		crossing:      crossing.Key("enabled").Flag(false, false),
	}
	s.PingPongTurns = crossing.Key("maxPingPongTurns").Integer(0, maxPingPongTurns, s.PingPongTurns)
	// An entry that cannot be understood matches nobody, and still makes the list a limit.
	for _, item := range crossing.Key("allow").Items() {
		s.allow = append(s.allow, strings.ToLower(item.TextOr("")))
	}
	switch {
	case s.crossing && !visibility.Present():
		s.Visibility = VisibleAll
	case s.crossing && s.Visibility != VisibleAll:
		visibility.Warn(KindInvalid, `agents cannot reach each other, though tools.agentToAgent is enabled; use "all" or remove this key`)
	}
	return s
}
