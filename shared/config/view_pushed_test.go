package config_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/secret"
)

func TestPushedConfigIsShownWithoutItsSecrets(t *testing.T) {
	dir := t.TempDir()
	text := `{agents: {list: [{id: "desk"}]}, channels: {telegram: {botToken: "1:made-up-token"}}, tools: {web: {search: {apiKey: "${KEY}"}}}}`
	if err := os.WriteFile(filepath.Join(dir, "openclaw.json"), []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	env := func(name string) (string, bool) { return map[string]string{"KEY": "made-up-key"}[name], name == "KEY" }
	_, snapshot, report := config.Export(config.Options{StateDir: dir, Home: dir, WorkDir: dir, Env: env})
	if err := report.Err(); err != nil {
		t.Fatal(err)
	}
	cfg, err := config.Import(snapshot, secret.New("seed"))
	if err != nil {
		t.Fatal(err)
	}
	view, err := cfg.Redacted("")
	if shown := string(view); err != nil || strings.Contains(shown, "made-up") || !strings.Contains(shown, `"desk"`) || !strings.Contains(shown, secret.Mask) {
		t.Errorf("shown as %s, %v", shown, err)
	}
}
