package aws

import (
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/fixture"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/platform/aws/stack"
)

func TestStoredFormats(t *testing.T) {
	fixture.Holds[letter](t, "dead-letter")
	fixture.Holds[envelope](t, "schedule")
	fixture.Holds[stack.ExecutionInput](t, "execution-input")
	fixture.Holds[platform.StepCall](t, "step-call")
}
