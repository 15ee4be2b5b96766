package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/internal/test/testkit"
)

func TestBackupMovesAConversationAndItsOpenTurn(t *testing.T) {
	t.Parallel()
	source, target := harness.Start(t), harness.New(t)
	source.Bot.Ask(owner, "my cat is Miso")
	source.WriteFile("workspace/notes/cat.md", "Miso")
	release := source.Hold("cut off")
	source.Bot.Say(owner, "cut off")
	source.Model.WaitRequests(2)
	file := filepath.Join(t.TempDir(), "spiny.tar.gz")
	saving := source.Spawn("backup", file)
	saving.Succeed()
	source.Kill()
	release()
	harness.Contains(t, "backup's notes", saving.Stderr(), "Saving the table", "credentials are left out")
	info, err := os.Stat(file)
	testkit.Must(t, err)
	harness.Equal(t, "mode", info.Mode().Perm(), 0o600)

	harness.Contains(t, "dry run", target.Run("restore", file, "--dry-run"), "Would restore")
	harness.Equal(t, "sessions after a dry run", len(harness.JSON[[]struct{}](target, "sessions")), 0)
	for range 2 {
		restoring := target.Spawn("restore", file)
		harness.Contains(t, "result", restoring.Succeed(), "0 replaced, 1 session with work")
		harness.Contains(t, "warning", restoring.Stderr(), "must not both keep running")
	}
	harness.Equal(t, "workspace file", target.ReadFile("workspace/notes/cat.md"), "Miso")
	target.Start()
	target.Model.WaitRequests(1)
	target.Run("agent", "--session-key", string(harness.DM(owner)), "-m", "which cat?")
	harness.Are(t, "model requests", target.Asked(), "cut off", "which cat?")
	harness.Contains(t, "history", fmt.Sprint(target.Model.Requests()[1].Messages), "re: my cat is Miso")
	harness.Equal(t, "transcript", target.Dialogue(harness.DM(owner)), answered("my cat is Miso", "cut off", "which cat?"))
}

func TestBackupAndRestoreRefusals(t *testing.T) {
	t.Parallel()
	s := harness.Start(t)
	s.Bot.Ask(owner, "hello")
	s.WriteFile("workspace/plan.md", "saved")
	file := filepath.Join(t.TempDir(), "spiny.tar.gz")
	s.Run("backup", file)
	refuses := func(why string, args ...string) {
		t.Helper()
		p := s.Spawn(args...)
		harness.Equal(t, "exit status of "+strings.Join(args, " "), p.Wait(), 1)
		harness.Contains(t, "refusal", p.Stderr(), why)
	}
	refuses("not a backup that can be replaced", "backup", filepath.Join(s.StateDir, harness.ConfigFile))
	refuses("in the workspace of main", "backup", filepath.Join(s.StateDir, "workspace", "b.tar.gz"))
	refuses("in use by spiny gateway", "restore", file, "--force")
	s.Stop()
	s.WriteFile("workspace/plan.md", "edited")
	refuses("workspaces/main/plan.md", "restore", file)
	refuses("damaged", "restore", filepath.Join(s.StateDir, harness.ConfigFile), "--force")
	harness.Equal(t, "file after the refusals", s.ReadFile("workspace/plan.md"), "edited")
	s.Run("restore", file, "--force")
	harness.Equal(t, "file after forcing", s.ReadFile("workspace/plan.md"), "saved")
}
