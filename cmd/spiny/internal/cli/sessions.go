package cli

import (
	"cmp"
	"slices"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/session"
)

type sessionOutput struct {
	Key       ids.Session    `json:"key"`
	SessionID ids.Transcript `json:"sessionId"`
	AgentID   ids.Agent      `json:"agentId"`
	// UpdatedAt is in milliseconds since 1970, as OpenClaw gives it.
	UpdatedAt int64 `json:"updatedAt"`
	Turns     int   `json:"turns"`
	// Transcript is the key of the newest part among the blobs.
	Transcript string `json:"transcript"`
}

func (a *app) sessionsCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "sessions", Short: "List sessions, the most recent first", Args: cobra.NoArgs}
	only := cmd.Flags().String("agent", "", "list only this agent's sessions")
	asJSON := jsonFlag(cmd)
	cmd.AddCommand(a.sessionsCleanupCommand())
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		cfg, err := a.configInForce(cmd.Context())
		if err != nil {
			return err
		}
		p, err := a.openPlatform(cmd.Context())
		if err != nil {
			return err
		}
		listed := []sessionOutput{}
		for _, agent := range agentsToList(cfg, *only) {
			found, err := session.NewStore(p, time.Now).List(cmd.Context(), agent)
			if err != nil {
				return err
			}
			for _, s := range found {
				listed = append(listed, sessionOutput{s.Key, s.Transcript.ID, agent, s.UpdatedAt.UnixMilli(), s.Turns, s.Transcript.BlobKey()})
			}
		}
		// An agent that left the config still has its sessions.
		if *only != "" && len(listed) == 0 {
			if err := requireAgent(cfg, ids.ParseAgent(*only)); err != nil {
				return err
			}
		}
		slices.SortStableFunc(listed, func(a, b sessionOutput) int { return cmp.Compare(b.UpdatedAt, a.UpdatedAt) })
		if *asJSON {
			return a.printJSON(listed)
		}
		return a.printSessions(listed)
	}
	return cmd
}

func agentsToList(cfg *config.Config, only string) []ids.Agent {
	if only != "" {
		return []ids.Agent{ids.ParseAgent(only)}
	}
	var agents []ids.Agent
	for _, agent := range cfg.Agents {
		agents = append(agents, agent.ID)
	}
	if !slices.Contains(agents, ids.MainAgent) {
		agents = append(agents, ids.MainAgent) // bindings may name it without its being listed
	}
	return agents
}

func (a *app) printSessions(listed []sessionOutput) error {
	if len(listed) == 0 {
		a.warnf("No sessions yet. Start one with: spiny agent --message hello")
		return nil
	}
	rows := [][]string{{"KEY", "UPDATED", "TURNS", "SESSION ID"}}
	for _, s := range listed {
		rows = append(rows, []string{string(s.Key), time.UnixMilli(s.UpdatedAt).Format(time.DateTime), strconv.Itoa(s.Turns), string(s.SessionID)})
	}
	return a.printTable(rows)
}
