//go:build emulator

package localstack

import (
	"slices"
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/shared/message"
	"github.com/spiny-gateway/spiny/shared/trace"
)

var collector = declare(agent{id: "collector"})

// The test is not parallel, since it holds a runner while the router works.
func TestMessagesDuringATurnAreCollected(t *testing.T) {
	s := use(t, collector)
	// The stack's config, which all tests share, says followup.
	harness.Contains(t, "the answer to /queue", s.Bot.Ask(owner, "/queue collect"), "collect")
	release := s.Hold("album")
	defer release()
	s.Bot.Say(owner, "album")
	s.Wait("the model to be asked", func() bool { return slices.Contains(s.Asked(), "album") })
	var keys []message.Key
	for _, text := range []string{"stamp 1", "stamp 2", "stamp 3"} {
		keys = append(keys, s.Bot.Say(owner, text))
	}
	s.Await(keys[2], trace.Routed)
	release()
	for _, key := range keys {
		s.Await(key, trace.Delivered)
	}

	harness.Are(t, "replies", s.Bot.Texts(owner)[1:], "re: album", "re: stamp 3")
	s.Bot.Ask(owner, "done")
	harness.Are(t, "transcript", s.Dialogue(collector.dm(owner)),
		"album", "re: album", "stamp 1", "stamp 2", "stamp 3", "re: stamp 3", "done", "re: done")
}
