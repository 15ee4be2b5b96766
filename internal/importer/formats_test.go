package importer

import (
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/internal/test/fixture"
)

func TestStoredFormats(t *testing.T) {
	fixture.Holds[time.Time](t, "imported")
}
