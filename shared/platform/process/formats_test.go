package process

import (
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/fixture"
	"github.com/spiny-gateway/spiny/shared/platform"
)

func TestStoredFormats(t *testing.T) {
	fixture.Holds[boxRecord](t, "local-boxes", "shell-boxes")
	fixture.Holds[claim](t, "local-jobs-claim", "shell-jobs-claim")
	fixture.Holds[platform.Job](t, "local-jobs-result", "shell-jobs-result")
}
