package link

import (
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/fixture"
)

func TestStoredFormats(t *testing.T) {
	fixture.Holds[offer](t, Offers)
	fixture.Holds[outcome](t, Outcomes)
	fixture.Holds[[]byte](t, States)
}
