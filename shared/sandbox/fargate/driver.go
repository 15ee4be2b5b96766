package fargate

import (
	"context"
	"fmt"
	"log/slog"
	"time"

	"github.com/spiny-gateway/spiny/shared/codec"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/sandbox/protocol"
)

const (
	readPeriod    = 200 * time.Millisecond
	inspectPeriod = 3 * time.Second
)

// Driver is the [platform.Sandboxes] of a deployed stack.
type Driver struct {
	records
	tasks Tasks
	log   *slog.Logger
}

// New returns a driver that keeps its records in p.
func New(p platform.Platform, tasks Tasks, log *slog.Logger, now func() time.Time) *Driver {
	return &Driver{records{p, now}, tasks, log}
}

// Job implements [platform.Sandboxes]. It never calls a job unfinished without checking its task.
func (d *Driver) Job(ctx context.Context, box platform.SandboxID, id platform.JobID, patience time.Duration) (platform.Job, error) {
	began := time.Now()
	inspected := began
	for last := false; ; {
		job, err := d.job(ctx, box, id)
		if err != nil || job.State.Ended() || last {
			return job, err
		}
		left := patience - time.Since(began)
		if last = left <= 0; last || time.Since(inspected) > inspectPeriod {
			inspected = time.Now()
			err = d.inspect(ctx, box)
		} else {
			err = platform.Sleep(ctx, min(left, readPeriod))
		}
		if err != nil {
			return platform.Job{}, err
		}
	}
}

// Input implements [platform.Sandboxes].
func (d *Driver) Input(ctx context.Context, id platform.SandboxID, job platform.JobID, data []byte, closeAfter bool) error {
	closed := fmt.Errorf("%w: the job's standard input is closed", platform.ErrInvalid)
	return d.amend(ctx, id, job, closed, func(b *box, order protocol.Order) error {
		if !order.Command.Stdin || order.CloseInput {
			return closed
		}
		order.Input, order.CloseInput = append(order.Input, data...), closeAfter
		value := codec.Marshal(order)
		if len(value) > maxOrderBytes {
			return fmt.Errorf("%w: %d bytes of input would be waiting; send less, or let the job read first", platform.ErrInvalid, len(order.Input))
		}
		return d.save(ctx, b, platform.Put(b.orderKey(job), value))
	})
}

// Kill implements [platform.Sandboxes].
func (d *Driver) Kill(ctx context.Context, id platform.SandboxID, job platform.JobID) error {
	return d.amend(ctx, id, job, nil, func(b *box, order protocol.Order) error {
		if !b.Seen.IsZero() {
			order.Kill = true
			return d.save(ctx, b, platform.Put(b.orderKey(job), codec.Marshal(order)))
		}
		if err := d.finish(ctx, b, job, platform.Job{State: platform.JobKilled}); err != nil {
			return err
		}
		return d.ring(ctx, b)
	})
}

// amend calls change with a job's order, or returns ifEnded.
func (d *Driver) amend(ctx context.Context, id platform.SandboxID, job platform.JobID, ifEnded error, change func(*box, protocol.Order) error) error {
	return retry(ctx, func() error {
		b, err := d.load(ctx, id)
		if unlessAbsent(err) != nil {
			return err
		}
		if b == nil || b.openJob(job) == nil {
			if _, err := d.job(ctx, id, job); err != nil {
				return err
			}
			return ifEnded
		}
		order, err := d.order(ctx, b, job)
		if err != nil {
			return err
		}
		return change(b, order)
	})
}

// List implements [platform.Sandboxes].
func (d *Driver) List(ctx context.Context) ([]platform.SandboxInfo, error) {
	boxes, err := d.all(ctx)
	var infos []platform.SandboxInfo
	for _, b := range boxes {
		state := "running"
		switch {
		case b.End != nil:
			continue
		case b.Seen.IsZero():
			state = "starting"
		case len(b.Jobs) == 0:
			state = "idle"
		}
		infos = append(infos, platform.SandboxInfo{ID: b.Spec.ID, Driver: "fargate", Image: b.Spec.Image, State: state, LastUsed: b.LastUsed})
	}
	return infos, err
}

// Remove implements [platform.Sandboxes].
func (d *Driver) Remove(ctx context.Context, id platform.SandboxID) error {
	return retry(ctx, func() error {
		b, err := d.load(ctx, id)
		if err != nil {
			return unlessAbsent(err)
		}
		return d.end(ctx, b, ending{platform.JobKilled, "the sandbox was removed"})
	})
}
