package relay

import (
	"testing"

	"github.com/spiny-gateway/spiny/functions/api/socket"
	"github.com/spiny-gateway/spiny/internal/test/fixture"
)

func TestStoredFormats(t *testing.T) {
	fixture.Holds[socket.State](t, "socket")
}
