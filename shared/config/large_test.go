package config_test

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/configtest"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/secret"
)

// manyBindings writes an indented config with a binding for each of n chats.
func manyBindings(tb testing.TB, n int) config.Options {
	tb.Helper()
	bindings := make([]string, n)
	for i := range bindings {
		bindings[i] = fmt.Sprintf(`{"agentId": "main", "match": {"channel": "telegram", "peer": {"kind": "direct", "id": "%d"}}}`, 100_000_000+i)
	}
	text := `{"channels": {"telegram": {"botToken": "123:abcdefgh"}}, "bindings": [` + strings.Join(bindings, ",") + `]}`
	indented, err := json.MarshalIndent(json.RawMessage(text), "", "  ")
	dir := tb.TempDir()
	if err == nil {
		err = os.WriteFile(filepath.Join(dir, "openclaw.json"), indented, 0o600)
	}
	if err != nil {
		tb.Fatal(err)
	}
	return config.Options{StateDir: dir, Home: dir, WorkDir: dir, Env: func(string) (string, bool) { return "", false }}
}

func BenchmarkLoad(b *testing.B) {
	opts := manyBindings(b, 10_000)
	b.ReportAllocs()
	for b.Loop() {
		if _, report := config.Load(opts); report.Err() != nil {
			b.Fatal(report.Err())
		}
	}
}

// BenchmarkImport is what a function does at a cold start.
func BenchmarkImport(b *testing.B) {
	_, snapshot, report := config.Export(manyBindings(b, 10_000))
	if err := report.Err(); err != nil {
		b.Fatal(err)
	}
	b.ReportAllocs()
	for b.Loop() {
		if _, err := config.Import(snapshot, secret.Value{}); err != nil {
			b.Fatal(err)
		}
	}
}

func TestALargeConfigLoadsAndCanBePushed(t *testing.T) {
	_, snapshot, report := config.Export(manyBindings(t, 15_000))
	if err := report.Err(); err != nil {
		t.Fatal(err)
	}
	cfg, err := config.Import(snapshot, secret.Value{})
	if err != nil {
		t.Fatal(err)
	}
	configtest.Equal(t, 15_000, len(cfg.Bindings))
}

func TestAConfigThatNoFunctionCanLoadIsNotPushed(t *testing.T) {
	h := configtest.NewHome(t)
	h.Load(`{agents: {list: [{id: "main", name: "` + strings.Repeat("x", 3<<20) + `"}]}}`)
	_, _, report := config.Export(h.Options())
	configtest.WantFinding(t, report.Errors, "", "that a function can load")
}
