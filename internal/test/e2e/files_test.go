package e2e

import (
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/internal/test/mock/modelmock"
)

func TestFilesOutliveARestartAndTheConfigIsOutOfReach(t *testing.T) {
	t.Parallel()
	s := harness.Start(t)
	s.Use("note",
		modelmock.Call{Name: "write", Arguments: `{"path": "notes/list.md", "content": "buy tea"}`},
		modelmock.Call{Name: "edit", Arguments: `{"path": "notes/list.md", "oldText": "tea", "newText": "milk"}`})
	s.Use("recall", modelmock.Call{Name: "read", Arguments: `{"path": "notes/list.md"}`})
	s.Use("config", modelmock.Call{Name: "read", Arguments: `{"path": "../openclaw.json"}`})

	harness.Contains(t, "edit", s.Bot.Ask(owner, "note"), "Edited")
	s.Restart()
	harness.Equal(t, "file", s.Bot.Ask(owner, "recall"), "buy milk")
	harness.Contains(t, "refusal", s.Bot.Ask(owner, "config"), "outside the workspace")
}
