package protocol

import (
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/fixture"
)

func TestStoredFormats(t *testing.T) {
	fixture.Holds[Poll](t, "worker-poll")
	fixture.Holds[Orders](t, "worker-orders")
	fixture.Holds[ManifestRequest](t, "worker-manifest-request")
	fixture.Holds[Manifest](t, "worker-manifest")
	fixture.Holds[Get](t, "worker-get")
	fixture.Holds[Put](t, "worker-put")
	fixture.Holds[File](t, "worker-file")
	fixture.Holds[Delete](t, "worker-delete")
}
