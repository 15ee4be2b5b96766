package transcript

import (
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/fixture"
)

func TestStoredFormats(t *testing.T) {
	fixture.Holds[header](t, "transcript-session")
	fixture.Holds[carryOver](t, "transcript-context")
	fixture.Holds[Event](t, "transcript-event")
}
