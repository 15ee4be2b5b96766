package platformtest

import (
	"bytes"
	"context"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/platform"
)

// SandboxSubject is what [Sandboxes] tests. Commands need sh, cat, head, tr, sleep, mkdir and rm.
type SandboxSubject struct {
	Sandboxes platform.Sandboxes
	// Blobs and Workspace are those of the platform that the sandboxes belong to.
	Blobs     platform.Blobs
	Workspace func(agent ids.Agent, dir string) platform.Blobs
	// Image goes into every spec.
	Image string
}

// Sandboxes tests an implementation that confines commands.
func Sandboxes(t *testing.T, setup func(*testing.T) SandboxSubject) {
	t.Helper()
	cases := jobCases()
	maps.Copy(cases, map[string]func(*testing.T, box){
		"files are at /workspace":       filesAreAtWorkspace,
		"private files":                 privateFiles,
		"read-only files":               readOnlyFiles,
		"setup runs once per sandbox":   setupRunsOnce,
		"a failed setup fails the jobs": failedSetup,
		"a changed spec is a new box":   changedSpec,
		"an idle sandbox stops":         idleStops,
		"the worker is at hand":         workerAtHand,
	})
	run(t, boxes(setup), cases)
}

// Shell tests an implementation that does not confine commands.
func Shell(t *testing.T, setup func(*testing.T) SandboxSubject) {
	t.Helper()
	run(t, boxes(setup), jobCases())
}

// box is one sandbox of a subject.
type box struct {
	SandboxSubject
	spec platform.SandboxSpec
}

func boxes(setup func(*testing.T) SandboxSubject) func(*testing.T) box {
	return func(t *testing.T) box {
		t.Helper()
		files := platform.SandboxFiles{Agent: ids.Agent(strings.ToLower(unique())), Dir: t.TempDir()}
		b := box{SandboxSubject: setup(t)}
		b.spec = platform.SandboxSpec{ID: platform.SandboxID(unique()), Files: files, Image: b.Image, Idle: time.Hour}
		t.Cleanup(func() { must(t, b.Sandboxes.Remove(context.Background(), b.spec.ID)) })
		return b
	}
}

func (b box) files() platform.Blobs {
	if b.spec.Files.Prefix != "" {
		return platform.Below(b.Blobs, b.spec.Files.Prefix)
	}
	return b.Workspace(b.spec.Files.Agent, b.spec.Files.Dir)
}

func (b box) put(t *testing.T, key, text string) {
	t.Helper()
	_, err := b.files().Put(t.Context(), key, []byte(text), platform.BlobCondition{})
	must(t, err)
}

func (b box) wantFile(t *testing.T, key, want string) {
	t.Helper()
	blob, err := b.files().Get(t.Context(), key)
	must(t, err)
	wantEqual(t, key, string(blob.Data), want)
}

func command(script string) platform.Command {
	return platform.Command{ID: platform.JobID(unique()), Script: script, Timeout: 10 * patience}
}

func (b box) submit(t *testing.T, c platform.Command) platform.JobID {
	t.Helper()
	must(t, b.Sandboxes.Submit(t.Context(), b.spec, c))
	return c.ID
}

func (b box) job(t *testing.T, id platform.JobID, wait time.Duration) platform.Job {
	t.Helper()
	job, err := b.Sandboxes.Job(t.Context(), b.spec.ID, id, wait)
	must(t, err)
	return job
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(50 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

func (b box) ended(t *testing.T, id platform.JobID) (job platform.Job) {
	t.Helper()
	eventually(t, "the job ends", func() bool {
		job = b.job(t, id, time.Second)
		return job.State.Ended()
	})
	return job
}

func (b box) awaitOutput(t *testing.T, id platform.JobID, text string) (job platform.Job) {
	t.Helper()
	eventually(t, "the job prints "+text, func() bool {
		job = b.job(t, id, 0)
		found := bytes.Contains(job.Output, []byte(text))
		if !found && job.State.Ended() {
			t.Fatalf("the job is %s (%s) and printed %q, want %q", job.State, job.Problem, job.Output, text)
		}
		return found
	})
	return job
}

func (b box) wantOutput(t *testing.T, c platform.Command, want string) {
	t.Helper()
	job := b.ended(t, b.submit(t, c))
	if job.State != platform.JobExited || job.ExitCode != 0 || string(job.Output) != want {
		t.Fatalf("%s: %s with code %d (%s) and output %q, want %q", c.Script, job.State, job.ExitCode, job.Problem, job.Output, want)
	}
}

func (b box) listed(t *testing.T) bool {
	t.Helper()
	list, err := b.Sandboxes.List(t.Context())
	must(t, err)
	return slices.ContainsFunc(list, func(info platform.SandboxInfo) bool { return info.ID == b.spec.ID })
}

func filesAreAtWorkspace(t *testing.T, b box) {
	b.put(t, "sub/note", "here")
	b.wantOutput(t, command("pwd"), "/workspace\n")
	c := command("cat note")
	c.Dir = "/workspace/sub"
	b.wantOutput(t, c, "here")
}

func privateFiles(t *testing.T, b box) {
	b.spec.Files = platform.SandboxFiles{Prefix: "sandboxes/" + unique() + "/"}
	b.wantOutput(t, command("echo first > out"), "")
	b.wantFile(t, "out", "first\n")
	b.put(t, "in", "second")
	b.wantOutput(t, command("cat in"), "second")
}

func readOnlyFiles(t *testing.T, b box) {
	b.spec.Files.ReadOnly = true
	b.put(t, "note", "kept")
	b.wantOutput(t, command("cat note /agent/note"), "keptkept")
	b.ended(t, b.submit(t, command("echo changed > note; echo changed > /agent/note; echo new > new")))
	b.wantFile(t, "note", "kept")
	_, err := b.files().Get(t.Context(), "new")
	wantError(t, "a file made among read-only ones", err, platform.ErrNotFound)
}

func setupRunsOnce(t *testing.T, b box) {
	b.spec.Setup = `echo ran >> setups; echo tool > "$HOME/installed"`
	for range 2 {
		b.wantOutput(t, command(`cat setups "$HOME/installed"`), "ran\ntool\n")
	}
	must(t, b.Sandboxes.Remove(t.Context(), b.spec.ID))
	b.wantOutput(t, command("cat setups"), "ran\nran\n")
}

func failedSetup(t *testing.T, b box) {
	b.spec.Setup = "echo no such package; exit 3"
	job := b.ended(t, b.submit(t, command("echo ran > proof")))
	if job.State != platform.JobLost || !strings.Contains(job.Problem, "no such package") {
		t.Fatalf("the job is %s (%s), want it lost with the setup's output", job.State, job.Problem)
	}
	_, err := b.files().Get(t.Context(), "proof")
	wantError(t, "the job's file", err, platform.ErrNotFound)
}

func changedSpec(t *testing.T, b box) {
	b.spec.Env = map[string]string{"COLOUR": "red"}
	b.wantOutput(t, command(`echo $COLOUR > "$HOME/old"`), "")
	b.spec.Env = map[string]string{"COLOUR": "blue"}
	b.wantOutput(t, command(`test ! -e "$HOME/old" && echo $COLOUR`), "blue\n")
}

func idleStops(t *testing.T, b box) {
	b.spec.Idle = time.Second
	c := command("sleep 2; echo outlasted")
	b.wantOutput(t, c, "outlasted\n")
	eventually(t, "the sandbox stops", func() bool { return !b.listed(t) })
	wantEqual(t, "the job's output", string(b.job(t, c.ID, 0).Output), "outlasted\n")
	b.wantOutput(t, command("echo again"), "again\n")
}

func workerAtHand(t *testing.T, b box) {
	b.wantOutput(t, command(`test -x "$SPINY_WORKER"`), "")
}
