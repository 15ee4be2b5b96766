package process

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spiny-gateway/spiny/internal/worker"
	"github.com/spiny-gateway/spiny/shared/platform"
)

// Where confined commands find things.
const (
	workspacePath = "/workspace"
	agentPath     = "/agent"
	homePath      = "/home/sandbox"
	workerPath    = "/run/spiny/worker"
)

// mount shows a path of the host. One without a source is an empty directory.
type mount = platform.Bind

func confinedOptions() worker.Options {
	return worker.Options{Dir: workspacePath, Env: map[string]string{"HOME": homePath}}
}

// mounts lists, in order, what a sandbox shows: system, its own directories, its files and its
// binds, each followed by the covers for the hidden paths below it.
func (b *box) mounts(system []mount, program string, hidden []string) ([]mount, error) {
	files := b.spec.Files
	granted := []mount{{Source: b.files, Target: workspacePath, ReadOnly: files.ReadOnly}}
	if files.ReadOnly {
		granted = append(granted, mount{Source: b.files, Target: agentPath, ReadOnly: true})
	}
	granted = append(granted, b.spec.Binds...)
	shown := append(slices.Clone(system),
		mount{Source: b.dir.path("tmp"), Target: "/tmp"},
		mount{Source: b.dir.path("home"), Target: homePath},
		mount{Source: program, Target: workerPath, ReadOnly: true})
	if err := checkSources(granted); err != nil {
		return nil, err
	}
	hidden = resolveAll(hidden)
	var all []mount
	for _, m := range append(shown, granted...) {
		source, err := filepath.EvalSymlinks(m.Source)
		if err != nil {
			return nil, fmt.Errorf("show %s at %s: %w", m.Source, m.Target, err)
		}
		m.Source = source
		all = append(append(all, m), covers(m, hidden)...)
	}
	return all, nil
}

// checkSources refuses a source that a command could swap for a link to somewhere else.
func checkSources(granted []mount) error {
	for _, m := range granted {
		if !filepath.IsAbs(m.Source) || !filepath.IsAbs(m.Target) {
			return fmt.Errorf("the bind %s:%s needs two absolute paths", m.Source, m.Target)
		}
		for _, other := range granted {
			if _, inside := below(other.Source, m.Source); inside && !other.ReadOnly {
				return fmt.Errorf("the bind %s lies in %s, which commands can change; move it out", m.Source, other.Source)
			}
		}
	}
	return nil
}

// resolveAll returns where the paths that exist really are, parents first.
func resolveAll(paths []string) []string {
	var resolved []string
	for _, path := range paths {
		if target, err := filepath.EvalSymlinks(path); err == nil {
			resolved = append(resolved, target)
		}
	}
	slices.Sort(resolved)
	return slices.Compact(resolved)
}

func below(dir, path string) (relative string, ok bool) {
	relative, err := filepath.Rel(dir, path)
	return relative, err == nil && relative != "." && filepath.IsLocal(relative)
}

func covers(m mount, hidden []string) []mount {
	var result []mount
	var covered []string
	for _, path := range hidden {
		relative, inside := below(m.Source, path)
		if !inside || slices.ContainsFunc(covered, func(dir string) bool { return strings.HasPrefix(path, dir+"/") }) {
			continue
		}
		covered = append(covered, path)
		// A mount point cannot be renamed, so no command can move the path from under its cover.
		parts := strings.Split(relative, "/")
		for i := 1; i < len(parts) && !m.ReadOnly; i++ {
			parent := filepath.Join(parts[:i]...)
			if pin := (mount{Source: filepath.Join(m.Source, parent), Target: filepath.Join(m.Target, parent)}); !slices.Contains(result, pin) {
				result = append(result, pin)
			}
		}
		cover := mount{Target: filepath.Join(m.Target, relative), ReadOnly: true}
		if info, err := os.Stat(path); err == nil && !info.IsDir() {
			cover.Source = os.DevNull
		}
		result = append(result, cover)
	}
	return result
}
