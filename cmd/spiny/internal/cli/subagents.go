package cli

import (
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/subagent"
)

type runOutput struct {
	RunID  ids.Run     `json:"runId"`
	Name   string      `json:"name"`
	Status string      `json:"status"`
	Parent ids.Session `json:"parentSessionKey"`
	Child  ids.Session `json:"childSessionKey"`
	// CreatedAt is in milliseconds since 1970.
	CreatedAt int64       `json:"createdAt"`
	RuntimeMS int64       `json:"runtimeMs"`
	Children  []runOutput `json:"children"`
}

func (a *app) subagentsCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "list", Short: "List sub-agent runs under the sessions that spawned them", Args: cobra.NoArgs}
	only := cmd.Flags().String("agent", "", "list only runs that this agent spawned or works on")
	all := cmd.Flags().Bool("all", false, "also list runs that have ended and are not yet archived")
	asJSON := jsonFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		cfg, err := a.configInForce(cmd.Context())
		if err != nil {
			return err
		}
		p, err := a.openPlatform(cmd.Context())
		if err != nil {
			return err
		}
		var agent ids.Agent
		if *only != "" {
			agent = ids.ParseAgent(*only)
		}
		runs, err := subagent.NewStore(p, time.Now).List(cmd.Context(), agent)
		if err == nil && agent != "" && len(runs) == 0 {
			err = requireAgent(cfg, agent)
		}
		if err != nil {
			return err
		}
		tree := runTree(slices.DeleteFunc(runs, func(r subagent.Run) bool { return !*all && !r.Active() }), time.Now())
		if *asJSON {
			return a.printJSON(tree)
		}
		return a.printRuns(tree)
	}
	return group("subagents", "Inspect sub-agent runs", cmd)
}

// runTree nests each run under its parent's. Those whose parent is not listed are roots.
func runTree(runs []subagent.Run, now time.Time) []runOutput {
	listed := map[ids.Session]bool{}
	for _, run := range runs {
		listed[run.Child] = true
	}
	const top ids.Session = ""
	under := map[ids.Session][]subagent.Run{}
	for _, run := range runs {
		parent := run.Parent
		if !listed[parent] {
			parent = top
		}
		under[parent] = append(under[parent], run)
	}
	var nest func(ids.Session) []runOutput
	nest = func(parent ids.Session) []runOutput {
		nodes := []runOutput{}
		for _, r := range under[parent] {
			nodes = append(nodes, runOutput{r.ID, r.Name(), r.Standing(), r.Parent, r.Child, r.CreatedAt.UnixMilli(), r.Runtime(now).Milliseconds(), nest(r.Child)})
		}
		return nodes
	}
	return nest(top)
}

func (a *app) printRuns(roots []runOutput) error {
	if len(roots) == 0 {
		a.warnf("No sub-agents to list. Those that have ended are shown with --all, until they are archived.")
		return nil
	}
	rows := [][]string{{"RUN", "STATUS", "TIME", "AGENT", "NAME", "SPAWNED BY"}}
	var add func([]runOutput, int)
	add = func(nodes []runOutput, depth int) {
		for _, n := range nodes {
			id, by := subagent.Run{ID: n.RunID}.ShortID(), string(n.Parent)
			if depth > 0 {
				id, by = strings.Repeat("│ ", depth-1)+"└ "+id, ""
			}
			took := (time.Duration(n.RuntimeMS) * time.Millisecond).Round(time.Second)
			rows = append(rows, []string{id, n.Status, took.String(), string(n.Child.Agent()), n.Name, by})
			add(n.Children, depth+1)
		}
	}
	add(roots, 0)
	return a.printTable(rows)
}
