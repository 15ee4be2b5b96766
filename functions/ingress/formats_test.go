package ingress

import (
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/fixture"
	"github.com/spiny-gateway/spiny/shared/message"
)

func TestStoredFormats(t *testing.T) {
	fixture.Holds[message.Inbound](t, "queue-inbound")
}
