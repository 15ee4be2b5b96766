package cli

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/message"
)

type listedAgent struct {
	ID        ids.Agent `json:"id"`
	Default   bool      `json:"default"`
	Name      string    `json:"name,omitempty"`
	Model     string    `json:"model"`
	Workspace string    `json:"workspace"`
	AgentDir  string    `json:"agentDir"`
	// Bindings is nil unless they were asked for.
	Bindings []bindingOutput `json:"bindings,omitzero"`
}

type bindingOutput struct {
	Index   int         `json:"index"`
	Line    int         `json:"line"`
	AgentID ids.Agent   `json:"agentId"`
	Match   matchOutput `json:"match"`
}

// matchOutput is a binding's match as the config spells it, with the account filled in.
type matchOutput struct {
	Channel ids.Channel  `json:"channel"`
	Account ids.Account  `json:"accountId"`
	Peer    message.Peer `json:"peer,omitzero"`
	Guild   ids.Guild    `json:"guildId,omitempty"`
	Roles   []ids.Role   `json:"roles,omitempty"`
	Team    ids.Team     `json:"teamId,omitempty"`
}

func describeBinding(b config.Binding) bindingOutput {
	return bindingOutput{b.Index, b.Line, b.Agent, matchOutput{b.Channel, b.Account, b.Peer, b.Guild, b.Roles, b.Team}}
}

func (m matchOutput) String() string {
	parts := []string{string(m.Channel), "account " + string(m.Account)}
	if m.Peer.ID != "" {
		parts = append(parts, fmt.Sprintf("peer %s:%s", m.Peer.Kind, m.Peer.ID))
	}
	if m.Guild != "" {
		parts = append(parts, "guild "+string(m.Guild))
	}
	if len(m.Roles) > 0 {
		parts = append(parts, fmt.Sprint("roles ", m.Roles))
	}
	if m.Team != "" {
		parts = append(parts, "team "+string(m.Team))
	}
	return strings.Join(parts, ", ")
}

func (a *app) agentsCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "list", Short: "List the agents", Args: cobra.NoArgs}
	withBindings := cmd.Flags().Bool("bindings", false, "also show the bindings that lead to each agent")
	asJSON := jsonFlag(cmd)
	cmd.RunE = func(*cobra.Command, []string) error {
		cfg, _, err := a.loadConfig()
		if err != nil {
			return err
		}
		agents := listAgents(cfg, *withBindings)
		if *asJSON {
			return a.printJSON(agents)
		}
		return a.printAgents(agents)
	}
	return group("agents", "Inspect the configured agents", cmd)
}

func listAgents(cfg *config.Config, withBindings bool) []listedAgent {
	var agents []listedAgent
	for _, agent := range cfg.Agents {
		listed := listedAgent{
			ID: agent.ID, Default: agent.Default, Name: agent.Name,
			Model: agent.Model.Ref(), Workspace: agent.Workspace, AgentDir: agent.Dir,
		}
		if withBindings {
			listed.Bindings = []bindingOutput{}
			for _, b := range cfg.Bindings {
				if b.Agent == agent.ID {
					listed.Bindings = append(listed.Bindings, describeBinding(b))
				}
			}
		}
		agents = append(agents, listed)
	}
	return agents
}

func (a *app) printAgents(agents []listedAgent) error {
	rows := [][]string{{"AGENT", "MODEL", "WORKSPACE"}}
	var bindings [][]string
	for _, agent := range agents {
		name := string(agent.ID)
		if agent.Default {
			name += " (default)"
		}
		rows = append(rows, []string{name, agent.Model, agent.Workspace})
		for _, b := range agent.Bindings {
			bindings = append(bindings, []string{string(agent.ID), fmt.Sprintf("bindings[%d]", b.Index), b.Match.String()})
		}
	}
	if err := a.printTable(rows); err != nil || len(bindings) == 0 {
		return err
	}
	a.printf("")
	return a.printTable(slices.Insert(bindings, 0, []string{"AGENT", "BINDING", "MATCHES"}))
}
