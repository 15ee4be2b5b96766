package config

import (
	"slices"
	"time"

	"github.com/spiny-gateway/spiny/internal/setting"
	"github.com/spiny-gateway/spiny/shared/ids"
)

// MaxRunTimeout is the longest time limit that a sub-agent's run can be given.
const MaxRunTimeout = 7 * 24 * time.Hour

// Subagents is how an agent spawns and is spawned. The depth limit is in [ToolPolicy].
type Subagents struct {
	// Model and Thinking, if set, are for this agent when it runs as a sub-agent.
	Model    string
	Thinking ThinkingLevel
	// AllowAgents holds the other agents that it may spawn, and AllowAny stands for all.
	AllowAgents    []ids.Agent
	AllowAny       bool
	RequireAgentID bool
	// MaxChildren bounds the unfinished runs of one session.
	MaxChildren int
	// MaxConcurrent bounds the runs at work: this agent's with OwnSlots, else those of all without.
	MaxConcurrent int
	OwnSlots      bool
	// RunTimeout is zero for none, and ArchiveAfter for never.
	RunTimeout   time.Duration
	ArchiveAfter time.Duration
}

// MaySpawn reports whether the agent may run target as a sub-agent.
func (a Agent) MaySpawn(target ids.Agent) bool {
	return target == a.ID || a.Subagents.AllowAny || slices.Contains(a.Subagents.AllowAgents, target)
}

func decodeSubagents(own, defaults cursor) Subagents {
	const minutesInAYear = 365 * 24 * 60
	c := own.Inheriting(defaults)
	s := Subagents{
		Model:          primary(c.Key("model")).TextOr(""),
		Thinking:       setting.Translate(c.Key("thinking"), "", "", thinkingWords),
		RequireAgentID: c.Key("requireAgentId").Flag(false, true),
		MaxChildren:    c.Key("maxChildrenPerAgent").Positive(5),
		MaxConcurrent:  c.Key("maxConcurrent").Positive(8),
		OwnSlots:       own.Key("maxConcurrent").Present(),
		RunTimeout:     time.Duration(c.Key("runTimeoutSeconds").Integer(0, int(MaxRunTimeout/time.Second), 0)) * time.Second,
		ArchiveAfter:   time.Duration(c.Key("archiveAfterMinutes").Integer(0, minutesInAYear, 60)) * time.Minute,
	}
	for _, item := range c.Key("allowAgents").Items() {
		if name := item.TextOr(""); name == "*" {
			s.AllowAny = true
		} else if name != "" {
			s.AllowAgents = append(s.AllowAgents, ids.ParseAgent(name))
		}
	}
	return s
}
