package session

import (
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/internal/test/fixture"
	"github.com/spiny-gateway/spiny/shared/ids"
)

func TestStoredFormats(t *testing.T) {
	fixture.Holds[head](t, "sessions")
	fixture.Holds[Mail](t, "mail")
	fixture.Holds[Step](t, "journal")
	fixture.Holds[Controls](t, "controls")
	fixture.Holds[time.Time](t, "maintenance")
	fixture.Holds[ids.Session](t, "relayed")
	fixture.Holds[Outcome](t, "outcome")
	fixture.Holds[Aside](t, "aside")
	fixture.Holds[Bell](t, "queue-turns", "queue-background")
}
