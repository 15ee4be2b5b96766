package cron

import (
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/fixture"
)

func TestStoredFormats(t *testing.T) {
	fixture.Holds[Job](t, "cron")
	fixture.Holds[bool](t, "cron-additions")
	fixture.Holds[Run](t, "cronruns")
}
