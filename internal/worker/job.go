package worker

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"syscall"
	"time"

	"github.com/spiny-gateway/spiny/shared/platform"
)

const (
	// maxUnreadInput bounds what waits for a job to read it.
	maxUnreadInput = 1 << 20
	// maxPipeBytes is the most that a pipe holds.
	maxPipeBytes = 1 << 20
	// killGrace is how long a keeper gets to end its tree before it is killed itself.
	killGrace = 10 * time.Second
)

type job struct {
	command platform.Command
	ctx     context.Context
	kill    context.CancelFunc
	// done is closed when the state is final, and gone when no process is left either.
	done, gone chan struct{}
	started    chan struct{}
	endedAt    time.Time
	typed      chan struct{}

	mu          sync.Mutex
	state       platform.Job
	unread      []byte
	inputClosed bool
}

func newJob(ctx context.Context, c platform.Command) *job {
	j := &job{
		command: c, state: platform.Job{State: platform.JobStarting}, inputClosed: !c.Stdin,
		started: make(chan struct{}), done: make(chan struct{}), gone: make(chan struct{}), typed: make(chan struct{}, 1),
	}
	j.ctx, j.kill = context.WithCancel(ctx)
	return j
}

// Write keeps at least the newest output, and trims only now and then.
func (j *job) Write(p []byte) (int, error) {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.state.Output = append(j.state.Output, p...)
	if over := len(j.state.Output) - platform.MaxOutputBytes; over > platform.MaxOutputBytes {
		j.state.Output = append(j.state.Output[:0], j.state.Output[over:]...)
		j.state.Skipped += int64(over)
	}
	return len(p), nil
}

func (j *job) snapshot() platform.Job {
	j.mu.Lock()
	defer j.mu.Unlock()
	got := j.state
	over := max(0, len(got.Output)-platform.MaxOutputBytes)
	got.Output, got.Skipped = bytes.Clone(got.Output[over:]), got.Skipped+int64(over)
	return got
}

func (j *job) settle(state platform.JobState, code int, problem string) {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.state.State, j.state.ExitCode, j.state.Problem = state, code, problem
	j.endedAt, j.unread = time.Now(), nil
	close(j.done)
}

// end settles a job that has no processes.
func (j *job) end(state platform.JobState, problem string) {
	j.settle(state, 0, problem)
	j.kill()
	close(j.gone)
}

func (j *job) input(data []byte, closeAfter bool) error {
	j.mu.Lock()
	defer j.mu.Unlock()
	switch {
	case len(data) == 0 && (j.inputClosed || j.state.State.Ended()):
		return nil
	case j.state.State.Ended():
		return errors.New("the command has ended and takes no more input")
	case j.inputClosed:
		return errors.New("the command's standard input is closed")
	case len(j.unread)+len(data) > maxUnreadInput:
		return fmt.Errorf("more than %d bytes of input would be unread: send less, or wait for the command", maxUnreadInput)
	}
	j.unread, j.inputClosed = append(j.unread, data...), closeAfter
	select {
	case j.typed <- struct{}{}:
	default:
	}
	return nil
}

func (j *job) feed(stdin io.WriteCloser) {
	defer func() { _ = stdin.Close() }()
	for {
		j.mu.Lock()
		data, last := j.unread, j.inputClosed
		j.unread = nil
		j.mu.Unlock()
		if _, err := stdin.Write(data); err != nil || last {
			return
		}
		select {
		case <-j.typed:
		case <-j.done:
			return
		}
	}
}

// run returns when the job's last process has gone.
func (j *job) run(opts Options) {
	if j.ctx.Err() != nil {
		j.end(platform.JobKilled, "")
		return
	}
	dir := j.command.Dir
	if !filepath.IsAbs(dir) {
		dir = filepath.Join(opts.Dir, dir)
	}
	k, err := startKeeper(charge{Script: j.command.Script, Dir: dir, Env: environment(opts, j.command), FilterNetwork: opts.FilterNetwork})
	if err != nil {
		j.end(platform.JobLost, "the command could not start: "+err.Error())
		return
	}
	defer close(j.gone)
	defer j.kill()
	j.mu.Lock()
	j.state.State, j.state.StartedAt = platform.JobRunning, time.Now()
	j.mu.Unlock()
	close(j.started)
	go j.feed(k.stdin)
	collected := make(chan struct{})
	go collect(j, k.output, collected)

	var timeout <-chan time.Time
	if j.command.Timeout > 0 {
		timeout = time.After(j.command.Timeout)
	}
	var got outcome
	state := platform.JobExited
	select {
	case got = <-k.outcome:
		if got.Problem != "" {
			state = platform.JobLost
		}
	case <-timeout:
		state = platform.JobTimedOut
	case <-j.ctx.Done():
		state = platform.JobKilled
	}
	if state != platform.JobExited {
		k.stop()
	}
	_ = k.output.SetReadDeadline(time.Now())
	<-collected
	j.settle(state, got.ExitCode, got.Problem)
	select {
	case <-k.exited:
	case <-j.ctx.Done():
	}
	k.stop()
	_ = k.output.Close()
}

// collect copies a pipe until its deadline, and then what is already in it: a background child may
// hold it open for ever. Later output is discarded, so that such a child never blocks.
func collect(to io.Writer, pipe *os.File, collected chan<- struct{}) {
	_, _ = io.Copy(to, pipe)
	if raw, err := pipe.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) {
			buf := make([]byte, 32<<10)
			for left := maxPipeBytes; left > 0; {
				n, _ := syscall.Read(int(fd), buf)
				if n <= 0 {
					return
				}
				_, _ = to.Write(buf[:n])
				left -= n
			}
		})
	}
	close(collected)
	_ = pipe.SetReadDeadline(time.Time{})
	_, _ = io.Copy(io.Discard, pipe)
}

// keeper is the supervisor's end of the process that owns one job's tree.
type keeper struct {
	process          *os.Process
	stdin            io.WriteCloser
	output, lifeline *os.File
	outcome          chan outcome
	exited           chan struct{}
}

func startKeeper(c charge) (_ *keeper, err error) {
	self, err := selfPath()
	if err != nil {
		return nil, err
	}
	var ours, theirs []*os.File
	defer func() {
		if err != nil {
			theirs = append(theirs, ours...)
		}
		for _, f := range theirs {
			_ = f.Close()
		}
	}()
	// Standard input, the lifeline, the output and the outcome.
	for _, weWrite := range []bool{true, true, false, false} {
		mine, other, err := os.Pipe()
		if err != nil {
			return nil, err
		}
		if weWrite {
			mine, other = other, mine
		}
		ours, theirs = append(ours, mine), append(theirs, other)
	}
	cmd := &exec.Cmd{
		Path: self, Args: []string{keeperName}, Env: []string{}, Dir: "/",
		Stdin: theirs[0], Stdout: theirs[2], Stderr: theirs[2], ExtraFiles: []*os.File{theirs[1], theirs[3]},
		SysProcAttr: &syscall.SysProcAttr{Setsid: true},
	}
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	k := &keeper{process: cmd.Process, stdin: ours[0], lifeline: ours[1], output: ours[2], outcome: make(chan outcome, 1), exited: make(chan struct{})}
	go func() {
		defer close(k.exited)
		_ = json.NewEncoder(k.lifeline).Encode(c) // a keeper that died gives no outcome
		var got outcome
		if err := json.NewDecoder(ours[3]).Decode(&got); err != nil {
			got.Problem = "the process that watched over the command was killed"
			killAll(func() []int { return tree(cmd.Process.Pid) })
		}
		k.outcome <- got
		_ = ours[3].Close()
		_ = cmd.Wait()
	}()
	return k, nil
}

// stop returns when the tree has ended.
func (k *keeper) stop() {
	_ = k.lifeline.Close()
	_ = k.stdin.Close()
	_ = k.process.Signal(syscall.SIGCONT)
	select {
	case <-k.exited:
	case <-time.After(killGrace):
		_ = k.process.Kill()
		<-k.exited
	}
}
