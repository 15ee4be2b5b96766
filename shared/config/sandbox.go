package config

import (
	"cmp"

	"github.com/spiny-gateway/spiny/internal/json5"
	"github.com/spiny-gateway/spiny/internal/setting"
)

// Sandbox says which of an agent's sessions are confined, and how.
type Sandbox struct {
	Mode            SandboxMode
	Scope           SandboxScope
	WorkspaceAccess WorkspaceAccess
	Container       Container
}

type (
	// SandboxMode says which sessions are sandboxed.
	SandboxMode string
	// SandboxScope says which sessions share one sandbox.
	SandboxScope string
	// WorkspaceAccess says what a sandboxed session may do with the agent's workspace.
	WorkspaceAccess string
)

// The values of each setting, its default first.
const (
	SandboxOff     SandboxMode = "off"
	SandboxNonMain SandboxMode = "non-main"
	SandboxAll     SandboxMode = "all"

	SandboxPerAgent   SandboxScope = "agent"
	SandboxPerSession SandboxScope = "session"
	SandboxShared     SandboxScope = "shared"

	WorkspaceNone      WorkspaceAccess = "none"
	WorkspaceReadOnly  WorkspaceAccess = "ro"
	WorkspaceReadWrite WorkspaceAccess = "rw"
)

// decodeSandbox lets an agent's section override the defaults. What it cannot understand confines most.
func decodeSandbox(defaults, own cursor) Sandbox {
	s := Sandbox{Mode: SandboxOff, WorkspaceAccess: WorkspaceNone}
	older := SandboxPerAgent // what perSession says, which yields to a scope in either section
	for _, c := range []*cursor{&defaults, &own} {
		if c.Present() && !c.Is(json5.Object) {
			c.Warn(KindInvalid, `expected an object; read as {mode: "all"}`)
			s.Mode, c.Node = SandboxAll, nil
			continue
		}
		mode := c.Key("mode")
		s.Mode = setting.Choose(mode, s.Mode, SandboxAll, SandboxOff, SandboxNonMain, SandboxAll)
		s.Scope = setting.Choose(c.Key("scope"), s.Scope, SandboxPerSession, SandboxPerAgent, SandboxPerSession, SandboxShared)
		if perSession := c.Key("perSession"); perSession.Present() {
			if older = SandboxShared; perSession.Flag(true, true) {
				older = SandboxPerSession
			}
		}
		s.WorkspaceAccess = setting.Choose(c.Key("workspaceAccess"), s.WorkspaceAccess, WorkspaceNone, WorkspaceNone, WorkspaceReadOnly, WorkspaceReadWrite)
		if !mode.Present() && misspells(*c, `read as mode: "all"`, "mode") {
			s.Mode = SandboxAll
		}
	}
	s.Scope = cmp.Or(s.Scope, older)
	s.Container = decodeContainer(s.Scope, defaults, own)
	return s
}
