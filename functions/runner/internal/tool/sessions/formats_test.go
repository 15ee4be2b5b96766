package sessions

import (
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/fixture"
)

func TestStoredFormats(t *testing.T) {
	fixture.Holds[exchange](t, "exchange")
	fixture.Holds[string](t, "waits")
}
