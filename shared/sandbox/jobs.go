package sandbox

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/spiny-gateway/spiny/shared/codec"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/platform"
)

// Record says that a session has a job. It is stored before the job is submitted, so that a stop
// finds every job.
type Record struct {
	ID  platform.JobID     `json:"id"`
	Box platform.SandboxID `json:"box"`
	// Label is the start of the command, and empty for a job that the model did not write.
	Label string    `json:"label,omitempty"`
	At    time.Time `json:"at"`
	// Stops is how many stops the session had had when the job's turn was asked for.
	Stops int `json:"stops,omitempty"`
	// Read is how many bytes of output the model has been given.
	Read    int64     `json:"read,omitempty"`
	Expires time.Time `json:"expires"`
	// Ended is set once the model has been told so.
	Ended bool `json:"ended,omitempty"`
}

// MayRun reports whether this is a command of the model's that nobody has seen end.
func (r Record) MayRun() bool { return r.Label != "" && !r.Ended }

// JobID names the job of one tool call.
func JobID(session ids.Session, callKey string) platform.JobID {
	sum := sha256.Sum256([]byte(string(session) + "\x00" + callKey))
	return platform.JobID(fmt.Sprintf("%x", sum[:10]))
}

// Jobs is the record of one session's jobs.
type Jobs struct {
	Platform platform.Platform
	Session  ids.Session
}

func (j Jobs) key(id platform.JobID) platform.Key {
	return platform.Key{Partition: "session-jobs/" + string(j.Session), Sort: string(id)}
}

// Put returns the write that stores a record.
func (j Jobs) Put(r Record) platform.Write {
	return platform.Put(j.key(r.ID), codec.Marshal(r)).Until(r.Expires)
}

// Delete returns the write that forgets a job.
func (j Jobs) Delete(id platform.JobID) platform.Write { return platform.Delete(j.key(id)) }

// Get returns a record, and whether the session has it.
func (j Jobs) Get(ctx context.Context, id platform.JobID) (Record, bool, error) {
	if j.key(id).Validate() != nil {
		return Record{}, false, nil //nolint:nilerr // No job has an id that cannot be a key.
	}
	r, revision, err := codec.Get[Record](ctx, j.Platform.Table, j.key(id))
	return r, revision != "", err
}

// List returns the records, oldest first.
func (j Jobs) List(ctx context.Context) ([]Record, error) {
	stored, err := codec.Query[Record](ctx, j.Platform, platform.Range{Partition: j.key("").Partition})
	if err != nil {
		return nil, fmt.Errorf("list the jobs of %s: %w", j.Session, err)
	}
	records := make([]Record, len(stored))
	for i, s := range stored {
		records[i] = s.Value
	}
	slices.SortStableFunc(records, func(a, b Record) int { return a.At.Compare(b.At) })
	return records, nil
}

// End kills and forgets the chosen jobs. One that cannot be killed is kept, and spares no other.
func (j Jobs) End(ctx context.Context, chosen func(Record) bool) error {
	records, err := j.List(ctx)
	for _, r := range records {
		if !chosen(r) {
			continue
		}
		failed := Driver(j.Platform, r.Box).Kill(ctx, r.Box, r.ID)
		if failed == nil || errors.Is(failed, platform.ErrNotFound) {
			failed = j.Platform.Table.Write(ctx, j.Delete(r.ID))
		}
		err = errors.Join(err, failed)
	}
	return err
}
