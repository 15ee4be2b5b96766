package deploy

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/skills"
)

// Link joins this machine to one deployment.
type Link struct {
	Local, Remote platform.Platform
	// Name tells the deployment from every other, an earlier one of the same name included.
	Name string
}

// Folder is a directory on this machine and its counterpart in the deployment.
type Folder struct {
	// Name is what the folder is called in reports, such as "workspaces/main".
	Name          string
	dir           string
	local, remote platform.Blobs
	// private holds the paths of the config and state, if they lie inside dir.
	private []string
}

// Workspace returns an agent's workspace.
func (l Link) Workspace(cfg *config.Config, agent config.Agent) Folder {
	return Folder{
		Name: "workspaces/" + string(agent.ID), dir: agent.Workspace, private: privateIn(cfg, agent.Workspace),
		local: l.Local.Workspace(agent.ID, agent.Workspace), remote: l.Remote.Workspace(agent.ID, agent.Workspace),
	}
}

// privateIn returns the keys of the config and state that lie inside dir.
func privateIn(cfg *config.Config, dir string) (keys []string) {
	private := []string{cfg.Path, cfg.StateDir}
	for _, name := range []string{"spiny", "agents", "credentials"} {
		private = append(private, filepath.Join(cfg.StateDir, name))
	}
	for _, other := range cfg.EveryAgent() {
		private = append(private, other.Dir)
	}
	for _, path := range private {
		if inside, err := filepath.Rel(dir, path); err == nil && filepath.IsLocal(inside) {
			keys = append(keys, filepath.ToSlash(inside))
		}
	}
	return keys
}

// Skills returns the folders of skills that all agents share.
func (l Link) Skills(cfg *config.Config) []Folder {
	var folders []Folder
	for _, shared := range skills.Folders(cfg) {
		folders = append(folders, Folder{
			Name: strings.TrimSuffix(shared.Prefix, "/"), dir: shared.Dir, private: privateIn(cfg, shared.Dir),
			local: l.Local.Workspace("", shared.Dir), remote: platform.Below(l.Remote.Blobs, shared.Prefix),
		})
	}
	return folders
}

// excluded returns the file or directory for which a key is never synced, and why.
func (f Folder) excluded(key string) (path, reason string) {
	segments := strings.Split(key, "/")
	for i, name := range segments {
		path = strings.Join(segments[:i+1], "/")
		switch name = strings.ToLower(name); {
		case name == ".git" || name == "node_modules":
			return path, "never synced"
		case name == ".env" || strings.HasPrefix(name, ".env."):
			return path, "may hold secrets"
		case slices.Contains(f.private, path):
			return path, "the gateway's own config or state"
		}
	}
	if platform.ValidateBlob(key, 0) != nil {
		return key, "not a relative path within the limits"
	}
	return "", ""
}

// version is a file's content at one moment. The zero version is an absent file.
type version struct {
	sum string
	tag platform.ETag
}

func readVersion(ctx context.Context, blobs platform.Blobs, key string) (version, []byte, error) {
	blob, err := blobs.Get(ctx, key)
	if errors.Is(err, platform.ErrNotFound) {
		return version{}, nil, nil
	} else if err != nil {
		return version{}, nil, err
	}
	sum := sha256.Sum256(blob.Data)
	return version{hex.EncodeToString(sum[:]), blob.ETag}, blob.Data, nil
}

// unreadable reports a file that reading again would not get either.
func unreadable(err error) bool {
	return errors.Is(err, platform.ErrInvalid) || errors.Is(err, fs.ErrPermission)
}

var tooLarge = fmt.Sprintf("larger than %d MiB", platform.MaxBlobBytes>>20)
