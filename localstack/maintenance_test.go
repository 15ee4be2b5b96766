//go:build emulator

package localstack

import (
	"errors"
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/session"
	"github.com/spiny-gateway/spiny/shared/transcript"
)

// The limits hold for every agent, but no other comes near them in its first turn.
var hoarder = declare(agent{id: "hoarder", config: `{session: {maintenance: {mode: "enforce", maxDiskBytes: "8mb"}}}`})

func TestMaintenanceFollowsTheFirstTurnOfTheDay(t *testing.T) {
	t.Parallel()
	s := use(t, hoarder)
	const key = "agent:hoarder:stale"
	stale := session.State{Transcript: transcript.First(key, "stale"), UpdatedAt: time.Now().AddDate(0, 0, -40)}
	_, lease, err := session.NewStore(s.Platform, time.Now).Claim(t.Context(), key)
	if err != nil {
		t.Fatal(err)
	}
	err = errors.Join(lease.Write(t.Context()), lease.Release(t.Context(), func(state *session.State) { *state = stale }))
	for blob, size := range map[string]int{stale.Transcript.BlobKey(): 10, "agents/hoarder/media/large": 9 << 20} {
		_, failed := s.Platform.Blobs.Put(t.Context(), blob, make([]byte, size), platform.BlobCondition{})
		err = errors.Join(err, failed)
	}
	if err != nil {
		t.Fatal(err)
	}

	// The stale transcript is archived, and then the disk budget takes the archive and the media.
	harness.Equal(t, "reply", s.Bot.Ask(owner, "tidy up"), "re: tidy up")
	s.Wait("only the new transcript to be left", func() bool {
		left, err := s.Platform.Blobs.List(t.Context(), "agents/hoarder/")
		return err == nil && len(left) == 1 && left[0].Key != stale.Transcript.BlobKey()
	})
}
