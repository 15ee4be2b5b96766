//go:build unix

package config

import (
	"os"
	"path/filepath"
	"testing"
)

func TestExposedFiles(t *testing.T) {
	const withToken = `{channels: {telegram: {botToken: "123456:not-a-real-token"}}}`
	for name, c := range map[string]struct {
		text      string
		file, dir os.FileMode
		exposed   int
	}{
		"readable":         {withToken, 0o644, 0o755, 1},
		"closed file":      {withToken, 0o600, 0o755, 0},
		"closed directory": {withToken, 0o644, 0o700, 0},
		"no credential":    {"{}", 0o644, 0o755, 0},
	} {
		// The test's own directory may lie below a closed one.
		dir, err := os.MkdirTemp("/tmp", "spiny") //nolint:usetesting // See above.
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { _ = os.RemoveAll(dir) })
		path := filepath.Join(dir, fileName)
		for _, err := range []error{os.WriteFile(path, []byte(c.text), 0o600), os.Chmod(path, c.file), os.Chmod(dir, c.dir)} {
			if err != nil {
				t.Fatal(err)
			}
		}
		cfg, report := Load(Options{StateDir: dir, Env: func(string) (string, bool) { return "", false }})
		if cfg == nil {
			t.Fatal(report.Err())
		}
		if got := cfg.ExposedFiles(); len(got) != c.exposed {
			t.Errorf("%s: got %v", name, got)
		}
	}
}
