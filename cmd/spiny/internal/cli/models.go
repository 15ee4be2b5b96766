package cli

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/spiny-gateway/spiny/shared/auth"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/ids"
)

type modelOutput struct {
	Agent ids.Agent `json:"agent"`
	Model string    `json:"model"`
	// Role is "primary", "fallback" or "allowed".
	Role          string     `json:"role"`
	Aliases       []string   `json:"aliases"`
	ContextWindow int        `json:"contextWindow"`
	Vision        bool       `json:"vision"`
	Keys          []auth.Key `json:"keys"`
	Problem       string     `json:"problem,omitempty"`
}

func (a *app) modelsCommand() *cobra.Command {
	return group("models", "Show which models answer, and with which keys",
		credentialsReport(a, "list", "List the configured models that each agent may use",
			[]string{"AGENT", "MODEL", "ROLE", "ALIASES", "CONTEXT", "STATUS"}, describeChoices),
		credentialsReport(a, "status", "Show each agent's chain, where its keys come from, and cool-downs",
			[]string{"AGENT", "MODEL", "ROLE", "KEY", "STATUS"}, describeChain))
}

// models describes a list that starts with the agent's chain.
func (c credentials) models(agent config.Agent, models []config.Model) (listed []modelOutput) {
	for i, m := range models {
		out := modelOutput{
			Agent: agent.ID, Model: c.cfg.Redactor.Redact(m.Ref()), Role: "allowed", Aliases: c.cfg.Aliases(m),
			ContextWindow: m.ContextWindow, Vision: m.Vision, Keys: append([]auth.Key{}, c.keyring.Keys(c.cfg, agent.ID, m)...),
		}
		if i == 0 {
			out.Role = "primary"
		} else if i < len(agent.Chain()) {
			out.Role = "fallback"
		}
		if len(out.Keys) == 0 {
			out.Problem = c.cfg.Redactor.Redact(m.Unusable)
		}
		listed = append(listed, out)
	}
	return listed
}

func describeChoices(c credentials, agent config.Agent) (listed []modelOutput, rows [][]string) {
	listed = c.models(agent, c.cfg.Choices(agent))
	for _, m := range listed {
		aliases := cmp.Or(strings.Join(m.Aliases, ", "), "-")
		rows = append(rows, []string{string(m.Agent), m.Model, m.Role, aliases, strconv.Itoa(m.ContextWindow), cmp.Or(m.Problem, "ok")})
	}
	return listed, rows
}

func describeChain(c credentials, agent config.Agent) (listed []modelOutput, rows [][]string) {
	listed = c.models(agent, agent.Chain())
	for _, m := range listed {
		if m.Problem != "" {
			rows = append(rows, []string{string(m.Agent), m.Model, m.Role, "-", m.Problem})
		}
		for _, key := range m.Keys {
			status := "ok"
			if rest := key.Cooldown; rest.Until.After(time.Now()) {
				status = fmt.Sprintf("cooling down until %s (%s, %s)", rest.Until.Local().Format(time.TimeOnly), rest.Reason, counted(rest.Failures, "failure"))
			} else if rest.Failures > 0 {
				status = fmt.Sprintf("its last call failed (%s)", rest.Reason)
			}
			rows = append(rows, []string{string(m.Agent), m.Model, m.Role, cmp.Or(key.Source, "none needed"), status})
		}
	}
	return listed, rows
}
