// Package configtest loads configs from a home directory of their own, for the tests of every section.
package configtest

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/spiny-gateway/spiny/shared/config"
)

// File is where a home has its config.
const File = ".openclaw/openclaw.json"

// Home is a user's home directory and environment. The working directory is its "work" folder.
type Home struct {
	t   *testing.T
	Dir string
	Env map[string]string
}

// NewHome takes the environment as NAME=value.
func NewHome(t *testing.T, env ...string) Home {
	h := Home{t, t.TempDir(), map[string]string{}}
	for _, pair := range env {
		name, value, _ := strings.Cut(pair, "=")
		h.Env[name] = value
	}
	return h
}

// Path returns where a file of the home is.
func (h Home) Path(name string) string { return filepath.Join(h.Dir, name) }

// Write saves a file in the home.
func (h Home) Write(name, content string) Home {
	h.t.Helper()
	if err := os.MkdirAll(filepath.Dir(h.Path(name)), 0o700); err != nil {
		h.t.Fatal(err)
	}
	if err := os.WriteFile(h.Path(name), []byte(content), 0o600); err != nil {
		h.t.Fatal(err)
	}
	return h
}

// Options load the home's config, and nothing of the machine's.
func (h Home) Options() config.Options {
	return config.Options{Home: h.Dir, WorkDir: h.Path("work"), Env: func(name string) (string, bool) {
		value, ok := h.Env[name]
		return value, ok
	}}
}

// Load requires the config to be valid, and returns its warnings.
func (h Home) Load(text string) (*config.Config, []config.Finding) {
	h.t.Helper()
	cfg, report := config.Load(h.Write(File, text).Options())
	if err := report.Err(); err != nil {
		h.t.Fatal(err)
	}
	return cfg, report.Warnings
}

// Refuse requires the config to be invalid, and returns its errors.
func (h Home) Refuse(text string) []config.Finding {
	h.t.Helper()
	cfg, report := config.Load(h.Write(File, text).Options())
	if cfg != nil || report.Err() == nil {
		h.t.Fatalf("the config loaded, with warnings %v", report.Warnings)
	}
	return report.Errors
}

// WantFinding requires a finding at path that has the words, and returns it.
func WantFinding(t *testing.T, findings []config.Finding, path, words string) config.Finding {
	t.Helper()
	for _, finding := range findings {
		if finding.Path == path && strings.Contains(finding.Message, words) {
			return finding
		}
	}
	t.Errorf("no finding at %q says %q; got %v", path, words, findings)
	return config.Finding{}
}

// Equal reports how got differs from want.
func Equal[T any](t *testing.T, want, got T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}
