package config_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/spiny-gateway/spiny/shared/config"
)

const configFile = ".openclaw/openclaw.json"

// home is a user's home directory and environment. The working directory is its "work" folder.
type home struct {
	t   *testing.T
	dir string
	env map[string]string
}

// newHome takes the environment as NAME=value.
func newHome(t *testing.T, env ...string) home {
	h := home{t, t.TempDir(), map[string]string{}}
	for _, pair := range env {
		name, value, _ := strings.Cut(pair, "=")
		h.env[name] = value
	}
	return h
}

func (h home) path(name string) string { return filepath.Join(h.dir, name) }

func (h home) write(name, content string) home {
	h.t.Helper()
	if err := os.MkdirAll(filepath.Dir(h.path(name)), 0o700); err != nil {
		h.t.Fatal(err)
	}
	if err := os.WriteFile(h.path(name), []byte(content), 0o600); err != nil {
		h.t.Fatal(err)
	}
	return h
}

func (h home) options() config.Options {
	return config.Options{Home: h.dir, WorkDir: h.path("work"), Env: func(name string) (string, bool) {
		value, ok := h.env[name]
		return value, ok
	}}
}

// load requires the config to be valid, and returns its warnings.
func (h home) load(text string) (*config.Config, []config.Finding) {
	h.t.Helper()
	cfg, report := config.Load(h.write(configFile, text).options())
	if err := report.Err(); err != nil {
		h.t.Fatal(err)
	}
	return cfg, report.Warnings
}

// refuse requires the config to be invalid, and returns its errors.
func (h home) refuse(text string) []config.Finding {
	h.t.Helper()
	cfg, report := config.Load(h.write(configFile, text).options())
	if cfg != nil || report.Err() == nil {
		h.t.Fatalf("the config loaded, with warnings %v", report.Warnings)
	}
	return report.Errors
}

func wantFinding(t *testing.T, findings []config.Finding, path, words string) config.Finding {
	t.Helper()
	for _, finding := range findings {
		if finding.Path == path && strings.Contains(finding.Message, words) {
			return finding
		}
	}
	t.Errorf("no finding at %q says %q; got %v", path, words, findings)
	return config.Finding{}
}

func equal[T any](t *testing.T, want, got T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

func agentIDs(cfg *config.Config) string {
	var names []string
	for _, agent := range cfg.Agents {
		names = append(names, string(agent.ID))
	}
	return strings.Join(names, ",")
}
