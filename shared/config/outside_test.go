//go:build outside

package config_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/configtest"
	"github.com/spiny-gateway/spiny/shared/config"
)

func TestOutsidePublishedConfigs(t *testing.T) {
	dir := filepath.Join(os.Getenv("SPINY_OUTSIDE"), "configs")
	table, err := os.ReadFile(filepath.Join(dir, "expected.tsv"))
	if err != nil {
		t.Fatalf("set SPINY_OUTSIDE to the folder of outside cases: %v", err)
	}
	// The table describes these outcomes in words.
	described := map[string]func(*testing.T, *config.Config, config.Report){
		"11.json5": func(t *testing.T, _ *config.Config, report config.Report) {
			configtest.WantFinding(t, report.Errors, "agents.list[0]", "id is missing")
		},
		"18.json5": func(t *testing.T, cfg *config.Config, report config.Report) {
			configtest.Equal(t, "main", agentIDs(cfg))
			for _, key := range []string{"main", "dev", "comms", "research", "productivity", "home"} {
				configtest.WantFinding(t, report.Warnings, "agents."+key, "unknown key")
			}
		},
		"32.json5": func(t *testing.T, _ *config.Config, report config.Report) {
			configtest.WantFinding(t, report.Errors, "diagnostics.otel.$include", "otel.json")
		},
	}
	for _, row := range strings.Split(strings.TrimSpace(string(table)), "\n")[1:] {
		file, want, _ := strings.Cut(row, "\t")
		t.Run(file, func(t *testing.T) {
			opts := configtest.NewHome(t).Options()
			if opts.Path, err = filepath.Abs(filepath.Join(dir, file)); err != nil {
				t.Fatal(err)
			}
			cfg, report := config.Load(opts)
			if lines := report.Summary(); len(lines) > 9 {
				t.Errorf("the summary has %d lines", len(lines))
			}
			if check, ok := described[file]; ok {
				check(t, cfg, report)
				return
			}
			if err := report.Err(); err != nil {
				t.Fatal(err)
			}
			configtest.Equal(t, want, agentIDs(cfg))
		})
	}
}
