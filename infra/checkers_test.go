package main

import (
	"encoding/csv"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func TestCfnLint(t *testing.T) {
	if out, err := exec.CommandContext(t.Context(), "cfn-lint", standard.path, custom.path, connected.path, tasked.path).CombinedOutput(); err != nil {
		t.Errorf("cfn-lint, which `make test-infra` installs: %v\n%s", err, out)
	}
}

func TestCdkNag(t *testing.T) {
	for _, tpl := range []template{standard, custom, connected, tasked} {
		want := []string{"APIG1", "APIG4", "ECS4", "IAM5", "S1", "SF1", "SF2", "VPC7"}
		if tpl.path == connected.path {
			want = slices.Insert(want, 2, "ECS2")
		}
		reports, err := filepath.Glob(filepath.Join(filepath.Dir(tpl.path), "AwsSolutions-*.csv"))
		if err != nil || len(reports) != 1 {
			t.Fatalf("cdk-nag's reports are %v, %v; want one", reports, err)
		}
		report, err := os.ReadFile(reports[0])
		if err != nil {
			t.Fatal(err)
		}
		rows, err := csv.NewReader(strings.NewReader(string(report))).ReadAll()
		if err != nil {
			t.Fatal(err)
		}
		var waived []string
		for _, row := range rows[1:] {
			switch rule, resource, verdict := row[0], row[1], row[2]; verdict {
			case "Compliant":
			case "Suppressed":
				waived = append(waived, strings.TrimPrefix(rule, "AwsSolutions-"))
			default:
				t.Errorf("%s: %s is %s: %s", rule, resource, verdict, row[len(row)-1])
			}
		}
		if tpl.path == tasked.path && !strings.Contains(string(report), "/SandboxTask") {
			t.Error("cdk-nag has not looked at the sandbox's task definition")
		}
		slices.Sort(waived)
		same(t, slices.Compact(waived), want)
	}
}
