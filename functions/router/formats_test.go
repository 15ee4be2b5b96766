package router

import (
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/fixture"
)

func TestStoredFormats(t *testing.T) {
	fixture.Holds[int](t, "bots")
	fixture.Holds[focus](t, "focus")
	fixture.Holds[pace](t, "pace")
	fixture.Holds[seen](t, "seen")
}
