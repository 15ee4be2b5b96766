package brief

import (
	"testing"

	"github.com/spiny-gateway/spiny/functions/runner/internal/tool"
)

func TestAToolIsFoundByEverySpellingThatPolicyKnows(t *testing.T) {
	box := toolbox{tools: []tool.Tool{{Name: "apply_patch"}, {Name: "cron"}, {Name: "exec"}, {Name: "shop__Buy"}}}
	for called, want := range map[string]string{
		"apply-patch": "apply_patch", "automations": "cron", "bash": "exec", "Exec": "exec", "shop__Buy": "shop__Buy",
	} {
		if found, why := box.Find(called); found.Name != want {
			t.Errorf("Find(%q) = %q (%s), want %q", called, found.Name, why, want)
		}
	}
}
