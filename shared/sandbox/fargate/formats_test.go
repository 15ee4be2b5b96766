package fargate

import (
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/fixture"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/sandbox/protocol"
)

func TestStoredFormats(t *testing.T) {
	fixture.Holds[box](t, "sandboxes")
	fixture.Holds[protocol.Order](t, "sandbox-orders")
	fixture.Holds[platform.Job](t, "sandbox-jobs")
}
