package subagent

import (
	"context"
	"slices"

	"github.com/spiny-gateway/spiny/shared/ids"
)

// Stop ends and announces a run and all below it. Their parents are told without a model call.
func (s *Store) Stop(ctx context.Context, id ids.Run) error {
	return s.conclude(ctx, id, verdict{status: Stopped, cancelled: true})
}

// StopChildren is [Store.Stop] for each unannounced run that a session spawned.
func (s *Store) StopChildren(ctx context.Context, parent ids.Session) error {
	open, err := s.Unannounced(ctx, parent)
	if err != nil || len(open) == 0 {
		return err
	}
	// The newest go first, so that no freed slot starts a run that is about to be stopped.
	for _, id := range slices.Backward(open) {
		if err := s.Stop(ctx, id); err != nil {
			return err
		}
	}
	// A stop announces every run that has a record, so any of these that is still open has lost its own.
	return amend(ctx, s, familyKey(parent), func(f *family) {
		f.Open = slices.DeleteFunc(f.Open, func(id ids.Run) bool { return slices.Contains(open, id) })
	})
}

// CountActive returns how many runs a [Store.Stop] would end: this one and those below it.
func (s *Store) CountActive(ctx context.Context, id ids.Run) (int, error) {
	record, err := read[Run](ctx, s, runKey(id))
	if err != nil || !record.Value.Active() {
		return 0, err
	}
	open, err := s.Unannounced(ctx, record.Value.Child)
	if err != nil {
		return 0, err
	}
	total := 1
	for _, child := range open {
		n, err := s.CountActive(ctx, child)
		if err != nil {
			return 0, err
		}
		total += n
	}
	return total, nil
}

// verdict is how to end a run that has not ended by itself.
type verdict struct {
	status    Status
	reason    string
	cancelled bool
}

// cutShort ends an active run and, in the same write, its child's turn.
func (s *Store) cutShort(ctx context.Context, record *item[Run], v verdict) error {
	run := &record.Value
	stop, err := s.sessions.Stop(ctx, run.Child)
	if err != nil {
		return err
	}
	run.State, run.Status, run.Reason, run.Cancelled, run.EndedAt = Ended, v.status, v.reason, v.cancelled, s.now().UTC()
	return s.platform.Table.Write(ctx, stop, record.put())
}
