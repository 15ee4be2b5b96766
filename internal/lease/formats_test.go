package lease

import (
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/fixture"
)

func TestStoredFormats(t *testing.T) {
	fixture.Holds[Holding](t, Partition)
}
