package config

import (
	"github.com/spiny-gateway/spiny/internal/channels"
	"github.com/spiny-gateway/spiny/internal/chat"
	"github.com/spiny-gateway/spiny/internal/json5"
	"github.com/spiny-gateway/spiny/internal/setting"
	"github.com/spiny-gateway/spiny/shared/ids"
)

// ElevatedLevel says whether a session's commands may leave its sandbox.
type ElevatedLevel string

// The levels. Under ElevatedOn each command waits for approval.
const (
	ElevatedOff  ElevatedLevel = "off"
	ElevatedOn   ElevatedLevel = "on"
	ElevatedFull ElevatedLevel = "full"
)

// Elevated says whose commands may leave an agent's sandbox. A sender must pass both gates.
type Elevated struct {
	Global, Agent ElevatedGate
	// Default is the level of a session in which /elevated has not been used.
	Default ElevatedLevel
}

// ElevatedGate is one tools.elevated section.
type ElevatedGate struct {
	Enabled bool
	// AllowFrom holds lists like [Access.AllowFrom]. It is nil if the section has none.
	AllowFrom map[ids.Channel][]string
}

var elevatedLevels = map[string]ElevatedLevel{"off": ElevatedOff, "on": ElevatedOn, "ask": ElevatedOn, "full": ElevatedFull}

// ParseElevatedLevel reads a level in lower case, and "ask" as [ElevatedOn].
func ParseElevatedLevel(word string) (ElevatedLevel, bool) {
	level, ok := elevatedLevels[word]
	return level, ok
}

func decodeElevated(tools, defaults, entry cursor) Elevated {
	level := entry.Key("elevatedDefault").Or(defaults.Key("elevatedDefault"))
	own := entry.Key("tools").Key("elevated").Inheriting(defaults.Key("tools").Key("elevated"))
	return Elevated{
		Global:  decodeElevatedGate(tools.Key("elevated"), false),
		Agent:   decodeElevatedGate(own, true),
		Default: setting.Translate(level, ElevatedOff, ElevatedOff, elevatedLevels),
	}
}

// decodeElevatedGate closes a gate that it cannot understand.
func decodeElevatedGate(c cursor, enabled bool) ElevatedGate {
	if c.Present() && !c.Is(json5.Object) {
		c.Expected("an object; elevated mode is off")
		return ElevatedGate{}
	}
	gate := ElevatedGate{Enabled: c.Key("enabled").Flag(enabled, false)}
	if lists := c.Key("allowFrom"); lists.Present() {
		gate.AllowFrom = map[ids.Channel][]string{}
		for kind := range channels.All() {
			if senders := chat.DecodeSenders(lists.Key(string(kind.Name)), kind.Sender); senders != nil {
				gate.AllowFrom[kind.Name] = senders
			}
		}
	}
	return gate
}
