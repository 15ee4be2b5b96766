package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/internal/importer"
	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
)

// The history is from February 2026, so the daily reset is long overdue.
func TestImportedHistoryReachesTheModel(t *testing.T) {
	t.Parallel()
	harness.OnBothAPIs(t, func(t *testing.T, fragment string) {
		s, from := harness.Start(t, fragment), t.TempDir()
		if err := os.CopyFS(from, os.DirFS("../../importer/testdata/files")); err != nil {
			t.Fatal(err)
		}
		index := fmt.Sprintf(`{"agent:main:telegram:dm:%d": {"sessionId": "garden", "updatedAt": 1770000000000}}`, owner)
		if err := os.WriteFile(filepath.Join(from, "agents/main/sessions/sessions.json"), []byte(index), 0o600); err != nil {
			t.Fatal(err)
		}
		harness.Contains(t, "report", s.Run("import", "--from", from), "unreadable lines left out: 1")

		harness.Equal(t, "reply", s.Bot.Ask(owner, "one"), "re: one")
		s.Run("import", "--from", from)
		s.Bot.Ask(owner, "two")

		request := s.Model.WaitRequests(2)[1]
		harness.Contains(t, "history", strings.Join(shown(request), "|"), "Read the café's notes.", "Water on Fridays.|one|re: one|two")
		harness.Contains(t, "request", fmt.Sprint(request), "Ferns suit the shade.")
		harness.Lacks(t, "request", fmt.Sprint(request), "fixture-static-key", "A retracted answer.")
		harness.Equal(t, "still exempt from resets", s.Session(harness.DM(owner)).Imported, false)
	})
}

func TestAnImportThatWasKilledSkipsNothingWhenRunAgain(t *testing.T) {
	t.Parallel()
	const sessions = 60
	s, entries := harness.New(t), []string{}
	for _, id := range numbered("s%d", sessions) {
		s.WriteFile("agents/main/sessions/"+id+".jsonl", `{"type":"message","message":{"role":"user","content":"hello"}}`)
		entries = append(entries, fmt.Sprintf(`"agent:main:%s": {"sessionId": %[1]q}`, id))
	}
	s.WriteFile("agents/main/sessions/sessions.json", "{"+strings.Join(entries, ",")+"}")
	s.PollPeriod = time.Millisecond
	for range 3 {
		killed := s.Spawn("import")
		s.Wait("a session to be imported", func() bool { return strings.Contains(killed.Stderr(), "imported") || killed.Stdout() != "" })
		killed.Kill()
	}
	report := harness.JSON[importer.Report](s, "import")
	harness.Are(t, "left out", report.Left)
	harness.Equal(t, "sessions", len(harness.JSON[[]struct{}](s, "sessions")), sessions)
}
