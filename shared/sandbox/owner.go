package sandbox

import (
	"strings"

	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/platform"
)

// OnHost reports whether an id was named by [Host].
func OnHost(id platform.SandboxID) bool { return strings.HasPrefix(string(id), hostPrefix) }

// Serves reports whether a sandbox is the agent's, under any scope, or the shared one that it uses.
func Serves(id platform.SandboxID, agent config.Agent) bool {
	kind, owner, _ := strings.Cut(string(id), "-")
	if end := strings.LastIndex(owner, "-"); kind == "session" && end >= 0 {
		owner = owner[:end]
	}
	return owner == string(agent.ID) || id == ID(agent, "")
}
