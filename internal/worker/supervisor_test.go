package worker

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/shared/platform"
)

const long = time.Minute

// TestMain lets the test binary act as the worker program, and as a program that leaves a daemon.
func TestMain(m *testing.M) {
	if len(os.Args) > 1 && os.Args[1] == "worker" {
		os.Exit(Main(os.Args[1:]))
	}
	if len(os.Args) > 1 && os.Args[1] == "daemon" {
		cmd := exec.Cmd{Path: "/bin/sleep", Args: []string{"sleep", "600"}, Stdout: os.Stdout, SysProcAttr: &syscall.SysProcAttr{Setsid: true}}
		if cmd.Start() != nil {
			os.Exit(1)
		}
		fmt.Println(cmd.Process.Pid)
		return
	}
	os.Exit(m.Run())
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(long); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("gave up waiting until", what)
		}
	}
}

func supervise(t *testing.T, opts Options) *Supervisor {
	t.Helper()
	opts.Dir = t.TempDir()
	s := newSupervisor(opts)
	t.Cleanup(s.Close)
	return s
}

func finish(t *testing.T, s *Supervisor, c platform.Command) platform.Job {
	t.Helper()
	must(t, s.Submit(c))
	got, err := s.Job(t.Context(), c.ID, long)
	must(t, err)
	return got
}

// printedPID waits for a job to print a process ID.
func printedPID(t *testing.T, read func() (platform.Job, error)) (pid int) {
	t.Helper()
	eventually(t, "the job prints a process ID", func() bool {
		got, _ := read()
		pid, _ = strconv.Atoi(strings.TrimSpace(string(got.Output)))
		return pid > 0
	})
	return pid
}

func alive(pid int) bool { return syscall.Kill(pid, 0) == nil }

func TestOutcomes(t *testing.T) {
	t.Setenv("GATEWAY_SECRET", "hidden")
	s := supervise(t, Options{Env: map[string]string{"A": "box", "B": "box"}})
	for id, tc := range map[platform.JobID]struct {
		command platform.Command
		want    string
	}{
		"both streams": {platform.Command{Script: "echo out; echo err >&2; cat; exit 3"}, "exited 3 out\nerr\n"},
		"environment":  {platform.Command{Script: `echo "$A $B [$GATEWAY_SECRET]"`, Env: map[string]string{"B": "job"}}, "exited 0 box job []\n"},
		"own group":    {platform.Command{Script: "kill -9 0"}, "exited 137 "},
		"held pipe":    {platform.Command{Script: "sleep 600 & echo done"}, "exited 0 done\n"},
		"timeout":      {platform.Command{Script: "trap '' TERM; sleep 600", Timeout: 50 * time.Millisecond}, "timed-out 0 "},
		"no directory": {platform.Command{Script: "true", Dir: "/absent"}, "lost 0 the working directory /absent is not a directory that exists"},
		"keeper dies":  {platform.Command{Script: "kill -9 $PPID; sleep 600"}, "lost 0 the process that watched over the command was killed"},
	} {
		tc.command.ID = id
		got := finish(t, s, tc.command)
		if text := fmt.Sprintf("%s %d %s%s", got.State, got.ExitCode, got.Output, got.Problem); text != tc.want {
			t.Errorf("%s: got %q, want %q", id, text, tc.want)
		}
	}
}

func TestKeepsTheNewestOutput(t *testing.T) {
	got := finish(t, supervise(t, Options{}), platform.Command{ID: "a", Script: "head -c 3000000 /dev/zero; printf end"})
	if len(got.Output) != platform.MaxOutputBytes || got.Skipped != 3000003-platform.MaxOutputBytes || !strings.HasSuffix(string(got.Output), "end") {
		t.Errorf("kept %d bytes and skipped %d", len(got.Output), got.Skipped)
	}
}

func TestSetupAndJobsRunOnce(t *testing.T) {
	s := supervise(t, Options{Setup: "echo setup >> log"})
	for _, id := range []platform.JobID{"a", "a", "b"} {
		finish(t, s, platform.Command{ID: id, Script: "echo job >> log"})
	}
	if log, _ := os.ReadFile(filepath.Join(s.opts.Dir, "log")); string(log) != "setup\njob\njob\n" {
		t.Errorf("log = %q", log)
	}
	got := finish(t, supervise(t, Options{Setup: "echo broken; exit 7"}), platform.Command{ID: "a", Script: "true"})
	if got.State != platform.JobLost || !strings.HasSuffix(got.Problem, "exit code 7: broken") {
		t.Errorf("after a failed setup: %+v", got)
	}
}

func TestLimitsJobs(t *testing.T) {
	s := supervise(t, Options{Setup: "sleep 600"})
	for i := range platform.MaxJobs {
		must(t, s.Submit(platform.Command{ID: platform.JobID(strconv.Itoa(i))}))
	}
	if s.Submit(platform.Command{ID: "more"}) == nil {
		t.Error("one job too many was accepted")
	}
	must(t, s.Kill("0"))
	must(t, s.Submit(platform.Command{ID: "more"}))
}

func TestServe(t *testing.T) {
	ctx := t.Context()
	cmd := exec.CommandContext(ctx, os.Args[0], "worker", "serve")
	stdin, err := cmd.StdinPipe()
	must(t, err)
	stdout, err := cmd.StdoutPipe()
	must(t, err)
	must(t, cmd.Start())
	c := NewClient(stdin, stdout, Options{Dir: t.TempDir()})

	must(t, c.Submit(ctx, platform.Command{ID: "cat", Script: "cat", Stdin: true}))
	must(t, c.Input(ctx, "cat", []byte("one "), false))
	must(t, c.Input(ctx, "cat", []byte("two"), true))
	if got, err := c.Job(ctx, "cat", long); err != nil || string(got.Output) != "one two" {
		t.Errorf("cat: %+v, %v", got, err)
	}
	if err := c.Kill(ctx, "absent"); !errors.Is(err, platform.ErrNotFound) {
		t.Errorf("killing an unknown job: %v", err)
	}

	must(t, c.Submit(ctx, platform.Command{ID: "sleep", Script: "echo $$; exec sleep 600"}))
	pid := printedPID(t, func() (platform.Job, error) { return c.Job(ctx, "sleep", 0) })
	must(t, c.Close())
	<-c.Done()
	must(t, cmd.Wait())
	if _, err := c.Running(ctx); alive(pid) || !errors.Is(err, ErrClosed) {
		t.Errorf("after closing: job alive = %t, error = %v", alive(pid), err)
	}
}
