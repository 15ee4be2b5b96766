package process_test

import (
	"context"
	"crypto/rand"
	"errors"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/platform/local"
	"github.com/spiny-gateway/spiny/shared/platform/platformtest"
	"github.com/spiny-gateway/spiny/shared/platform/process"
)

func TestMain(m *testing.M) {
	switch filepath.Base(os.Args[0]) {
	case "docker":
		os.Exit(fakeDocker(os.Args[1:]))
	case "gateway":
		doomedGateway(os.Args[1], os.Args[2], os.Args[3])
	default:
		m.Run()
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func open(t *testing.T, dir string, settings process.Settings) platform.Platform {
	t.Helper()
	store, err := local.Open(dir)
	must(t, err)
	t.Cleanup(func() { must(t, store.Close()) })
	store.Confine(settings)
	return store.Platform()
}

func specFor(dir string) platform.SandboxSpec {
	return platform.SandboxSpec{ID: "box", Files: platform.SandboxFiles{Agent: "main", Dir: dir}, Idle: time.Hour}
}

func ended(t *testing.T, s platform.Sandboxes, id platform.JobID) platform.Job {
	t.Helper()
	job, err := s.Job(t.Context(), "box", id, time.Minute)
	must(t, err)
	return job
}

func submit(t *testing.T, s platform.Sandboxes, spec platform.SandboxSpec, script string) platform.JobID {
	t.Helper()
	c := platform.Command{ID: platform.JobID(rand.Text()), Script: script, Timeout: time.Hour}
	must(t, s.Submit(t.Context(), spec, c))
	return c.ID
}

func printed(t *testing.T, s platform.Sandboxes, spec platform.SandboxSpec, script string) string {
	t.Helper()
	job := ended(t, s, submit(t, s, spec, script))
	if job.State != platform.JobExited {
		t.Fatalf("%s is %s: %s", script, job.State, job.Problem)
	}
	return string(job.Output)
}

func wantListed(t *testing.T, s platform.Sandboxes, want int) {
	t.Helper()
	list, err := s.List(t.Context())
	if err != nil || len(list) != want {
		t.Fatalf("List gives %v, %v; want %d sandboxes", list, err, want)
	}
}

func TestShell(t *testing.T) {
	platformtest.Shell(t, func(t *testing.T) platformtest.SandboxSubject {
		p := open(t, t.TempDir(), process.Settings{})
		return platformtest.SandboxSubject{Sandboxes: p.Shell, Blobs: p.Blobs, Workspace: p.Workspace}
	})
}

func TestShellGetsTheUsersSettingsButNoSecret(t *testing.T) {
	home := t.TempDir()
	t.Setenv("HOME", home)
	t.Setenv("LC_TIME", "C")
	t.Setenv("MODEL_KEY", "hush")
	got := printed(t, open(t, t.TempDir(), process.Settings{}).Shell, specFor(t.TempDir()), `echo "$HOME|$PATH|$LC_TIME|$MODEL_KEY"`)
	if want := home + "|" + os.Getenv("PATH") + "|C|\n"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestAnotherStoreKillsAndRemoves(t *testing.T) {
	state, spec := t.TempDir(), specFor(t.TempDir())
	owner, other := open(t, state, process.Settings{}).Shell, open(t, state, process.Settings{}).Shell
	first, second := submit(t, owner, spec, "sleep 600"), submit(t, owner, spec, "sleep 600")
	must(t, other.Kill(t.Context(), "box", first))
	if job := ended(t, other, first); job.State != platform.JobKilled {
		t.Errorf("after Kill the job is %s", job.State)
	}
	wantListed(t, other, 1)
	must(t, other.Remove(t.Context(), "box"))
	if job := ended(t, owner, second); job.State != platform.JobKilled {
		t.Errorf("after Remove the job is %s", job.State)
	}
	wantListed(t, owner, 0)
}

func TestNoDriverMeansNoCommand(t *testing.T) {
	t.Setenv("PATH", t.TempDir())
	t.Setenv("SPINY_SANDBOX_DRIVER", "")
	s := open(t, t.TempDir(), process.Settings{}).Sandboxes
	err := s.Submit(t.Context(), specFor(t.TempDir()), platform.Command{ID: "job", Script: "true"})
	if !errors.Is(err, platform.ErrUnavailable) || !strings.Contains(err.Error(), "install the bubblewrap package") {
		t.Errorf("got %v, want ErrUnavailable with what to install", err)
	}
	wantListed(t, s, 0)
}

// doomed holds a named pipe open for as long as it lives.
var doomed = platform.Command{ID: "doomed", Script: "echo ran >> runs; exec sleep 600 > pipe", Timeout: time.Hour}

func runner(p platform.Platform, driver string) platform.Sandboxes {
	if driver == process.Host {
		return p.Shell
	}
	return p.Sandboxes
}

func TestShellEndsWithItsProcess(t *testing.T) { endsWithItsProcess(t, process.Host) }

func endsWithItsProcess(t *testing.T, driver string) {
	state, files := t.TempDir(), t.TempDir()
	must(t, syscall.Mkfifo(filepath.Join(files, "pipe"), 0o600))
	self, err := os.Executable()
	must(t, err)
	gateway := &exec.Cmd{Path: self, Args: []string{"gateway", state, files, driver}, Stderr: os.Stderr}
	must(t, gateway.Start())
	t.Cleanup(func() { _ = gateway.Process.Kill() })
	pipe, err := os.Open(filepath.Join(files, "pipe"))
	must(t, err)
	defer pipe.Close()
	s := runner(open(t, state, process.Settings{Driver: driver}), driver)
	wantListed(t, s, 1)

	must(t, gateway.Process.Kill())
	_ = gateway.Wait()
	_ = pipe.SetDeadline(time.Now().Add(time.Minute)) // macOS has none for named pipes.
	if _, err := io.ReadAll(pipe); err != nil {
		t.Fatalf("the command outlived its gateway: %v", err)
	}
	must(t, s.Submit(t.Context(), specFor(files), doomed))
	if job := ended(t, s, doomed.ID); job.State != platform.JobLost {
		t.Errorf("the job is %s, want it lost", job.State)
	}
	wantListed(t, s, 0)
	if left, _ := os.ReadDir(filepath.Join(state, "run")); len(left) > 0 {
		t.Errorf("scratch files are left: %v", left)
	}
	if runs, _ := os.ReadFile(filepath.Join(files, "runs")); string(runs) != "ran\n" {
		t.Errorf("the command's runs: %q, want one", runs)
	}
}

func doomedGateway(state, files, driver string) {
	store, err := local.Open(state)
	if err != nil {
		panic(err)
	}
	store.Confine(process.Settings{Driver: driver})
	if err := runner(store.Platform(), driver).Submit(context.Background(), specFor(files), doomed); err != nil {
		panic(err)
	}
	time.Sleep(10 * time.Minute)
}
