package sessions

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/routing"
	"github.com/spiny-gateway/spiny/shared/session"
	"github.com/spiny-gateway/spiny/shared/subagent"
)

// sight is the one rule for what all the tools reach.
type sight struct {
	self       ids.Session
	visibility config.Visibility
	rules      config.SessionTools
	// labels has a key for each session below self.
	labels map[ids.Session]string
}

func (c caller) sight(ctx context.Context) (s sight, err error) {
	rules := c.Config.SessionTools
	s = sight{self: c.Session, visibility: rules.Visibility, rules: rules}
	if s.visibility == config.VisibleSelf {
		return s, nil
	}
	if c.Sandboxed || !c.Owner {
		s.visibility = config.VisibleTree
	}
	s.labels, err = c.descendants(ctx)
	return s, err
}

func (s sight) sees(key ids.Session) bool {
	_, below := s.labels[key]
	return key == s.self || below || s.seesAllOf(key.Agent())
}

func (s sight) seesAllOf(agent ids.Agent) bool {
	if agent == s.self.Agent() {
		return s.visibility == config.VisibleAgent || s.visibility == config.VisibleAll
	}
	return s.visibility == config.VisibleAll && s.rules.MayCross(s.self.Agent(), agent)
}

// find gives the same answer for a session that is hidden as for one that does not exist.
func (c caller) find(ctx context.Context, name string) (session.Summary, error) {
	key, err := c.parse(name)
	if err != nil {
		return session.Summary{}, refusalError{err}
	}
	sight, err := c.sight(ctx)
	if err != nil {
		return session.Summary{}, err
	}
	if _, known := c.Config.Agent(key.Agent()); known && sight.sees(key) {
		state, waiting, err := c.sessions.Peek(ctx, key)
		// An agent's main session can be written to before anyone else has.
		if err != nil || state.Turns+waiting > 0 || key == routing.MainSession(c.Config, key.Agent()) {
			return session.Summary{Key: key, State: state}, err
		}
	}
	return session.Summary{}, refusalError{fmt.Errorf("no session %q is visible from here; sessions_list shows those that are. "+
		"Only owners see beyond their own sub-agents, as far as tools.sessions.visibility and tools.agentToAgent allow", key)}
}

func (c caller) parse(name string) (ids.Session, error) {
	switch strings.ToLower(strings.TrimSpace(name)) {
	case "", "current":
		return c.Session, nil
	case "main":
		return routing.MainSession(c.Config, c.Agent.ID), nil
	default:
		return ids.ParseSession(name, c.Agent.ID)
	}
}

func (c caller) findLabel(ctx context.Context, label string) (session.Summary, error) {
	sight, err := c.sight(ctx)
	if err != nil {
		return session.Summary{}, err
	}
	var found []ids.Session
	for key, has := range sight.labels {
		if strings.EqualFold(has, strings.TrimSpace(label)) {
			found = append(found, key)
		}
	}
	if len(found) != 1 {
		return session.Summary{}, refusalError{fmt.Errorf("%d sub-agents have the label %.64q; use a sessionKey from sessions_list", len(found), label)}
	}
	return c.find(ctx, string(found[0]))
}

// visible returns every session in sight, and reads only the agents that have one.
func (c caller) visible(ctx context.Context, s sight) ([]session.Summary, error) {
	inTree := map[ids.Agent]bool{c.Agent.ID: true}
	for key := range s.labels {
		inTree[key.Agent()] = true
	}
	var all []session.Summary
	for _, agent := range c.Config.Agents {
		if inTree[agent.ID] || s.seesAllOf(agent.ID) {
			some, err := c.sessions.List(ctx, agent.ID)
			if err != nil {
				return nil, err
			}
			all = append(all, some...)
		}
	}
	return slices.DeleteFunc(all, func(found session.Summary) bool { return !s.sees(found.Key) }), nil
}

func isGroup(key ids.Session) bool {
	parts := strings.Split(string(key), ":")
	return len(parts) > 4 && (parts[3] == "group" || parts[3] == "channel")
}

// descendants returns the label of each sub-agent below the caller.
func (c caller) descendants(ctx context.Context) (map[ids.Session]string, error) {
	runs, labels := subagent.NewStore(c.env.Platform, c.env.Now), map[ids.Session]string{}
	for parents := []ids.Session{c.Session}; len(parents) > 0; parents = parents[1:] {
		children, err := runs.Children(ctx, parents[0])
		if err != nil {
			return nil, err
		}
		for _, run := range children {
			labels[run.Child] = run.Label
			parents = append(parents, run.Child)
		}
	}
	return labels, nil
}
