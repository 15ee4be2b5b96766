package e2e

import (
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
)

func TestSessionsCleanupChangesNothingUntilEnforced(t *testing.T) {
	t.Parallel()
	s := harness.New(t, `{session: {maintenance: {maxEntries: 1}}}`)
	for _, key := range []string{"agent:main:older", "agent:main:newer"} {
		s.Run("agent", "--message", "hello", "--session-key", key)
	}
	harness.Contains(t, "plan", s.Run("sessions", "cleanup"), "forget", "agent:main:older", "maxEntries")
	harness.Contains(t, "plan", s.Run("sessions", "cleanup", "--enforce", "--dry-run", "--json"), `"applied": false`, "agent:main:older")
	harness.Contains(t, "report", s.Run("sessions", "cleanup", "--enforce", "--json"), `"applied": true`, "agent:main:older")
	listed := s.Run("sessions")
	harness.Contains(t, "sessions", listed, "agent:main:newer")
	harness.Lacks(t, "sessions", listed, "agent:main:older")
}
