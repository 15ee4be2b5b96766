// Package workspace reads the files that shape an agent, and gives a new agent its first ones.
package workspace

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"
	"sync"

	"github.com/spiny-gateway/spiny/internal/textfile"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/platform"
)

// The bootstrap files, which are read for every turn.
const (
	Agents    = "AGENTS.md"
	Soul      = "SOUL.md"
	Tools     = "TOOLS.md"
	Identity  = "IDENTITY.md"
	User      = "USER.md"
	Heartbeat = "HEARTBEAT.md"
	Bootstrap = "BOOTSTRAP.md"
	Memory    = "MEMORY.md"
)

var promptOrder = [...]string{Agents, Soul, Tools, Identity, User, Heartbeat, Bootstrap, Memory}

// State says whether a file has text, and why not.
type State int

// The states of a [File].
const (
	Present State = iota
	Missing
	// Unreadable is a file that is too large, closed to Spiny, or a link out of the workspace.
	Unreadable
	// Unseeded is a starter file that could not be written.
	Unseeded
)

// File is one bootstrap file. Only a [Present] one has text.
type File struct {
	Name  string
	Text  string
	State State
}

// Load returns the bootstrap files in prompt order, without the blank ones, and seeds the
// workspace first if it has none. It fails only where trying again may help: a file that will
// never be readable, or a workspace that cannot be written, shows in the files' [State].
func Load(ctx context.Context, blobs platform.Blobs, agent config.Agent) ([]File, error) {
	files, err := readAll(ctx, blobs)
	if err == nil && needsSeed(files, agent) {
		writeErr := writeStarters(ctx, blobs)
		if files, err = readAll(ctx, blobs); writeErr != nil {
			markUnseeded(files)
		}
	}
	if err != nil {
		return nil, err
	}
	return slices.DeleteFunc(files, func(f File) bool {
		return f.State == Present && strings.TrimSpace(f.Text) == ""
	}), nil
}

// readAll reads concurrently, so that on S3 the files cost one round trip together.
func readAll(ctx context.Context, blobs platform.Blobs) ([]File, error) {
	files := make([]File, len(promptOrder))
	errs := make([]error, len(promptOrder))
	var readers sync.WaitGroup
	for i, name := range promptOrder {
		readers.Go(func() { files[i], errs[i] = read(ctx, blobs, name) })
	}
	readers.Wait()
	for _, err := range errs {
		if err != nil {
			return nil, err
		}
	}
	return files, nil
}

func read(ctx context.Context, blobs platform.Blobs, name string) (File, error) {
	blob, err := blobs.Get(ctx, name)
	switch {
	case err == nil:
		return File{Name: name, Text: textfile.Intact(blob.Data)}, nil
	case errors.Is(err, platform.ErrNotFound):
		return File{Name: name, State: Missing}, nil
	case errors.Is(err, platform.ErrInvalid), errors.Is(err, fs.ErrPermission):
		return File{Name: name, State: Unreadable}, nil
	default:
		return File{}, fmt.Errorf("read workspace file %s: %w", name, err)
	}
}
