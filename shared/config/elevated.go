package config

import (
	"maps"
	"slices"

	"github.com/spiny-gateway/spiny/internal/json5"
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
	level := entry.key("elevatedDefault").or(defaults.key("elevatedDefault"))
	own := entry.key("tools").key("elevated").inheriting(defaults.key("tools").key("elevated"))
	return Elevated{
		Global:  decodeElevatedGate(tools.key("elevated"), false),
		Agent:   decodeElevatedGate(own, true),
		Default: translate(level, ElevatedOff, ElevatedOff, elevatedLevels),
	}
}

// decodeElevatedGate closes a gate that it cannot understand.
func decodeElevatedGate(c cursor, enabled bool) ElevatedGate {
	if c.present() && !c.is(json5.Object) {
		c.expected("an object; elevated mode is off")
		return ElevatedGate{}
	}
	gate := ElevatedGate{Enabled: c.key("enabled").flag(enabled, false)}
	if lists := c.key("allowFrom"); lists.present() {
		gate.AllowFrom = map[ids.Channel][]string{}
		for _, channel := range slices.Sorted(maps.Keys(ownerSyntax)) {
			if senders := decodeSenders(lists.key(string(channel)), ownerSyntax[channel]); senders != nil {
				gate.AllowFrom[channel] = senders
			}
		}
	}
	return gate
}
