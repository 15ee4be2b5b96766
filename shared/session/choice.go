package session

import (
	"cmp"
	"slices"

	"github.com/spiny-gateway/spiny/shared/config"
)

// Apply returns the agent with the session's model and thinking level. A model that the config no
// longer offers gives way to the agent's own.
func (c Controls) Apply(cfg *config.Config, agent config.Agent) config.Agent {
	if c.Model != "" && c.Model != agent.Model.Ref() {
		if chosen, err := cfg.ChooseModel(agent, c.Model); err == nil {
			chosen.Thinking = cmp.Or(chosen.Thinking, agent.Model.Thinking)
			agent.Model = chosen
			agent.Fallbacks = slices.DeleteFunc(slices.Clone(agent.Fallbacks), func(m config.Model) bool { return m.Ref() == chosen.Ref() })
		}
	}
	if level, ok := config.ParseThinkingLevel(c.Thinking); ok {
		agent.Model.Thinking = level
		agent.Fallbacks = slices.Clone(agent.Fallbacks)
		for i := range agent.Fallbacks {
			agent.Fallbacks[i].Thinking = level
		}
	}
	return agent
}
