package backup

import (
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/fixture"
)

func TestStoredFormats(t *testing.T) {
	fixture.Holds[manifest](t, "backup-manifest")
	fixture.Holds[record](t, "backup-item")
}
