// Package process runs the jobs of [platform.Sandboxes] as children of this process: unconfined,
// under bubblewrap, or in Docker. Sandboxes end with the process that started them. The table
// records them and their jobs, so that other processes can find both and no job runs twice.
package process

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os/exec"
	"strings"
	"sync"
	"time"

	"github.com/spiny-gateway/spiny/internal/worker"
	"github.com/spiny-gateway/spiny/shared/platform"
)

const (
	dirMode  = 0o700
	fileMode = 0o600
	// pollPeriod is how soon a process notices what another has asked or done.
	pollPeriod = 100 * time.Millisecond
	// choreTimeout bounds probing, recording and cleaning up.
	choreTimeout = 30 * time.Second
)

// Options says what a [Runner] works with.
type Options struct {
	Table platform.Table
	// Dir holds each sandbox's scratch files. Runners that share it see whether the others live.
	Dir string
	// Files returns the directory that has a sandbox's files. It is made if need be.
	Files func(platform.SandboxFiles) string
	// Settings is asked whenever a confined sandbox starts. [NewShell] does not need it.
	Settings func() Settings
}

// Settings are what confinement depends on.
type Settings struct {
	// Driver is [Docker], [Bubblewrap], or empty for the first of them that works.
	Driver string
	// Hidden paths are covered wherever they lie below something that a sandbox is shown.
	Hidden []string
	// LinuxWorker is a static Linux build of the worker, for Docker. It defaults to this program.
	LinuxWorker string
	Log         *slog.Logger
}

// The drivers, as [platform.SandboxInfo] names them.
const (
	Docker     = "docker"
	Bubblewrap = "bubblewrap"
	Host       = "host"
)

// driver is one way to run commands.
type driver interface {
	name() string
	// command returns what starts a sandbox's worker, and how that is to run commands.
	command(b *box) (*exec.Cmd, worker.Options, error)
}

// Runner implements [platform.Sandboxes]. It starts and probes nothing until a first command.
type Runner struct {
	options Options
	records records
	choose  func(context.Context) (driver, error)
	// trim drops what the runner does not take from a spec.
	trim func(platform.SandboxSpec) platform.SandboxSpec

	mu     sync.Mutex
	driver driver
	boxes  map[platform.SandboxID]*box
	closed bool
	tasks  sync.WaitGroup
}

// NewSandboxes returns a runner that confines commands, or refuses them if it cannot.
func NewSandboxes(o Options) *Runner {
	return &Runner{
		options: o, records: records{o.Table, "local"}, boxes: map[platform.SandboxID]*box{},
		choose: func(ctx context.Context) (driver, error) { return confinement(ctx, o.Settings) },
		trim:   func(s platform.SandboxSpec) platform.SandboxSpec { return s },
	}
}

func confinement(ctx context.Context, settings func() Settings) (driver, error) {
	probes := map[string]func(context.Context, func() Settings) (driver, error){Docker: findDocker, Bubblewrap: findBubblewrap}
	names := []string{Docker, Bubblewrap}
	if named := settings().Driver; named != "" {
		if probes[named] == nil {
			return nil, fmt.Errorf("%w: there is no driver %q; choose %s or %s", platform.ErrUnavailable, named, Docker, Bubblewrap)
		}
		names = []string{named}
	}
	var causes []string
	for _, name := range names {
		d, err := probes[name](ctx, settings)
		if err == nil {
			return d, nil
		}
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
		causes = append(causes, name+": "+err.Error())
	}
	return nil, fmt.Errorf("%w: install and start Docker, or on Linux install the bubblewrap package and allow user namespaces (%s)",
		platform.ErrUnavailable, strings.Join(causes, "; "))
}

// Submit implements [platform.Sandboxes].
func (r *Runner) Submit(ctx context.Context, spec platform.SandboxSpec, c platform.Command) error {
	spec = r.trim(spec)
	if err := validate(spec, c); err != nil {
		return err
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.closed {
		return fmt.Errorf("%w: Spiny is stopping", platform.ErrUnavailable)
	}
	if _, err := r.records.claimOf(ctx, spec.ID, c.ID); !errors.Is(err, platform.ErrNotFound) {
		return err
	}
	b, err := r.boxFor(ctx, spec)
	if err != nil {
		return err
	}
	if len(b.jobs) >= platform.MaxJobs {
		return fmt.Errorf("%w: %d commands are running already; end one first", platform.ErrInvalid, platform.MaxJobs)
	}
	b.lastUsed = time.Now()
	if err := r.records.claim(ctx, b.record(), c.ID); err != nil {
		if errors.Is(err, platform.ErrConflict) {
			return nil
		}
		return err
	}
	j := newJob(b, c)
	b.jobs[c.ID] = j
	b.working.Go(func() { r.finish(j, j.run()) })
	return nil
}

func validate(spec platform.SandboxSpec, c platform.Command) error {
	if spec.ID == "" || c.ID == "" {
		return fmt.Errorf("%w: a sandbox and a job each need an id", platform.ErrInvalid)
	}
	if size := max(len(c.Script), len(spec.Setup)); size > platform.MaxScriptBytes {
		return fmt.Errorf("%w: a script of %d bytes; the limit is %d", platform.ErrInvalid, size, platform.MaxScriptBytes)
	}
	texts := []string{c.Script, c.Dir, spec.Setup}
	for _, env := range []map[string]string{spec.Env, c.Env} {
		for name, value := range env {
			if name == "" || strings.ContainsAny(name, "=\x00") {
				return fmt.Errorf("%w: %q cannot name a variable: it is empty, or holds = or a zero byte", platform.ErrInvalid, name)
			}
			texts = append(texts, value)
		}
	}
	if strings.ContainsRune(strings.Join(texts, ""), 0) {
		return fmt.Errorf("%w: a command, its directory and its variables cannot hold a zero byte", platform.ErrInvalid)
	}
	return nil
}

// finish stores a job's result. The job stays in memory until that has worked or its sandbox ends.
func (r *Runner) finish(j *job, result platform.Job) {
	b := j.box
	for attempt := 1; ; attempt++ {
		ctx, cancel := context.WithTimeout(context.Background(), choreTimeout)
		err := r.records.end(ctx, b.spec.ID, j.ID, result)
		cancel()
		if err == nil || platform.Sleep(b.ctx, platform.Backoff(attempt, time.Minute)) != nil {
			break
		}
	}
	r.mu.Lock()
	delete(b.jobs, j.ID)
	b.lastUsed = time.Now()
	r.mu.Unlock()
	close(j.done)
}

func (r *Runner) own(box platform.SandboxID, id platform.JobID) *job {
	r.mu.Lock()
	defer r.mu.Unlock()
	if b := r.boxes[box]; b != nil {
		return b.jobs[id]
	}
	return nil
}

// Job implements [platform.Sandboxes]. Another process's job shows its output once it has ended.
func (r *Runner) Job(ctx context.Context, box platform.SandboxID, id platform.JobID, patience time.Duration) (platform.Job, error) {
	if j := r.own(box, id); j != nil {
		select {
		case <-j.done:
		case <-time.After(patience):
			if job, running := j.progress(ctx); running {
				return job, nil
			}
		case <-ctx.Done():
			return platform.Job{}, ctx.Err()
		}
	}
	for deadline := time.Now().Add(patience); ; {
		job, err := r.recorded(ctx, box, id)
		if err != nil || job.State.Ended() || !time.Now().Before(deadline) {
			return job, err
		}
		if err := platform.Sleep(ctx, pollPeriod); err != nil {
			return platform.Job{}, err
		}
	}
}

func (r *Runner) recorded(ctx context.Context, box platform.SandboxID, id platform.JobID) (platform.Job, error) {
	c, err := r.records.claimOf(ctx, box, id)
	if err != nil {
		return platform.Job{}, err
	}
	if !c.Ended && r.scratch(c.Instance).held() {
		return platform.Job{State: platform.JobRunning, StartedAt: c.At}, nil
	}
	// The result is read last, as a sandbox stores its results before it lets go.
	job, err := r.records.result(ctx, box, id)
	if errors.Is(err, platform.ErrNotFound) && !c.Ended {
		return platform.Job{State: platform.JobLost, StartedAt: c.At, Problem: "the process that ran the command is gone; the command may have done part of its work"}, nil
	}
	return job, err
}

// Input implements [platform.Sandboxes], for the jobs of this process.
func (r *Runner) Input(ctx context.Context, box platform.SandboxID, id platform.JobID, data []byte, closeAfter bool) error {
	if j := r.own(box, id); j != nil {
		return j.input(ctx, data, closeAfter)
	}
	if _, err := r.records.claimOf(ctx, box, id); err != nil {
		return err
	}
	return fmt.Errorf("%w: the command has ended, or another process runs it", platform.ErrInvalid)
}

// Kill implements [platform.Sandboxes].
func (r *Runner) Kill(ctx context.Context, box platform.SandboxID, id platform.JobID) error {
	if j := r.own(box, id); j != nil {
		j.cancel(errKilled)
		select {
		case <-j.done:
			return nil
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	c, err := r.records.claimOf(ctx, box, id)
	if err != nil {
		return err
	}
	if !c.Ended {
		return r.scratch(c.Instance).ask(killRequest(id))
	}
	r.mu.Lock()
	b := r.boxes[box]
	r.mu.Unlock()
	if b != nil {
		// This ends what the job left in the background, if this sandbox is the one that ran it.
		_ = b.worker.Kill(ctx, id)
	}
	return ctx.Err()
}
