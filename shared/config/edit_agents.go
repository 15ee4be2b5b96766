package config

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/spiny-gateway/spiny/internal/channels"
	"github.com/spiny-gateway/spiny/internal/json5"
	"github.com/spiny-gateway/spiny/internal/setting"
	"github.com/spiny-gateway/spiny/shared/ids"
)

var (
	listPath     = json5.Path{"agents", "list"}
	entriesPath  = json5.Path{"agents", "entries"}
	bindingsPath = json5.Path{"bindings"}
)

// children returns the paths of what the object or list at a path holds.
func (e *Editor) children(path json5.Path) (paths []json5.Path) {
	if n := e.Get(path); n != nil {
		for i := range n.Items {
			paths = append(paths, path.To(strconv.Itoa(i)))
		}
		for _, m := range n.Members {
			if !setting.IsComment(m.Key) || m.Value.Kind == json5.Object {
				paths = append(paths, path.To(m.Key))
			}
		}
	}
	return paths
}

// items is like children for a list, where any other value is a list of one.
func (e *Editor) items(path json5.Path) []json5.Path {
	if n := e.Get(path); n != nil && n.Kind != json5.Array && n.Kind != json5.Null {
		return []json5.Path{path}
	}
	return e.children(path)
}

func (e *Editor) names(path json5.Path, id ids.Agent) bool {
	name := e.Text(path)
	return name != "" && ids.ParseAgent(name) == id
}

func (e *Editor) keyedRoster() bool {
	n := e.Get(entriesPath)
	return n != nil && n.Kind == json5.Object
}

func (e *Editor) roster() []json5.Path {
	if e.keyedRoster() {
		return e.children(entriesPath)
	}
	return e.items(listPath)
}

// entry returns the path of an agent's settings, or nil if it is not listed.
func (e *Editor) entry(id ids.Agent) json5.Path {
	keyed := e.keyedRoster()
	for _, path := range e.roster() {
		if keyed && ids.ParseAgent(path[len(path)-1]) == id || !keyed && e.names(path.To("id"), id) {
			return path
		}
	}
	return nil
}

func (e *Editor) enlist(id ids.Agent, settings *json5.Node) error {
	if e.keyedRoster() {
		return e.Set(entriesPath.To(string(id)), settings)
	}
	entry := json5.NewObject().With("id", json5.Text(string(id)))
	entry.Members = append(entry.Members, settings.Members...)
	return e.Append(listPath, entry)
}

// keepMain lists the implicit agent, whose place the first listed one would otherwise take.
func (e *Editor) keepMain() error {
	if len(e.roster()) > 0 {
		return nil
	}
	return e.enlist(ids.MainAgent, json5.NewObject().With("default", &json5.Node{Kind: json5.Bool, Text: "true"}))
}

// AddAgent lists a new agent in the spelling that the file uses. The default agent stays the same.
func (e *Editor) AddAgent(id ids.Agent, settings *json5.Node) error {
	if err := e.keepMain(); err != nil {
		return err
	}
	if e.entry(id) != nil {
		return fmt.Errorf("agent %q exists already; choose another name", id)
	}
	return e.enlist(id, settings)
}

// Agent returns an agent of the config as the changes so far leave it.
func (e *Editor) Agent(id ids.Agent) (Agent, error) {
	cfg, err := e.Config()
	if err != nil {
		return Agent{}, err
	}
	agent, ok := cfg.Agent(cmp.Or(id, cfg.DefaultAgent().ID))
	if !ok {
		return Agent{}, fmt.Errorf("unknown agent %q; 'spiny agents list' shows the configured ones", id)
	}
	return agent, nil
}

// SetForAgent puts a value at a path in an existing agent's settings.
func (e *Editor) SetForAgent(id ids.Agent, path json5.Path, value *json5.Node) error {
	err := e.keepMain()
	if err == nil && e.entry(id) == nil {
		err = e.enlist(id, json5.NewObject())
	}
	if err != nil {
		return err
	}
	return e.Set(e.entry(id).To(path...), value)
}

// DeleteAgent removes an agent with its bindings and its places in broadcast groups, and counts those.
// The default agent stays, since the next in line would inherit its workspace.
func (e *Editor) DeleteAgent(id ids.Agent) (bindings, broadcasts int, err error) {
	agent, err := e.Agent(id)
	if err != nil {
		return 0, 0, err
	}
	if agent.Default {
		return 0, 0, fmt.Errorf("%s is the default agent; first mark another one default: true", id)
	}
	var doomed []json5.Path
	for _, binding := range e.items(bindingsPath) {
		if e.names(binding.To("agentId"), id) {
			doomed, bindings = append(doomed, binding), bindings+1
		}
	}
	for _, group := range e.children(json5.Path{"broadcast"}) {
		all := e.items(group)
		own := slices.DeleteFunc(slices.Clone(all), func(item json5.Path) bool { return !e.names(item, id) })
		if len(own) == 0 || group[1] == "strategy" {
			continue
		}
		if len(own) == len(all) {
			own = []json5.Path{group}
		}
		doomed, broadcasts = append(doomed, own...), broadcasts+1
	}
	slices.Reverse(doomed) // so that no removal moves an index still to come
	if entry := e.entry(id); entry != nil {
		doomed = append(doomed, entry)
	}
	for _, path := range doomed {
		if err := e.Delete(path); err != nil {
			return 0, 0, err
		}
	}
	return bindings, broadcasts, nil
}

// Bind sends "channel" or "channel:account" to an agent, and says what that took: "added",
// "unchanged", or "upgraded" if the agent's binding for the channel gained the account.
func (e *Editor) Bind(id ids.Agent, target string) (string, error) {
	name, account, hasAccount := strings.Cut(target, ":")
	channel, account := ids.ParseChannel(name), strings.TrimSpace(account)
	if channel == "" || hasAccount && account == "" {
		return "", fmt.Errorf("expected channel or channel:account, such as %s:work, not %q", channels.Example(), target)
	}
	if _, err := e.Agent(id); err != nil {
		return "", err
	}
	wanted := ids.ParseAccount(cmp.Or(account, string(e.cfg.Channels[channel].DefaultAccount)))
	if account == Any {
		wanted = Any
	}
	var channelOnly json5.Path
	for _, b := range e.cfg.Bindings {
		if b.Channel != channel || b.Peer.ID != "" || b.Guild != "" || b.Team != "" || len(b.Roles) > 0 {
			continue
		}
		path := e.items(bindingsPath)[b.Index].To("match", "accountId")
		switch {
		case b.Account == wanted && b.Agent != id:
			return "", fmt.Errorf("%s:%s is bound to agent %s already; free it with: spiny config unset 'bindings[%d]'", channel, wanted, b.Agent, b.Index)
		case b.Account == wanted:
			return "unchanged", nil
		case b.Agent == id && e.Get(path) == nil:
			channelOnly = path
		}
	}
	if channelOnly != nil {
		return "upgraded", e.Set(channelOnly, json5.Text(string(wanted)))
	}
	match := json5.NewObject().With("channel", json5.Text(string(channel)))
	if hasAccount {
		match.With("accountId", json5.Text(string(wanted)))
	}
	return "added", e.Append(bindingsPath, json5.NewObject().With("agentId", json5.Text(string(id))).With("match", match))
}
