package workspace

import (
	"context"
	"embed"
	"errors"
	"fmt"
	"slices"

	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/platform"
)

//go:embed starter/*.md
var starterFS embed.FS

var starters = [...]string{Agents, Soul, Identity, User}

// Seed writes the starter files into a workspace that has no bootstrap file at all, unless the
// agent skips bootstrapping. It never overwrites, even when it races with another writer.
func Seed(ctx context.Context, blobs platform.Blobs, agent config.Agent) error {
	if agent.SkipBootstrap {
		return nil
	}
	files, err := readAll(ctx, blobs)
	if err != nil || !needsSeed(files, agent) {
		return err
	}
	return writeStarters(ctx, blobs)
}

// needsSeed is false if even one file exists: its owner left the others out on purpose.
func needsSeed(files []File, agent config.Agent) bool {
	return !agent.SkipBootstrap && !slices.ContainsFunc(files, func(f File) bool { return f.State != Missing })
}

func writeStarters(ctx context.Context, blobs platform.Blobs) error {
	for _, name := range starters {
		data, err := starterFS.ReadFile("starter/" + name)
		if err == nil {
			_, err = blobs.Put(ctx, name, data, platform.IfMatch(""))
		}
		if err != nil && !errors.Is(err, platform.ErrConflict) {
			return fmt.Errorf("write starter file %s: %w", name, err)
		}
	}
	return nil
}

func markUnseeded(files []File) {
	for i, f := range files {
		if f.State == Missing && slices.Contains(starters[:], f.Name) {
			files[i].State = Unseeded
		}
	}
}
