package cli

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/spiny-gateway/spiny/functions/api"
	"github.com/spiny-gateway/spiny/shared/ids"
)

type listedAgent struct {
	ID        ids.Agent `json:"id"`
	Default   bool      `json:"default"`
	Name      string    `json:"name,omitempty"`
	Model     string    `json:"model"`
	Workspace string    `json:"workspace"`
	AgentDir  string    `json:"agentDir"`
	// Bindings is nil unless they were asked for.
	Bindings []api.ListedBinding `json:"bindings,omitzero"`
}

func describeMatch(m api.BindingMatch) string {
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
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		list, err := invoke[api.AgentList](cmd, a.configCaller, "agents.list", struct{}{})
		if err != nil {
			return err
		}
		var agents []listedAgent
		for _, agent := range list.Agents {
			if !*withBindings {
				agent.Bindings = nil
			}
			agents = append(agents, listedAgent{agent.ID, agent.Default, agent.Name, agent.Model.Primary, agent.Workspace, agent.AgentDir, agent.Bindings})
		}
		if *asJSON {
			return a.printJSON(agents)
		}
		return a.printAgents(agents)
	}
	return group("agents", "List and change the agents", overURL(cmd),
		a.agentsAddCommand(), a.agentsDeleteCommand(), a.agentsSetIdentityCommand(), a.agentsBindCommand())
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
			bindings = append(bindings, []string{string(agent.ID), fmt.Sprintf("bindings[%d]", b.Index), describeMatch(b.Match)})
		}
	}
	if err := a.printTable(rows); err != nil || len(bindings) == 0 {
		return err
	}
	a.printf("")
	return a.printTable(slices.Insert(bindings, 0, []string{"AGENT", "BINDING", "MATCHES"}))
}
