package api

import (
	"context"
	"slices"
	"time"

	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/subagent"
)

// SubagentsListParams selects runs.
type SubagentsListParams struct {
	// Agent keeps only the runs that it spawned or works on.
	Agent string `json:"agentId,omitempty"`
	// All adds the runs that have ended and are not yet archived.
	All bool `json:"all,omitempty"`
}

// Subagents holds the roots of the tree of runs.
type Subagents struct {
	Runs []SubagentRun `json:"runs"`
}

// SubagentRun is a run, with those that it spawned.
type SubagentRun struct {
	RunID  ids.Run     `json:"runId"`
	Name   string      `json:"name"`
	Status string      `json:"status"`
	Parent ids.Session `json:"parentSessionKey"`
	Child  ids.Session `json:"childSessionKey"`
	// CreatedAt is in milliseconds since 1970.
	CreatedAt int64         `json:"createdAt"`
	RuntimeMS int64         `json:"runtimeMs"`
	Children  []SubagentRun `json:"children"`
}

func (s *Server) listSubagents(ctx context.Context, p SubagentsListParams) (Subagents, error) {
	cfg, err := s.env.Config(ctx)
	if err != nil {
		return Subagents{}, err
	}
	var agent ids.Agent
	if p.Agent != "" {
		agent = ids.ParseAgent(p.Agent)
	}
	runs, err := subagent.NewStore(s.env.Platform, s.env.Now).List(ctx, agent)
	if err == nil && agent != "" && len(runs) == 0 {
		err = requireAgent(cfg, agent)
	}
	if err != nil {
		return Subagents{}, err
	}
	runs = slices.DeleteFunc(runs, func(r subagent.Run) bool { return !p.All && !r.Active() })
	return Subagents{runTree(runs, s.env.Now())}, nil
}

// runTree nests each run under its parent's. Those whose parent is not listed are roots.
func runTree(runs []subagent.Run, now time.Time) []SubagentRun {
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
	var nest func(ids.Session) []SubagentRun
	nest = func(parent ids.Session) []SubagentRun {
		nodes := []SubagentRun{}
		for _, r := range under[parent] {
			nodes = append(nodes, SubagentRun{r.ID, r.Name(), r.Standing(), r.Parent, r.Child, r.CreatedAt.UnixMilli(), r.Runtime(now).Milliseconds(), nest(r.Child)})
		}
		return nodes
	}
	return nest(top)
}

func requireAgent(cfg *config.Config, id ids.Agent) error {
	if _, ok := cfg.Agent(id); !ok {
		return errorf(NotFound, "unknown agent %q; 'spiny agents list' shows the configured ones", id)
	}
	return nil
}
