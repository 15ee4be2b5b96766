package backup

import (
	"path/filepath"
	"time"

	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/platform"
)

// Installation is the source of a backup, or the target of a restore.
type Installation struct {
	Platform platform.Platform
	Config   *config.Config
	// Say prints a line of progress or a warning.
	Say func(format string, args ...any)
}

// workspaceDir gives an agent that the config lacks the directory that it would get by default.
func (in Installation) workspaceDir(id ids.Agent) (dir string, configured bool) {
	if agent, ok := in.Config.Agent(id); ok {
		return agent.Workspace, true
	}
	return filepath.Join(in.Config.StateDir, "workspace-"+string(id)), false
}

// progress names a phase, and returns what to call for each entry so that a long one shows life.
func (in Installation) progress(phase string) (step func()) {
	const period = 2 * time.Second
	in.Say("%s...", phase)
	done, last := 0, time.Now()
	return func() {
		if done++; time.Since(last) >= period {
			last = time.Now()
			in.Say("%s: %d so far", phase, done)
		}
	}
}
