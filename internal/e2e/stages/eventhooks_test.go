package stages

import (
	"slices"
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/internal/e2e/harness"
	"github.com/spiny-gateway/spiny/shared/trace"
)

func TestEventHooksHearAResetByTime(t *testing.T) {
	t.Parallel()
	k := newWorld(t, `{hooks: {internal: {enabled: true}}, tools: {deny: ["exec"]}, session: {reset: {mode: "idle", idleMinutes: 5}}}`).worker()
	k.WriteFile("workspace/hooks/note/HOOK.md", "---\nmetadata:\n  openclaw:\n    events: [session:auto-reset]\n---\n")
	k.WriteFile("workspace/hooks/note/handler", "#!/bin/sh\n")
	fires := func(after time.Duration) bool {
		k.clock.advance(after)
		said := k.say(owner, "hello")
		k.drain()
		return slices.Contains(k.Steps(said), trace.Hook)
	}
	harness.Are(t, "events", []bool{fires(0), fires(time.Minute), fires(10 * time.Minute), fires(0)}, false, false, true, false)
}
