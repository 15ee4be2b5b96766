package cron

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/spiny-gateway/spiny/shared/codec"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/session"
)

const (
	runLife         = 30 * 24 * time.Hour
	maxSummaryBytes = 2000
	// lostAfter is how long past its timeout a run may stay open and hold back the next.
	lostAfter = 2 * time.Hour
)

// backoffs are the least pauses after one failure, two in a row, and so on.
var backoffs = []time.Duration{30 * time.Second, time.Minute, 5 * time.Minute, 15 * time.Minute, time.Hour}

// Status is how a run stands.
type Status string

// The statuses.
const (
	Running Status = "running"
	OK      Status = "ok"
	Failed  Status = "error"
	Skipped Status = "skipped"
)

// Run is the record of one occurrence, or of one request to run now.
type Run struct {
	Job        ID          `json:"jobId"`
	Number     int         `json:"number"`
	SlotMs     Millis      `json:"slotMs"` // the occurrence
	RunAtMs    Millis      `json:"runAtMs"`
	DurationMs int64       `json:"durationMs,omitempty"`
	Manual     bool        `json:"manual,omitempty"`
	Session    ids.Session `json:"sessionKey,omitempty"`
	Status     Status      `json:"status"`
	// Summary is the start of the answer, and Error the reason for a failure or a skip.
	Summary string `json:"summary,omitempty"`
	Error   string `json:"error,omitempty"`
}

func runPartition(id ID) string { return "cronruns/" + string(id) }

// runKey keeps a job's records apart from those of an earlier job with its id.
func (j Job) runKey(number int) platform.Key {
	return platform.Key{Partition: runPartition(j.ID), Sort: fmt.Sprintf("%015d/%012d", j.CreatedAtMs, number)}
}

// runID is the same for no two runs.
func (j Job) runID(number int) string {
	return fmt.Sprintf("cron-%s-%d-%d", j.ID, j.CreatedAtMs, number)
}

func (j Job) record(r Run) platform.Write {
	return platform.Put(j.runKey(r.Number), codec.Marshal(r)).Until(r.RunAtMs.Time().Add(runLife))
}

// Awaits reports whether the run is the job's open one.
func (j Job) Awaits(run session.JobRun) bool {
	return j.State.Open != nil && j.runID(j.State.Open.Number) == run.ID
}

func (j Job) lost(now time.Time) bool {
	return j.State.Open != nil && now.Sub(j.State.Open.RunAtMs.Time()) > lostAfter+time.Duration(j.Payload.TimeoutSeconds)*time.Second
}

// Runs returns up to limit of a job's records, newest first; zero means all. They outlast the job.
func (s *Store) Runs(ctx context.Context, id ID, limit int) ([]Run, error) {
	if limit <= 0 || limit > MaxRuns {
		limit = MaxRuns
	}
	stored, err := codec.Query[Run](ctx, s.platform, platform.Range{Partition: runPartition(id), Descending: true, Limit: limit})
	if err != nil {
		return nil, fmt.Errorf("list the runs of job %q: %w", id, err)
	}
	runs := make([]Run, len(stored))
	for i, r := range stored {
		runs[i] = r.Value
	}
	return runs, nil
}

// Ending is how a run ended.
type Ending struct {
	Status Status
	// Words are the answer, or the reason that there is none.
	Words string
	// Notice is written with the first failure in a row, and with no other.
	Notice []platform.Write
}

// Finish closes a run, unless that has been done.
func (s *Store) Finish(ctx context.Context, run session.JobRun, e Ending) error {
	err := s.with(ctx, ID(run.Job), func(old Job, revision platform.Revision) error {
		if !old.Awaits(run) {
			return s.arm(ctx, old)
		}
		j, r := old, *old.State.Open
		j.State.Open = nil
		writes := []platform.Write{j.close(r, e, s.now())}
		if e.Status == Failed && j.State.ConsecutiveErrors == 1 {
			writes = append(writes, e.Notice...)
		}
		if j.Schedule.Kind == At && j.DeleteAfterRun && e.Status == OK && !r.Manual && !j.Enabled {
			return s.replace(ctx, old, Job{}, append(writes, platform.Delete(jobKey(j.ID)).If(revision))...)
		}
		return s.replace(ctx, old, j, append(writes, put(j, revision))...)
	})
	if errors.Is(err, platform.ErrNotFound) {
		return nil
	}
	return err
}

// close puts a run's end in the job's state, and returns the write of its record.
func (j *Job) close(r Run, e Ending, now time.Time) platform.Write {
	words := strings.ToValidUTF8(e.Words[:min(len(e.Words), maxSummaryBytes)], "")
	r.Status, r.DurationMs, r.Error = e.Status, max(0, int64(MillisOf(now)-r.RunAtMs)), words
	switch e.Status {
	case OK:
		r.Summary, r.Error, j.State.ConsecutiveErrors = words, "", 0
	case Failed:
		j.State.ConsecutiveErrors++
		resume := now.Add(backoffs[min(j.State.ConsecutiveErrors, len(backoffs))-1])
		if due := j.State.NextRunAtMs; due != 0 && due.Time().Before(resume) {
			if next, err := j.Schedule.Next(resume.Add(-time.Millisecond)); err == nil && !next.IsZero() {
				j.State.NextRunAtMs = MillisOf(next)
			}
		}
	case Running, Skipped:
	}
	j.State.LastRunAtMs, j.State.LastStatus, j.State.LastError = r.RunAtMs, r.Status, r.Error
	return j.record(r)
}
