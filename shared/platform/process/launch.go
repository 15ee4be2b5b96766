package process

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"sync"
	"syscall"
	"time"

	"github.com/spiny-gateway/spiny/internal/worker"
	"github.com/spiny-gateway/spiny/shared/platform"
)

const (
	// serve is the subcommand of a worker that is driven through its standard input.
	serve = "serve"
	// startTimeout allows for the pull of an image.
	startTimeout = 15 * time.Minute
	// stopGrace is how long a worker gets to end a job, or itself.
	stopGrace = 15 * time.Second
)

// Any program that holds this package can be its own sandboxes' worker, with no call in its main.
func init() {
	if slices.Equal(os.Args, []string{workerPath, serve}) {
		syscall.Exit(worker.Main(os.Args[1:]))
	}
}

// launch starts the sandbox's worker. Only this process can write to the worker's input, and the
// worker ends with everything in its sandbox when that closes, which our death also causes.
func (b *box) launch(cmd *exec.Cmd, opts worker.Options) (stop func(), err error) {
	var said excerpt
	cmd.Stderr, cmd.WaitDelay, cmd.SysProcAttr = &said, time.Second, &syscall.SysProcAttr{Setsid: true}
	stdin, err := cmd.StdinPipe()
	if err != nil {
		return nil, err
	}
	stdout, err := cmd.StdoutPipe()
	if err != nil {
		return nil, err
	}
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	b.worker = worker.NewClient(stdin, stdout, opts)
	end := sync.OnceFunc(func() {
		_ = b.worker.Close()
		defer time.AfterFunc(stopGrace, func() { _ = cmd.Process.Kill() }).Stop()
		_ = cmd.Wait()
	})
	watched := make(chan struct{})
	go func() {
		defer close(watched)
		late := time.AfterFunc(startTimeout, func() { b.cancel(fmt.Errorf("%w within %v", platform.ErrUnavailable, startTimeout)) })
		_, err := b.worker.Running(b.ctx)
		late.Stop()
		cause := platform.ErrUnavailable
		if err == nil {
			cause = errors.New("the sandbox died")
			close(b.ready)
		}
		<-b.worker.Done()
		end()
		b.cancel(fmt.Errorf("%w (%s, %s): %s", cause, b.driver.name(), cmd.ProcessState, &said))
	}()
	return func() {
		end()
		<-watched
	}, nil
}
