//go:build emulator

package localstack

import (
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
)

var viewer = declare(agent{id: "viewer"})

func TestAttachmentIsStoredAndReplayed(t *testing.T) {
	t.Parallel()
	s := use(t, viewer)
	const body, question = "oats and lentils", "what was on the list?"
	s.Bot.Exchange(s.Bot.Document(owner, "list.txt", "text/plain", []byte(body)))
	s.Bot.Ask(owner, question)

	var replayed string
	for _, r := range s.Model.Requests() {
		if harness.Said(r.LastUserText()) == question {
			replayed = r.Messages[0].Text
		}
	}
	harness.Contains(t, "history", replayed, "list.txt", "| "+body)
	harness.Equal(t, "downloads", s.Bot.Calls("getFile"), 1)
	stored, err := s.Platform.Blobs.List(t.Context(), "agents/viewer/media/")
	if err != nil || len(stored) != 1 {
		t.Errorf("stored %v: %v", stored, err)
	}
}
