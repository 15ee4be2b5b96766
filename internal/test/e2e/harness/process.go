package harness

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"sync"
	"syscall"
	"time"
)

// Process is one run of the binary. If it is still running when the test ends, it is killed.
type Process struct {
	// Stdin is its standard input.
	Stdin io.WriteCloser

	s              *Spiny
	cmd            *exec.Cmd
	stdout, stderr output
	exited         chan struct{}
}

var crashReport = regexp.MustCompile(`WARNING: DATA RACE|panic: |fatal error: |http: panic serving`)

// Spawn starts the binary. The test fails if it reports a data race or a panic, and a failed test
// shows what it wrote.
func (s *Spiny) Spawn(args ...string) *Process {
	s.t.Helper()
	line := slices.Concat(s.Launcher, []string{Binary(s.t)}, args)
	p := &Process{s: s, cmd: exec.CommandContext(s.t.Context(), line[0], line[1:]...), exited: make(chan struct{})}
	p.cmd.Dir, p.cmd.Stdout, p.cmd.Stderr = s.Home, &p.stdout, &p.stderr
	for name, value := range s.Env {
		p.cmd.Env = append(p.cmd.Env, name+"="+value)
	}
	var err error
	p.Stdin, err = p.cmd.StdinPipe()
	s.check(err)
	s.check(p.cmd.Start())
	go func() {
		defer close(p.exited)
		_ = p.cmd.Wait() // Wait reports the status
	}()
	s.t.Cleanup(func() {
		<-p.exited
		if found := crashReport.FindString(p.Stderr()); found != "" {
			s.t.Errorf("spiny %s reported %q", args[0], found)
		}
		if s.t.Failed() {
			s.t.Logf("spiny %s (%s):\n%s%s", strings.Join(args, " "), p.cmd.ProcessState, p.Stdout(), p.Stderr())
		}
	})
	return p
}

// PID returns the process id.
func (p *Process) PID() int { return p.cmd.Process.Pid }

// Stdout returns the standard output so far.
func (p *Process) Stdout() string { return p.stdout.String() }

// Stderr returns the standard error so far, which for a gateway is its log.
func (p *Process) Stderr() string { return p.stderr.String() }

// Signal sends a signal.
func (p *Process) Signal(signal os.Signal) {
	p.s.t.Helper()
	p.s.check(p.cmd.Process.Signal(signal))
}

// Kill ends the process with SIGKILL, unless it has ended by itself, and waits for that.
func (p *Process) Kill() {
	p.s.t.Helper()
	if err := p.cmd.Process.Kill(); !errors.Is(err, os.ErrProcessDone) {
		p.s.check(err)
	}
	p.Wait()
}

// Wait returns the exit status, which is -1 if a signal ended the process.
func (p *Process) Wait() int {
	p.s.t.Helper()
	select {
	case <-p.exited:
	case <-time.After(patience):
		p.s.t.Fatalf("gave up waiting for spiny %s to exit", p.cmd.Args[1])
	}
	return p.cmd.ProcessState.ExitCode()
}

// Succeed waits for the exit status 0, and returns the standard output.
func (p *Process) Succeed() string {
	p.s.t.Helper()
	if status := p.Wait(); status != 0 {
		p.s.t.Fatalf("spiny %s: exit status %d, want 0", p.cmd.Args[1], status)
	}
	return p.Stdout()
}

// WaitLog waits for a whole line of standard error that contains part, and returns the first.
func (p *Process) WaitLog(part string) (found string) {
	p.s.t.Helper()
	p.s.Wait("the log to say "+part, func() bool {
		p.s.t.Helper()
		exited := p.hasExited()
		for line := range strings.Lines(p.Stderr()) {
			if strings.Contains(line, part) && strings.HasSuffix(line, "\n") {
				found = line
				return true
			}
		}
		if exited {
			p.s.t.Fatalf("spiny %s exited without saying %s", p.cmd.Args[1], part)
		}
		return false
	})
	return found
}

func (p *Process) hasExited() bool {
	select {
	case <-p.exited:
		return true
	default:
		return false
	}
}

// Run runs a command that must succeed, and returns its standard output.
func (s *Spiny) Run(args ...string) string {
	s.t.Helper()
	return s.Spawn(args...).Succeed()
}

// JSON runs a command with --json and decodes what it prints.
func JSON[T any](s *Spiny, args ...string) T {
	s.t.Helper()
	var result T
	s.check(json.Unmarshal([]byte(s.Run(append(args, "--json")...)), &result))
	return result
}

// Start starts the gateway and waits until it listens.
func (s *Spiny) Start() {
	s.t.Helper()
	s.Gateway = s.Spawn("gateway")
	var ready struct{ URL string }
	s.check(json.Unmarshal([]byte(s.Gateway.WaitLog(`"msg":"gateway ready"`)), &ready))
	s.URL = ready.URL
}

// Stop ends the gateway with SIGTERM, and requires a clean exit.
func (s *Spiny) Stop() {
	s.t.Helper()
	s.Gateway.Signal(syscall.SIGTERM)
	s.Gateway.Succeed()
}

// Kill ends the gateway with SIGKILL.
func (s *Spiny) Kill() {
	s.t.Helper()
	s.Gateway.Signal(syscall.SIGKILL)
	s.Gateway.Wait()
}

// Restart is [Spiny.Stop] and then [Spiny.Start].
func (s *Spiny) Restart() {
	s.t.Helper()
	s.Stop()
	s.Start()
}

// output can be read while a process writes to it.
type output struct {
	mu  sync.Mutex
	buf bytes.Buffer
}

func (o *output) Write(p []byte) (int, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.buf.Write(p)
}

func (o *output) String() string {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.buf.String()
}
