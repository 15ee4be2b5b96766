package eventhook

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spiny-gateway/spiny/internal/textfile"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/skills"
)

// Folder holds the event scripts, at the top of a workspace.
const Folder = "hooks"

const (
	maxScripts   = 8
	maxFileBytes = 32 << 10
)

var (
	javaScript    = []string{".js", ".mjs", ".cjs", ".ts", ".mts", ".cts"}
	errJavaScript = errors.New("JavaScript and TypeScript handlers are not run; write a script named handler that starts with a #! line")
)

// Hook is an event script: a folder with a HOOK.md and a handler that can be run.
type Hook struct {
	Name                string
	events              []string
	script, interpreter string
}

// Problem is why a script, or a part of it, does not run.
type Problem struct {
	// Hook is empty if Err itself names the folders.
	Hook string
	Err  error
}

// Find returns an agent's event scripts that are switched on, in the order of their names.
func Find(ctx context.Context, p platform.Platform, cfg *config.Config, agent config.Agent) (scripts []Hook, problems []Problem, err error) {
	if !cfg.EventHooks.Enabled {
		return nil, nil, nil
	}
	s := shelf{files: p.Workspace(agent.ID, agent.Workspace), host: p.Host, workspace: agent.Workspace}
	if s.listed, err = s.files.List(ctx, Folder+"/"); errors.Is(err, fs.ErrPermission) {
		problems = append(problems, Problem{Err: err})
	} else if err != nil {
		return nil, nil, fmt.Errorf("list the hooks of %s: %w", agent.ID, err)
	}
	for _, file := range s.listed {
		name := path.Base(path.Dir(file.Key))
		if file.Key != path.Join(Folder, name, "HOOK.md") || !cfg.EventHooks.Allows(name) {
			continue
		}
		script, err := s.load(ctx, name, file)
		if err == nil && len(scripts) == maxScripts {
			err = fmt.Errorf("only %d hooks of a workspace are run; switch some off", maxScripts)
		}
		if err == nil {
			scripts, err = append(scripts, script), script.checkEvents()
		}
		if err != nil {
			problems = append(problems, Problem{name, err})
		}
	}
	return scripts, problems, nil
}

func (h Hook) checkEvents() error {
	for _, word := range h.events {
		if !slices.ContainsFunc(names, func(n Name) bool { return n.matches(word) }) {
			return fmt.Errorf("the event %.64q never occurs; the events are %v", word, names)
		}
	}
	return nil
}

// shelf is one workspace's folder of scripts.
type shelf struct {
	files     platform.Blobs
	listed    []platform.BlobInfo
	host      platform.Host
	workspace string
}

func (s shelf) load(ctx context.Context, name string, manifest platform.BlobInfo) (Hook, error) {
	h := Hook{Name: name}
	handler, err := s.handler(name)
	if err != nil {
		return h, err
	}
	text, err := s.read(ctx, manifest)
	if err != nil {
		return h, err
	}
	if h.events, err = skills.HookEvents([]byte(text)); err != nil {
		return h, fmt.Errorf("HOOK.md: %w", err)
	}
	if len(h.events) == 0 {
		return h, errors.New("HOOK.md names no event; list them in metadata.openclaw.events")
	}
	if h.script, err = s.read(ctx, handler); err != nil {
		return h, err
	}
	first, _, _ := strings.Cut(h.script, "\n")
	interpreter, marked := strings.CutPrefix(first, "#!")
	if h.interpreter = strings.TrimSpace(interpreter); !marked || h.interpreter == "" || strings.ContainsRune(h.script, 0) {
		return h, errors.New("the handler must be text that starts with a line such as #!/bin/sh")
	}
	return h, nil
}

// handler returns the first file named handler, with at most one extension, that is not JavaScript.
func (s shelf) handler(name string) (platform.BlobInfo, error) {
	missing := errors.New("it has no handler; add a script of that name")
	for _, file := range s.listed {
		ext := path.Ext(file.Key)
		stem := strings.TrimSuffix(file.Key, ext)
		isHandler := stem == path.Join(Folder, name, "handler")
		switch {
		case slices.Contains(javaScript, ext) && (isHandler || stem == path.Join(Folder, name, "index")):
			missing = errJavaScript
		case isHandler:
			return file, nil
		}
	}
	return platform.BlobInfo{}, missing
}

func (s shelf) read(ctx context.Context, file platform.BlobInfo) (string, error) {
	if s.host != nil && !holds(resolve(s.host, s.workspace, Folder), resolve(s.host, s.workspace, filepath.FromSlash(file.Key))) {
		return "", fmt.Errorf("%s is a link out of %s/, where others could change it; put the file itself there", file.Key, Folder)
	}
	blob, err := s.files.Get(ctx, file.Key)
	if err == nil && len(blob.Data) > maxFileBytes {
		err = fmt.Errorf("%s is over %d KiB; shorten it", file.Key, maxFileBytes>>10)
	}
	return textfile.Decode(blob.Data), err
}
