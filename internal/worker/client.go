package worker

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"sync"
	"sync/atomic"
	"time"

	"github.com/spiny-gateway/spiny/shared/platform"
)

// maxResponseBytes fits a job's output in base64, and bounds what a sandbox can make its host hold.
const maxResponseBytes = 4 * platform.MaxOutputBytes

// Client drives the [Supervisor] of a `worker serve` process. It is safe for concurrent use. Once
// the worker has ended, every call returns [ErrClosed].
type Client struct {
	stdin    io.WriteCloser
	requests chan request
	done     chan struct{}
	seq      atomic.Uint64

	mu      sync.Mutex
	waiting map[uint64]chan response
}

// NewClient takes the worker's standard input and output. The caller waits for the process.
func NewClient(stdin io.WriteCloser, stdout io.Reader, opts Options) *Client {
	c := &Client{stdin: stdin, requests: make(chan request), done: make(chan struct{}), waiting: map[uint64]chan response{}}
	go c.send(opts)
	go c.receive(stdout)
	return c
}

// Submit is [Supervisor.Submit].
func (c *Client) Submit(ctx context.Context, command platform.Command) error {
	_, err := c.call(ctx, request{Op: opSubmit, Command: command})
	return err
}

// Job is [Supervisor.Job].
func (c *Client) Job(ctx context.Context, id platform.JobID, patience time.Duration) (platform.Job, error) {
	resp, err := c.call(ctx, request{Op: opJob, ID: id, Patience: patience})
	return resp.Job, err
}

// Input is [Supervisor.Input].
func (c *Client) Input(ctx context.Context, id platform.JobID, data []byte, closeAfter bool) error {
	_, err := c.call(ctx, request{Op: opInput, ID: id, Data: data, Close: closeAfter})
	return err
}

// Kill is [Supervisor.Kill].
func (c *Client) Kill(ctx context.Context, id platform.JobID) error {
	_, err := c.call(ctx, request{Op: opKill, ID: id})
	return err
}

// Running is [Supervisor.Running]. It also shows that the worker has started.
func (c *Client) Running(ctx context.Context) (int, error) {
	resp, err := c.call(ctx, request{Op: opRunning})
	return resp.Running, err
}

// Done is closed when the worker's output has ended.
func (c *Client) Done() <-chan struct{} { return c.done }

// Close tells the worker to end its jobs and exit, without waiting for it.
func (c *Client) Close() error { return c.stdin.Close() }

func (c *Client) call(ctx context.Context, req request) (response, error) {
	req.Seq = c.seq.Add(1)
	answered := make(chan response, 1)
	c.mu.Lock()
	c.waiting[req.Seq] = answered
	c.mu.Unlock()
	defer c.take(req.Seq)
	for requests := c.requests; ; requests = nil {
		select {
		case requests <- req:
		case resp := <-answered:
			switch {
			case resp.NotFound:
				return resp, fmt.Errorf("job %s: %w", req.ID, platform.ErrNotFound)
			case resp.Error != "":
				return resp, errors.New(resp.Error)
			}
			return resp, nil
		case <-c.done:
			return response{}, ErrClosed
		case <-ctx.Done():
			return response{}, ctx.Err()
		}
	}
}

func (c *Client) take(seq uint64) chan<- response {
	c.mu.Lock()
	defer c.mu.Unlock()
	answered := c.waiting[seq]
	delete(c.waiting, seq)
	return answered
}

func (c *Client) send(opts Options) {
	defer func() { _ = c.stdin.Close() }()
	out := json.NewEncoder(c.stdin)
	for err := out.Encode(opts); err == nil; {
		select {
		case req := <-c.requests:
			err = out.Encode(req)
		case <-c.done:
			return
		}
	}
}

func (c *Client) receive(stdout io.Reader) {
	defer close(c.done)
	lines := bufio.NewScanner(stdout)
	lines.Buffer(nil, maxResponseBytes)
	for lines.Scan() {
		var resp response
		if json.Unmarshal(lines.Bytes(), &resp) != nil {
			return
		}
		if answered := c.take(resp.Seq); answered != nil {
			answered <- resp
		}
	}
}
