package local

import (
	"cmp"
	"log/slog"
	"os"
	"path/filepath"
	"slices"

	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/platform/process"
)

// Confine sets how sandboxes are made from now on. The store's directory and the user's home are
// always hidden. SPINY_SANDBOX_DRIVER and SPINY_LINUX_WORKER fill the fields left empty.
func (s *Store) Confine(settings process.Settings) { s.confinement.Store(&settings) }

func (s *Store) openRunners() {
	o := process.Options{Table: table{s.db}, Dir: filepath.Join(s.dir, "run"), Files: s.sandboxFiles, Settings: s.sandboxSettings}
	s.sandboxes, s.shell = process.NewSandboxes(o), process.NewShell(o)
}

func (s *Store) sandboxFiles(files platform.SandboxFiles) string {
	if files.Prefix != "" {
		return host{s}.BlobPath(files.Prefix)
	}
	return files.Dir
}

func (s *Store) sandboxSettings() process.Settings {
	settings := *cmp.Or(s.confinement.Load(), &process.Settings{})
	settings.Driver = cmp.Or(settings.Driver, os.Getenv("SPINY_SANDBOX_DRIVER"))
	settings.LinuxWorker = cmp.Or(settings.LinuxWorker, os.Getenv("SPINY_LINUX_WORKER"))
	settings.Log = cmp.Or(settings.Log, slog.Default())
	settings.Hidden = append(slices.Clone(settings.Hidden), s.dir)
	if home, err := os.UserHomeDir(); err == nil {
		settings.Hidden = append(settings.Hidden, home)
	}
	return settings
}
