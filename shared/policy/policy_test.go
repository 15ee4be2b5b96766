package policy_test

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/policy"
	"github.com/spiny-gateway/spiny/shared/secret"
	"github.com/spiny-gateway/spiny/shared/toolname"
)

// load also checks that a deployed stack would read the same policy.
func load(t *testing.T, text string) (*config.Config, config.Report) {
	t.Helper()
	dir := t.TempDir()
	testkit.Must(t, os.WriteFile(filepath.Join(dir, "openclaw.json"), []byte(text), 0o600))
	opts := config.Options{StateDir: dir, Home: dir, Env: func(string) (string, bool) { return "", false }}
	cfg, report := config.Load(opts)
	testkit.Must(t, report.Err())
	_, snapshot, exported := config.Export(opts)
	testkit.Must(t, exported.Err())
	pushed, err := config.Import(snapshot, secret.Value{})
	testkit.Must(t, err)
	for i, agent := range cfg.Agents {
		if diff := cmp.Diff(agent.ToolPolicy, pushed.Agents[i].ToolPolicy) + cmp.Diff(agent.Sandbox, pushed.Agents[i].Sandbox); diff != "" {
			t.Errorf("%s changes when pushed:\n%s", text, diff)
		}
	}
	return cfg, report
}

func TestVectors(t *testing.T) {
	data, err := os.ReadFile("testdata/tools.jsonl")
	testkit.Must(t, err)
	lines := slices.Collect(bytes.Lines(data))
	if len(lines) != 150 {
		t.Fatalf("read %d vectors", len(lines))
	}
	for i, line := range lines {
		var v struct {
			Config    json.RawMessage
			AgentID   string
			Sandboxed bool
			Depth     int
			Want      []string
		}
		testkit.Must(t, json.Unmarshal(line, &v))
		cfg, _ := load(t, string(v.Config))
		agent, _ := cfg.Agent(ids.ParseAgent(v.AgentID))
		p := policy.For(policy.Subject{Agent: agent, Depth: v.Depth, Sandboxed: v.Sandboxed, Owner: true})
		got := slices.DeleteFunc(toolname.Builtin(), func(name string) bool { allowed, _ := p.Check(name); return !allowed })
		if !slices.Equal(got, v.Want) {
			t.Errorf("line %d: %sgot %v", i+1, line, got)
		}
	}
}

func TestLayers(t *testing.T) {
	chat, boxed, child := policy.Subject{}, policy.Subject{Sandboxed: true}, policy.Subject{Depth: 1}
	for _, tc := range []struct {
		config  string
		subject policy.Subject
		// want holds tools that pass, and "tool=layer" for those that do not.
		want, warning string
	}{
		{`{}`, chat, "read message a__b cron=owner gateway=owner exec=owner Bash=owner process=owner browser=owner", ""},
		{`{}`, boxed, "exec process write a__b=sandbox web_fetch=sandbox", ""},
		{`{tools: {sandbox: {tools: {alsoAllow: ["browser", "cron", "bundle-mcp"]}}}}`, boxed, "browser read a__b cron=owner", ""},
		{`{agents: {defaults: {sandbox: {workspaceAccess: "ro"}}}}`, boxed, "read write=sandbox edit=sandbox apply_patch=sandbox", ""},
		{`{agents: {defaults: {sandbox: {workspaceAccess: "ro"}}}}`, chat, "write", ""},
		{`{agents: {list: [{id: "a", tools: {allow: ["browser", "group:web", "m*"]}}]}}`, boxed, "browser web_fetch message=sandbox read=agent", ""},
		{`{tools: {sandbox: {tools: {allow: ["read"]}}}, agents: {list: [{id: "a", tools: {allow: ["browser"]}}]}}`, boxed, "browser=sandbox", ""},
		{`{tools: {subagents: {allow: ["sessions_list"], deny: ["read"]}}}`, child, "sessions_list write read=subagent sessions_spawn=subagent", ""},
		{`{agents: {defaults: {tools: {deny: ["read"], profile: "minimal"}}, list: [{id: "a", tools: {profile: "coding"}}]}}`, chat, "write a__b read=agent message=profile", ""},
		{`{tools: {profile: "messaging", deny: ["a__*"]}}`, chat, "b__c A__b=global", ""},
		{`{tools: {profile: "minimal"}}`, chat, "a__b=profile", ""},
		{`{tools: {allow: ["group:openclaw"]}}`, chat, "read a__b=global", ""},
		{`{tools: {deny: ["group:plugins"]}}`, chat, "read a__b=global", ""},
		{`{tools: {allow: ["raed"]}}`, chat, "read=global", "matches no built-in tool"},
		{`{tools: {allow: ["${UNSET}"]}}`, chat, "read=global", "UNSET"},
		{`{tools: {deny: ["${UNSET}"]}}`, chat, "read=config", "unclear what this denies"},
		{`{tools: {denny: ["write"]}}`, chat, "write=config", "misspelling of deny"},
		{`{tools: ["read"]}`, chat, "write=config", "expected an object"},
		{`{tools: {profile: "mnimal"}}`, chat, "session_status=profile", "read as no tools"},
		{`{tools: {profile: "minimal", allow: ["read"], alsoAllow: ["read"]}}`, chat, "read=profile", "beside allow"},
	} {
		cfg, report := load(t, tc.config)
		tc.subject.Agent = cfg.DefaultAgent()
		for want := range strings.FieldsSeq(tc.want) {
			name, wantLayer, denied := strings.Cut(want, "=")
			if allowed, layer := policy.For(tc.subject).Check(name); allowed == denied || string(layer) != wantLayer {
				t.Errorf("%s: got %t, %q; want %s", tc.config, allowed, layer, want)
			}
		}
		warned := slices.ContainsFunc(report.Warnings, func(f config.Finding) bool { return strings.Contains(f.Message, tc.warning) })
		if warned != (tc.warning != "") {
			t.Errorf("%s: got warnings %v, want %q", tc.config, report.Warnings, tc.warning)
		}
	}
}

func TestSandboxed(t *testing.T) {
	cfg, _ := load(t, `{session: {mainKey: "home"}, agents: {defaults: {sandbox: {mode: "non-main"}},
		list: [{id: "a"}, {id: "b", sandbox: {mode: "off"}}, {id: "c", sandbox: {mode: "al"}}, {id: "d", sandbox: true}]}}`)
	for session, want := range map[ids.Session]bool{
		"agent:a:home": false, "agent:a:main": true, "agent:b:other": false, "agent:c:home": true, "agent:d:home": true,
	} {
		if agent, _ := cfg.Agent(session.Agent()); policy.Sandboxed(cfg, agent, session) != want {
			t.Errorf("%s: want sandboxed %t", session, want)
		}
	}
}
