package cli

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/platform/process"
	"github.com/spiny-gateway/spiny/shared/policy"
	"github.com/spiny-gateway/spiny/shared/sandbox"
	"github.com/spiny-gateway/spiny/shared/session"
)

type sandboxOutput struct {
	Agent     ids.Agent          `json:"agentId"`
	Session   ids.Session        `json:"sessionKey"`
	Sandboxed bool               `json:"sandboxed"`
	ID        platform.SandboxID `json:"sandboxId,omitempty"`
	Driver    string             `json:"driver"`
	Why       string             `json:"why"`
	// Problem is why commands would fail.
	Problem  string          `json:"problem,omitempty"`
	Settings []settingOutput `json:"settings"`
}

// settingOutput is a value in force, and the key that changes it.
type settingOutput struct {
	Name  string `json:"name"`
	Value string `json:"value"`
	Key   string `json:"key"`
}

func (a *app) sandboxExplainCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "explain", Short: "Show where a session's commands run, and the keys that decide it", Args: cobra.NoArgs}
	agent := cmd.Flags().String("agent", "", "the agent's `id` (default: the session key's, or the default agent)")
	key := cmd.Flags().String("session-key", "", "the session's `key` (default: the agent's main session)")
	asJSON := jsonFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		out, err := a.explainSandbox(cmd.Context(), *agent, *key)
		if err != nil {
			return err
		}
		if *asJSON {
			return a.printJSON(out)
		}
		a.printf("Session:   %s\nSandboxed: %t\nDriver:    %s (%s)", out.Session, out.Sandboxed, out.Driver, out.Why)
		if out.Problem != "" {
			a.printf("Problem:   %s", out.Problem)
		}
		a.printf("")
		rows := [][]string{{"SETTING", "KEY", "VALUE"}}
		for _, s := range out.Settings {
			rows = append(rows, []string{s.Name, s.Key, s.Value})
		}
		return a.printTable(rows)
	}
	return cmd
}

func (a *app) explainSandbox(ctx context.Context, agentFlag, keyFlag string) (out sandboxOutput, err error) {
	cfg, err := a.configInForce(ctx)
	if err != nil {
		return out, err
	}
	key, err := chooseSession(cfg, agentFlag, keyFlag)
	if err != nil {
		return out, err
	}
	p, err := a.openPlatform(ctx)
	if err != nil {
		return out, err
	}
	controls, err := session.NewStore(p, nil).Controls(ctx, key)
	if err != nil {
		return out, err
	}
	agent, _ := cfg.Agent(key.Agent())
	out = sandboxOutput{Agent: agent.ID, Session: key, Sandboxed: policy.Sandboxed(cfg, agent, key)}
	out.Settings = slices.Concat(sandboxSettings(agent), elevatedSettings(agent.Elevated, controls))
	out.Driver, out.Why = sandboxDriver(ctx, p, out.Sandboxed)
	_, spec, problem := sandbox.Place(p, cfg, agent, key, out.Sandboxed)
	if out.ID = spec.ID; problem != nil {
		out.Problem = cfg.Redactor.Redact(problem.Error())
	}
	return out, nil
}

func sandboxSettings(agent config.Agent) []settingOutput {
	s, network := agent.Sandbox, "none"
	if s.Container.Network {
		network = "on"
	}
	var binds, removed []string
	for _, bind := range s.Container.Binds {
		mode := "rw"
		if bind.ReadOnly {
			mode = "ro"
		}
		binds = append(binds, bind.Source+":"+bind.Target+":"+mode)
	}
	tools, _ := explainTools(policy.Subject{Agent: agent, Owner: true, Sandboxed: true})
	for _, denied := range tools.Denied {
		if denied.Layer == policy.LayerSandbox {
			removed = append(removed, denied.Tool)
		}
	}
	const section = "agents.list[].sandbox."
	return []settingOutput{
		{"mode", string(s.Mode), section + "mode"},
		{"scope", string(s.Scope), section + "scope"},
		{"workspace access", string(s.WorkspaceAccess), section + "workspaceAccess"},
		{"image", cmp.Or(s.Container.Image, "the driver's default"), section + "docker.image"},
		{"network", network, section + "docker.network"},
		{"binds", cmp.Or(strings.Join(binds, ", "), "none"), section + "docker.binds"},
		{"tools removed", cmp.Or(strings.Join(removed, ", "), "none"), "tools.sandbox.tools"},
	}
}

func elevatedSettings(e config.Elevated, controls session.Controls) []settingOutput {
	senders := func(gate config.ElevatedGate, unset string) string {
		if gate.AllowFrom == nil {
			return unset
		}
		var all []string
		for _, channel := range slices.Sorted(maps.Keys(gate.AllowFrom)) {
			for _, sender := range gate.AllowFrom[channel] {
				all = append(all, string(channel)+":"+sender)
			}
		}
		return cmp.Or(strings.Join(all, ", "), "nobody")
	}
	return []settingOutput{
		{"elevated", fmt.Sprint(e.Global.Enabled), "tools.elevated.enabled"},
		{"elevated senders", senders(e.Global, "nobody"), "tools.elevated.allowFrom"},
		{"agent's elevated", fmt.Sprint(e.Agent.Enabled), "agents.list[].tools.elevated.enabled"},
		{"agent's senders", senders(e.Agent, "not narrowed"), "agents.list[].tools.elevated.allowFrom"},
		{"default level", string(e.Default), "agents.defaults.elevatedDefault"},
		{"session's level", string(cmp.Or(controls.Elevated, e.Default)), "/elevated"},
	}
}

// sandboxDriver names what would run a session's commands, and why.
func sandboxDriver(ctx context.Context, p platform.Platform, sandboxed bool) (name, why string) {
	local, isLocal := p.Sandboxes.(*process.Runner)
	switch {
	case p.Traits().HostCommands && !sandboxed:
		return process.Host, "the mode does not sandbox this session"
	case p.Sandboxes == nil:
		return "none", "this installation has no sandboxes"
	case !isLocal && !sandboxed:
		return "fargate", "on AWS commands run in a task; unsandboxed, it has the workspace and the network"
	case !isLocal:
		return "fargate", "on AWS every sandbox is a task"
	}
	name, err := local.Probe(ctx)
	switch {
	case err != nil:
		return "none", err.Error()
	case os.Getenv("SPINY_SANDBOX_DRIVER") != "":
		return name, "$SPINY_SANDBOX_DRIVER names it"
	case name == process.Docker:
		return name, "a Docker engine answers"
	default:
		return name, "no Docker engine answers; docker.image is not used"
	}
}
