package local

import (
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/fixture"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/platform"
)

func TestStoredFormats(t *testing.T) {
	fixture.Holds[execution](t, "workflow-open")
	fixture.Holds[platform.Ending](t, "workflow-ended")
	fixture.Holds[ids.Run](t, "queue-workflow")
}
