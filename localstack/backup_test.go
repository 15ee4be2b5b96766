//go:build emulator

package localstack

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"testing/fstest"
	"time"

	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/cron"
)

var archivist = declare(agent{id: "archivist", files: map[string]string{"SOUL.md": "keeps things"}})

// The first machine has only this agent, so its archive holds nothing of other tests. The last
// gets their state too, and never runs a gateway on it.
func TestBackupTravelsToTheStackAndBack(t *testing.T) {
	t.Parallel()
	s := use(t, archivist)
	const (
		config = `{agents: {entries: {archivist: {default: true, workspace: "~/.openclaw/workspace-archivist"}}}}`
		key    = "agent:archivist:main"
	)
	first, last := harness.New(t, config), harness.New(t, config)
	first.WriteFile(archivist.file("SOUL.md"), "keeps things")
	first.WriteFile(archivist.file("notes/café.md"), "shelf 7")
	first.Run("agent", "-m", "remember shelf 7")
	job, err := cron.NewStore(first.Store().Platform(), time.Now).Add(t.Context(), cron.Job{
		ID: "archivist-stocktaking", Agent: archivist.id, Name: "stocktaking", Enabled: true,
		Schedule: cron.Schedule{Kind: cron.Every, EveryMs: 86_400_000}, Payload: cron.Payload{Kind: cron.AgentTurn, Message: "count"},
	})
	testkit.Must(t, err)

	there, back := filepath.Join(t.TempDir(), "there.tar.gz"), filepath.Join(t.TempDir(), "back.tar.gz")
	first.Run("backup", there)
	s.Run(onStack("restore", there)...)
	s.Run(onStack("backup", back)...)
	last.Run("restore", back)

	harness.Equal(t, "session", last.Session(key), first.Session(key))
	harness.Equal(t, "transcript", last.Transcript(key), first.Transcript(key))
	for _, name := range []string{"SOUL.md", "notes/café.md"} {
		harness.Equal(t, name, last.ReadFile(archivist.file(name)), first.ReadFile(archivist.file(name)))
	}
	returned, err := cron.NewStore(last.Store().Platform(), time.Now).Get(t.Context(), job.ID)
	testkit.Must(t, err)
	harness.Equal(t, "job", returned, job)

	s.Run(onStack("agent", "--agent", "archivist", "-m", "which shelf was it?")...)
	harness.Contains(t, "history on the stack", fmt.Sprint(s.requestFor("which shelf was it?").Messages), "re: remember shelf 7")

	// Taken back across a compaction, the session forgets what came since and can be compacted again.
	say := func(text string) string { return s.Run(onStack("agent", "--agent", "archivist", "-m", text)...) }
	harness.Contains(t, "the first compaction", say("/compact"), "Compacted")
	say("forget the shelf")
	s.Run(onStack("restore", there, "--force")...)
	say("and the shelf now?")
	history := fmt.Sprint(s.requestFor("and the shelf now?").Messages)
	harness.Contains(t, "history after a forced restore", history, "re: remember shelf 7")
	harness.Lacks(t, "history after a forced restore", history, "forget the shelf")
	harness.Contains(t, "the second compaction", say("/compact"), "Compacted")
	testkit.Must(t, cron.NewStore(s.Platform, time.Now).Remove(t.Context(), job.ID))
}

var migrant = declare(agent{id: "migrant"})

func TestImportedHistoryReachesTheStacksModel(t *testing.T) {
	t.Parallel()
	s, from := use(t, migrant), t.TempDir()
	history, err := os.ReadFile("../internal/importer/testdata/files/agents/main/sessions/garden.jsonl")
	testkit.Must(t, err)
	testkit.Must(t, os.CopyFS(from, fstest.MapFS{
		"agents/migrant/sessions/garden.jsonl":  {Data: history},
		"agents/migrant/sessions/sessions.json": {Data: fmt.Appendf(nil, `{%q: {"sessionId": "garden", "updatedAt": 1770000000000}}`, migrant.dm(owner))},
	}))
	s.Run(onStack("import", "--from", from)...)
	s.Bot.Ask(owner, "when do I water?")
	harness.Contains(t, "history", fmt.Sprint(s.requestFor("when do I water?").Messages), "Water on Fridays.")
}
