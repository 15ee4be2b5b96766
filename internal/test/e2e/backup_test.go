package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/message"
	"github.com/spiny-gateway/spiny/shared/trace"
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

// The gateway never rests: each chat says its next message as soon as it has the last answer.
func TestBackupsOfABusyGatewayRestore(t *testing.T) {
	t.Parallel()
	const backups = 3
	chats := []int64{owner, 7001, 7002, 7003}
	const open = `{channels: {telegram: {dmPolicy: "open", allowFrom: ["*"]}}}`
	source := harness.Start(t, open)
	for _, user := range chats {
		source.Bot.Ask(user, "my cat is Miso")
	}
	var files []string
	for n := range backups {
		files = append(files, filepath.Join(t.TempDir(), "spiny.tar.gz"))
		saving := source.Spawn("backup", files[n])
		for round := 0; !exists(files[n]) && !strings.Contains(saving.Stderr(), "no backup"); round++ {
			var said []message.Key
			for _, user := range chats {
				said = append(said, source.Bot.Say(user, fmt.Sprint("busy ", n, ".", round)))
			}
			source.Await(said[0], trace.Answered)
		}
		saving.Succeed()
	}
	source.Kill()

	for _, file := range files {
		target := harness.New(t, open)
		target.Run("restore", file)
		target.Start()
		for _, user := range chats {
			key, question := harness.DM(user), fmt.Sprint("which cat, asks ", user)
			harness.Contains(t, "the answer", target.Run("agent", "--session-key", string(key), "-m", question), "re: "+question)
			history := target.Model.Requests()[slices.Index(target.Asked(), question)].Messages
			harness.Contains(t, "the history", fmt.Sprint(history), "re: my cat is Miso")
			dialogue := target.Dialogue(key)
			harness.Equal(t, "the transcript's end", dialogue[len(dialogue)-1], "re: "+question)
			harness.Equal(t, "lines that are there once", len(slices.Compact(slices.Sorted(slices.Values(dialogue)))), len(dialogue))
		}
		harness.Contains(t, "status", target.Run("status"), "0 set aside")
		target.Stop()
	}
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}
