package cron

import (
	"context"
	"errors"
	"slices"

	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/session"
)

// Recover makes the jobs agree with their records and sessions after a restore, in which each can be
// of a different age. It changes nothing where they do. One job's error does not hold up the rest.
func (s *Store) Recover(ctx context.Context) error {
	jobs, err := s.List(ctx)
	for _, j := range jobs {
		err = errors.Join(err, s.countRecordedRuns(ctx, j.ID), s.closeEndless(ctx, j))
	}
	return err
}

// countRecordedRuns keeps a job that was taken back from numbering a run as an earlier one was.
func (s *Store) countRecordedRuns(ctx context.Context, id ID) error {
	return s.with(ctx, id, func(j Job, revision platform.Revision) error {
		newest, err := s.Runs(ctx, id, 1)
		if err != nil || len(newest) == 0 || newest[0].Number <= j.State.Runs || newest[0].RunAtMs < j.CreatedAtMs {
			return err
		}
		j.State.Runs = newest[0].Number
		return s.platform.Table.Write(ctx, put(j, revision))
	})
}

// closeEndless ends an open run that its session does not have, which would hold back the next for hours.
func (s *Store) closeEndless(ctx context.Context, j Job) error {
	if j.State.Open == nil {
		return nil
	}
	run := session.JobRun{Job: string(j.ID), ID: j.runID(j.State.Open.Number)}
	inHand, err := s.sessions.InHand(ctx, j.State.Open.Session)
	if err != nil || slices.ContainsFunc(inHand, func(mail session.Mail) bool { return mail.Job.ID == run.ID }) {
		return err
	}
	return s.Finish(ctx, run, Ending{Status: Skipped, Words: "it was under way when the state was backed up or damaged, and its end is not known"})
}
