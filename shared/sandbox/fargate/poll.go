package fargate

import (
	"context"
	"fmt"
	"maps"
	"strings"
	"time"

	"github.com/spiny-gateway/spiny/shared/codec"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/sandbox/protocol"
)

const (
	// seenPeriod keeps most polls from writing.
	seenPeriod      = time.Minute
	maxProblemBytes = 4 << 10
)

// Poll stores a worker's reports and returns its orders. It never waits for news, since that
// would hold one of what may be only ten concurrent functions.
func (p *Pass) Poll(ctx context.Context, poll protocol.Poll) (orders protocol.Orders, err error) {
	if len(poll.Reports) > protocol.MaxReports {
		return orders, fmt.Errorf("%w: %d reports at once; the limit is %d", platform.ErrInvalid, len(poll.Reports), protocol.MaxReports)
	}
	stale := false
	err = retry(ctx, func() (err error) {
		b := p.box
		if stale {
			if b, err = p.records.holding(ctx, b.Spec.ID, b.TokenHash); err != nil {
				return err
			}
		}
		stale = true
		orders, err = p.records.poll(ctx, b, poll)
		return err
	})
	return orders, err
}

func (r records) poll(ctx context.Context, b *box, poll protocol.Poll) (protocol.Orders, error) {
	if now := r.now(); now.Sub(b.Seen) > seenPeriod {
		b.Seen = now
		if err := r.save(ctx, b); err != nil {
			return protocol.Orders{}, err
		}
	}
	for _, report := range poll.Reports {
		if err := r.report(ctx, b, report); err != nil {
			return protocol.Orders{}, err
		}
	}
	end := b.expired(r.now())
	if poll.Failure != "" {
		end = lost("%s", clip(poll.Failure))
	}
	if end != nil {
		return protocol.Orders{Stop: true}, r.retire(ctx, b, *end)
	}
	if err := r.ring(ctx, b); err != nil {
		return protocol.Orders{}, err
	}
	return r.orders(ctx, b)
}

// report ignores a job that the sandbox does not have, so a final state stays final.
func (r records) report(ctx context.Context, b *box, report protocol.Report) error {
	s, job := b.openJob(report.ID), report.Job
	if s == nil {
		return nil
	}
	job.Problem = clip(job.Problem)
	if over := len(job.Output) - platform.MaxOutputBytes; over > 0 {
		job.Output, job.Skipped = job.Output[over:], job.Skipped+int64(over)
	}
	job.Skipped = max(job.Skipped, 0)
	switch job.State {
	case platform.JobStarting:
		return nil
	case platform.JobRunning:
		return r.progress(ctx, b, s, job, report.InputTaken)
	case platform.JobExited, platform.JobTimedOut, platform.JobKilled, platform.JobLost:
		return r.finish(ctx, b, s.ID, job)
	}
	return fmt.Errorf("%w: a job has no state %.40q", platform.ErrInvalid, job.State)
}

func (r records) progress(ctx context.Context, b *box, s *openJob, job platform.Job, inputTaken int64) error {
	order, err := r.order(ctx, b, s.ID)
	if err != nil {
		return err
	}
	if !s.Running {
		s.Running, s.Due = true, time.Time{}
		if order.Command.Timeout > 0 {
			s.Due = r.now().Add(order.Command.Timeout).Add(overtime)
		}
		order.Command = platform.Command{ID: s.ID, Stdin: order.Command.Stdin}
		b.wake(s.Wake)
	}
	if inputTaken > order.InputFrom {
		n := min(inputTaken-order.InputFrom, int64(len(order.Input)))
		order.Input, order.InputFrom = order.Input[n:], order.InputFrom+n
	}
	return r.save(ctx, b, platform.Put(b.orderKey(s.ID), codec.Marshal(order)), platform.Put(jobKey(b.Spec.ID, s.ID), codec.Marshal(job)))
}

func (r records) orders(ctx context.Context, b *box) (protocol.Orders, error) {
	spec, env := b.Spec, map[string]string{"HOME": Home}
	maps.Copy(env, spec.Env)
	orders := protocol.Orders{
		Sandbox: protocol.Sandbox{Setup: spec.Setup, Env: env, Network: spec.Network, ReadOnly: spec.Files.ReadOnly},
		Pause:   pause(r.now().Sub(b.LastUsed)),
	}
	for _, s := range b.Jobs {
		order, err := r.order(ctx, b, s.ID)
		if err != nil {
			return protocol.Orders{}, err
		}
		orders.Jobs = append(orders.Jobs, order)
	}
	return orders, nil
}

// pause is short while a turn is likely to send another command.
func pause(quiet time.Duration) time.Duration {
	return min(max(quiet/30, 250*time.Millisecond), 3*time.Second)
}

func clip(text string) string {
	return strings.ToValidUTF8(text[:min(len(text), maxProblemBytes)], "")
}
