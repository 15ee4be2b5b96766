package subagent

import (
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/fixture"
)

func TestStoredFormats(t *testing.T) {
	fixture.Holds[Run](t, "runs", "archived-run")
	fixture.Holds[family](t, "children")
	fixture.Holds[slots](t, "slots")
}
