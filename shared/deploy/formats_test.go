package deploy

import (
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/fixture"
)

func TestStoredFormats(t *testing.T) {
	fixture.Holds[baseline](t, "sync-baseline")
	fixture.Holds[bundle](t, "pushed-config")
	fixture.Holds[vault](t, "pushed-secrets")
}
