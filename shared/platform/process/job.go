package process

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/spiny-gateway/spiny/internal/worker"
	"github.com/spiny-gateway/spiny/shared/platform"
)

// errKilled is the cause of an end that somebody asked for.
var errKilled = errors.New("killed")

// job is a command of this process whose result is not in the table yet.
type job struct {
	platform.Command
	box    *box
	ctx    context.Context
	cancel context.CancelCauseFunc
	// handedOver is closed when the worker has the command, and done when the table has its result.
	handedOver, done chan struct{}
}

func newJob(b *box, c platform.Command) *job {
	j := &job{Command: c, box: b, handedOver: make(chan struct{}), done: make(chan struct{})}
	j.ctx, j.cancel = context.WithCancelCause(b.ctx)
	return j
}

// run follows the job to its end.
func (j *job) run() platform.Job {
	defer j.cancel(nil)
	select {
	case <-j.box.ready:
	case <-j.ctx.Done():
	}
	if j.ctx.Err() != nil {
		return j.cutShort(platform.Job{})
	}
	got := platform.Job{State: platform.JobStarting}
	// A kill must not overtake the command on its way to the worker.
	err := j.box.worker.Submit(j.box.ctx, j.Command)
	if err == nil {
		close(j.handedOver)
	}
	for err == nil && !got.State.Ended() {
		got, err = j.box.worker.Job(j.ctx, j.ID, time.Minute)
	}
	switch {
	case errors.Is(err, worker.ErrClosed):
		<-j.box.ctx.Done()
		return j.cutShort(got)
	case err != nil:
		j.cancel(err)
		return j.kill()
	case got.State == platform.JobLost && got.StartedAt.IsZero() && j.box.spec.Setup != "":
		// The next command gets a new sandbox, and so another try at the setup.
		j.box.cancel(errors.New(got.Problem))
	}
	return got
}

func (j *job) kill() platform.Job {
	ctx, cancel := context.WithTimeout(context.Background(), stopGrace)
	defer cancel()
	if err := j.box.worker.Kill(ctx, j.ID); err != nil && !errors.Is(err, platform.ErrNotFound) {
		j.box.cancel(fmt.Errorf("the sandbox was stopped because it did not end a command: %w", err))
	}
	got, _ := j.box.worker.Job(ctx, j.ID, 0) // Without it, only the output is missing.
	if got.State == platform.JobExited || got.State == platform.JobTimedOut {
		return got
	}
	return j.cutShort(got)
}

func (j *job) cutShort(got platform.Job) platform.Job {
	if cause := context.Cause(j.ctx); errors.Is(cause, errKilled) {
		got.State = platform.JobKilled
	} else {
		got.State, got.Problem = platform.JobLost, fmt.Sprint(cause)
	}
	return got
}

// progress reports on the job, unless it has ended; then it waits until the table has the result.
func (j *job) progress(ctx context.Context) (got platform.Job, running bool) {
	select {
	case <-j.handedOver:
	default:
		return platform.Job{State: platform.JobStarting}, true
	}
	if got, err := j.box.worker.Job(ctx, j.ID, 0); err == nil && !got.State.Ended() {
		return got, true
	}
	select {
	case <-j.done:
	case <-ctx.Done():
	}
	return platform.Job{}, false
}

func (j *job) input(ctx context.Context, data []byte, closeAfter bool) error {
	select {
	case <-j.handedOver:
		return j.box.worker.Input(ctx, j.ID, data, closeAfter)
	case <-j.done:
		return fmt.Errorf("%w: the command has ended", platform.ErrInvalid)
	case <-ctx.Done():
		return ctx.Err()
	}
}
