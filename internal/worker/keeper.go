package worker

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"os/signal"
	"syscall"
	"time"
)

// keeperName is the argv[0] that turns any program holding this package into a keeper: the parent
// of one job's shell. On Linux it adopts the job's orphans, so that none escapes by setsid or a
// double fork. macOS has no such thing, and there a process escapes if it both leaves the session
// and loses its parent. The keeper ends the tree when its lifeline closes, which the death of the
// supervisor also causes.
const keeperName = "spiny-job"

const (
	lifelineFD = 3
	outcomeFD  = 4
)

// charge is what a keeper is to run.
type charge struct {
	Script, Dir   string
	Env           []string
	FilterNetwork bool
}

// outcome is how the shell ended, or why it never ran.
type outcome struct {
	ExitCode int
	Problem  string
}

// Doing this here lets every program use a Supervisor, tests included, with no call in its main.
func init() {
	if len(os.Args) == 1 && os.Args[0] == keeperName {
		keep()
		syscall.Exit(0)
	}
}

func keep() {
	syscall.CloseOnExec(lifelineFD)
	syscall.CloseOnExec(outcomeFD)
	lifeline, report := os.NewFile(lifelineFD, "lifeline"), json.NewEncoder(os.NewFile(outcomeFD, "outcome"))
	var c charge
	if json.NewDecoder(lifeline).Decode(&c) != nil {
		return
	}
	stop := make(chan os.Signal, 1)
	signal.Notify(stop, syscall.SIGTERM, syscall.SIGINT, syscall.SIGHUP)
	shell, err := startShell(c)
	if err != nil {
		_ = report.Encode(outcome{Problem: err.Error()})
		return
	}
	_ = os.Stdin.Close()
	go func() {
		_, _ = io.Copy(io.Discard, lifeline)
		stop <- syscall.SIGHUP
	}()
	members := func() []int { return tree(os.Getpid()) }
	childless := make(chan struct{})
	go func() {
		reap(shell, report)
		for !adoptsOrphans && len(members()) > 0 {
			time.Sleep(time.Second)
		}
		close(childless)
	}()
	for stopping := false; ; {
		var again <-chan time.Time
		if stopping {
			killAll(members)
			again = time.After(100 * time.Millisecond)
		}
		select {
		case <-childless:
			return
		case <-stop:
			stopping = true
		case <-again:
		}
	}
}

func startShell(c charge) (pid int, err error) {
	if err := adoptOrphans(); err != nil {
		return 0, fmt.Errorf("cannot watch over the command's processes: %w", err)
	}
	if c.FilterNetwork {
		if err := filterNetwork(); err != nil {
			return 0, fmt.Errorf("the network cannot be switched off, so the command was not run: %w", err)
		}
	}
	if info, err := os.Stat(c.Dir); err != nil || !info.IsDir() {
		return 0, fmt.Errorf("the working directory %s is not a directory that exists", c.Dir)
	}
	for _, path := range []string{"/bin/sh", "/usr/bin/sh", "/busybox/sh"} {
		if _, err := exec.LookPath(path); err != nil {
			continue
		}
		// A group of its own keeps a script's "kill 0" from reaching the keeper.
		pid, err := syscall.ForkExec(path, []string{"sh", "-c", "--", c.Script}, &syscall.ProcAttr{
			Dir: c.Dir, Env: c.Env, Files: []uintptr{0, 1, 2}, Sys: &syscall.SysProcAttr{Setpgid: true},
		})
		if err != nil {
			return 0, fmt.Errorf("cannot start %s in %s: %w", path, c.Dir, err)
		}
		return pid, nil
	}
	return 0, errors.New("the sandbox has no /bin/sh: use an image with a shell")
}

// reap reports the end of the shell, and returns when there are no children left.
func reap(shell int, report *json.Encoder) {
	for {
		var status syscall.WaitStatus
		pid, err := syscall.Wait4(-1, &status, 0, nil)
		switch {
		case errors.Is(err, syscall.EINTR):
		case err != nil:
			return
		case pid == shell && status.Signaled():
			_ = report.Encode(outcome{ExitCode: 128 + int(status.Signal())})
		case pid == shell:
			_ = report.Encode(outcome{ExitCode: status.ExitStatus()})
		}
	}
}
