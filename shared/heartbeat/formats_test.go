package heartbeat

import (
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/fixture"
)

func TestStoredFormats(t *testing.T) {
	fixture.Holds[note](t, "heartbeat-notes")
	fixture.Holds[appointment](t, "heartbeats")
	fixture.Holds[Health](t, "heartbeat-health")
	fixture.Holds[ownerChat](t, "heartbeat-last")
}
