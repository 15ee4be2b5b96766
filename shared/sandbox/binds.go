package sandbox

import (
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/platform"
)

var (
	// systemPaths give control of the machine, or hold the sockets of container engines.
	systemPaths = []string{
		"/etc", "/proc", "/sys", "/dev", "/boot", "/run", "/var/run", "/var/lib/docker",
		"~/.docker", "~/.colima", "~/.orbstack", "~/.rd", "~/.ssh", "~/.aws", "~/.gnupg",
	}
	engineSockets   = []string{"docker.sock", "podman.sock", "containerd.sock"}
	reservedTargets = []string{workPath, "/agent", "/proc", "/sys", "/dev", "/run"}
)

// guard decides which of the host's paths one agent's sandbox may show.
type guard struct {
	host  platform.Host
	cfg   *config.Config
	agent config.Agent
}

// holds reports whether path is dir or below it. It ignores case, as some file systems do.
func holds(dir, path string) bool {
	rel, err := filepath.Rel(strings.ToLower(dir), strings.ToLower(path))
	return err == nil && filepath.IsLocal(rel)
}

func overlap(a, b string) bool { return holds(a, b) || holds(b, a) }

// real follows the links in a protected path. One that cannot be followed still protects its name.
func (g guard) real(path string) string {
	path = g.cfg.Absolute(path, "/")
	if resolved, err := g.host.Resolve(path); err == nil {
		return resolved
	}
	return path
}

// private lists what belongs to the gateway or to other agents.
func (g guard) private() []string {
	paths := g.cfg.PrivatePaths()
	for _, other := range g.cfg.EveryAgent() {
		if other.ID != g.agent.ID {
			paths = append(paths, other.Workspace)
		}
	}
	return paths
}

// checkWorkspace refuses a workspace with parts that file tools hide, as a mount cannot hide them.
func (g guard) checkWorkspace() error {
	workspace := g.real(g.agent.Workspace)
	for _, path := range g.private() {
		if resolved := g.real(path); resolved != workspace && holds(workspace, resolved) {
			return fmt.Errorf(`the workspace holds %s, which is not this agent's to see; move one of the two, or set sandbox.workspaceAccess to "none"`, path)
		}
	}
	return nil
}

// binds returns the configured binds by their real paths, or why one is refused.
func (g guard) binds() (binds []platform.Bind, err error) {
	for _, b := range g.agent.Sandbox.Container.Binds {
		source, err := g.host.Resolve(b.Source)
		if err == nil {
			err = errors.Join(g.checkSource(source), checkTarget(b.Target))
		}
		if err != nil {
			return nil, fmt.Errorf("the bind %s:%s is refused: %w; change sandbox.docker.binds", b.Source, b.Target, err)
		}
		binds = append(binds, platform.Bind{Source: source, Target: b.Target, ReadOnly: b.ReadOnly})
	}
	return binds, nil
}

func checkTarget(target string) error {
	for _, reserved := range reservedTargets {
		if overlap(reserved, target) {
			return fmt.Errorf("the sandbox needs %s for itself", reserved)
		}
	}
	return nil
}

func (g guard) checkSource(source string) error {
	for _, path := range systemPaths {
		if overlap(g.real(path), source) {
			return fmt.Errorf("it would expose %s", path)
		}
	}
	if g.showsEngine(source) {
		return errors.New("it would expose a container engine's socket, which controls the host")
	}
	// Workspaces are in the state directory by default, and an agent's own is no secret from it.
	settings, workspace := g.agent.Sandbox, g.real(g.agent.Workspace)
	if settings.Scope == config.SandboxShared && overlap(workspace, source) {
		return errors.New("it would show a workspace to every agent that shares the sandbox")
	}
	for _, path := range g.private() {
		resolved := g.real(path)
		own := holds(workspace, source) && holds(resolved, workspace)
		if holds(source, resolved) || holds(resolved, source) && !own {
			return fmt.Errorf("it would expose %s, which belongs to the gateway or another agent", path)
		}
	}
	// Otherwise a command could put a link in its place between this check and the mount.
	writable := func(dir string) bool { return dir != source && holds(dir, source) }
	if settings.WorkspaceAccess == config.WorkspaceReadWrite && writable(workspace) ||
		slices.ContainsFunc(settings.Container.Binds, func(b config.Bind) bool { return !b.ReadOnly && writable(g.real(b.Source)) }) {
		return errors.New("it lies in a directory that the sandbox can already write")
	}
	return nil
}

// showsEngine finds an engine's socket outside the usual directories, by its name.
func (g guard) showsEngine(source string) bool {
	entries, _ := g.host.ReadDir(source) // a file has none
	return slices.Contains(engineSockets, filepath.Base(source)) ||
		slices.ContainsFunc(entries, func(e fs.DirEntry) bool { return slices.Contains(engineSockets, e.Name()) })
}
