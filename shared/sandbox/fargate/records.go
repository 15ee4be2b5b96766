package fargate

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/spiny-gateway/spiny/shared/codec"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/sandbox/protocol"
	"github.com/spiny-gateway/spiny/shared/session"
)

const (
	boxPartition = "sandboxes"
	// submittedLife outlasts the longest time for which a queue can repeat a turn.
	submittedLife = 15 * 24 * time.Hour
	// maxOrderBytes lets the orders of a full sandbox fit in one answer.
	maxOrderBytes = 300 << 10
)

// box is the record of a sandbox. Every change to one of its jobs also writes it, on condition of
// its revision, which puts all such changes in one order.
type box struct {
	Spec      platform.SandboxSpec `json:"spec"`
	Life      Life                 `json:"life"`
	TokenHash []byte               `json:"tokenHash"`
	Task      TaskID               `json:"task,omitempty"`
	Created   time.Time            `json:"created"`
	LastUsed  time.Time            `json:"lastUsed"`
	// Seen is about when the worker last polled. While it is zero, no job has been handed out.
	Seen time.Time `json:"seen,omitzero"`
	Jobs []openJob `json:"jobs,omitempty"`
	// Bells are stored with the change that they announce, and dropped once rung.
	Bells []ids.Session `json:"bells,omitempty"`
	// End is what becomes of the jobs of a sandbox that is over. Its token is void from then on.
	End *ending `json:"end,omitempty"`

	revision platform.Revision
}

type ending struct {
	State  platform.JobState `json:"state"`
	Reason string            `json:"reason"`
}

// openJob is a job that has not ended.
type openJob struct {
	ID      platform.JobID `json:"id"`
	Wake    ids.Session    `json:"wake,omitempty"`
	Running bool           `json:"running,omitempty"`
	// Due, if set, is when a worker that still has the job is no longer believed.
	Due time.Time `json:"due,omitzero"`
}

func (b *box) openJob(id platform.JobID) *openJob {
	if i := slices.IndexFunc(b.Jobs, func(s openJob) bool { return s.ID == id }); i >= 0 {
		return &b.Jobs[i]
	}
	return nil
}

func (b *box) wake(key ids.Session) {
	if key != "" && !slices.Contains(b.Bells, key) {
		b.Bells = append(b.Bells, key)
	}
}

func boxKey(id platform.SandboxID) platform.Key {
	return platform.Key{Partition: boxPartition, Sort: string(id)}
}

// A job's order is kept apart from its output, which a poll would otherwise pay to read.
func (b *box) orderKey(id platform.JobID) platform.Key {
	return platform.Key{Partition: "sandbox-orders/" + string(b.Spec.ID), Sort: string(id)}
}

func jobKey(box platform.SandboxID, id platform.JobID) platform.Key {
	return platform.Key{Partition: "sandbox-jobs/" + string(box), Sort: string(id)}
}

func submittedKey(box platform.SandboxID, id platform.JobID) platform.Key {
	return platform.Key{Partition: "sandbox-submitted/" + string(box), Sort: string(id)}
}

// records is the part that the driver and the broker share.
type records struct {
	platform platform.Platform
	now      func() time.Time
}

func (r records) load(ctx context.Context, id platform.SandboxID) (*box, error) {
	b, revision, err := codec.Get[box](ctx, r.platform.Table, boxKey(id))
	if err != nil {
		return nil, err
	}
	if revision == "" {
		return nil, fmt.Errorf("the sandbox %s was %w", id, platform.ErrNotFound)
	}
	b.revision = revision
	return &b, nil
}

func (r records) all(ctx context.Context) ([]*box, error) {
	stored, err := codec.Query[box](ctx, r.platform, platform.Range{Partition: boxPartition})
	if err != nil {
		return nil, fmt.Errorf("list the sandboxes: %w", err)
	}
	boxes := make([]*box, len(stored))
	for i, s := range stored {
		s.Value.revision = s.Revision
		boxes[i] = &s.Value
	}
	return boxes, nil
}

func (r records) save(ctx context.Context, b *box, with ...platform.Write) error {
	put := platform.Put(boxKey(b.Spec.ID), codec.Marshal(b)).If(b.revision)
	if err := r.platform.Table.Write(ctx, append(with, put)...); err != nil {
		return err
	}
	b.revision = put.Revision
	return nil
}

func (r records) job(ctx context.Context, box platform.SandboxID, id platform.JobID) (platform.Job, error) {
	job, revision, err := codec.Get[platform.Job](ctx, r.platform.Table, jobKey(box, id))
	if err == nil && revision == "" {
		err = fmt.Errorf("the job %s was %w", id, platform.ErrNotFound)
	}
	return job, err
}

// order gives [platform.ErrConflict] if the job has ended since b was read.
func (r records) order(ctx context.Context, b *box, id platform.JobID) (protocol.Order, error) {
	order, revision, err := codec.Get[protocol.Order](ctx, r.platform.Table, b.orderKey(id))
	if err == nil && revision == "" {
		err = platform.ErrConflict
	}
	return order, err
}

// finish stores the final state of an open job.
func (r records) finish(ctx context.Context, b *box, id platform.JobID, job platform.Job) error {
	b.wake(b.openJob(id).Wake)
	b.Jobs = slices.DeleteFunc(b.Jobs, func(s openJob) bool { return s.ID == id })
	b.LastUsed = r.now()
	return r.save(ctx, b, platform.Delete(b.orderKey(id)),
		platform.Put(jobKey(b.Spec.ID, id), codec.Marshal(job)).Until(r.now().Add(platform.JobLife)))
}

func (r records) ring(ctx context.Context, b *box) error {
	if len(b.Bells) == 0 {
		return nil
	}
	for _, key := range b.Bells {
		if err := session.NewStore(r.platform, r.now).Ring(ctx, session.Bell{Session: key}); err != nil {
			return err
		}
	}
	b.Bells = nil
	return r.save(ctx, b)
}

// retire ends a sandbox's jobs and removes its record. The first ending stands, and whoever finds
// one half done completes it.
func (r records) retire(ctx context.Context, b *box, end ending) error {
	if b.End == nil {
		b.End = &end
		if err := r.save(ctx, b); err != nil {
			return err
		}
	}
	for len(b.Jobs) > 0 {
		id := b.Jobs[0].ID
		job, err := r.job(ctx, b.Spec.ID, id)
		if unlessAbsent(err) != nil {
			return err
		}
		if job.State = b.End.State; job.State == platform.JobLost {
			job.Problem = b.End.Reason
		}
		if err := r.finish(ctx, b, id, job); err != nil {
			return err
		}
	}
	if err := r.ring(ctx, b); err != nil {
		return err
	}
	return r.platform.Table.Write(ctx, platform.Delete(boxKey(b.Spec.ID)).If(b.revision))
}

// retry repeats f, which must read afresh, for as long as others write first.
func retry(ctx context.Context, f func() error) error {
	for n := 0; ; n++ {
		if err := f(); !errors.Is(err, platform.ErrConflict) {
			return err
		}
		if err := platform.Sleep(ctx, rand.N(2*time.Millisecond<<min(n, 7))); err != nil {
			return err
		}
	}
}

func unlessAbsent(err error) error {
	if errors.Is(err, platform.ErrNotFound) {
		return nil
	}
	return err
}
