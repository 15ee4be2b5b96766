package subagent

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/spiny-gateway/spiny/shared/codec"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/platform"
)

// Recover sets the runs going after a restore. No backup holds their executions, and a run's record,
// its family, the slots and its sessions can each be of a different age. The records decide. A run that
// cannot go on is announced as failed. parents names sessions whose families may list runs that have no record.
func (s *Store) Recover(ctx context.Context, parents []ids.Session) error {
	runs, err := s.List(ctx, "")
	if err != nil {
		return err
	}
	children := map[ids.Session][]Run{}
	for _, key := range parents {
		children[key] = nil
	}
	for _, run := range runs {
		children[run.Parent] = append(children[run.Parent], run)
	}
	errs := []error{amend(ctx, s, slotsKey, func(l *slots) { l.agreeWith(runs) })}
	for _, parent := range slices.Sorted(maps.Keys(children)) {
		errs = append(errs, amend(ctx, s, familyKey(parent), func(f *family) { f.agreeWith(children[parent]) }))
	}
	// The oldest go first, so that a run is judged while its children are still open.
	for _, run := range runs {
		if err := s.restart(ctx, run); err != nil {
			errs = append(errs, fmt.Errorf("run %s: %w", run.ID, err))
		}
	}
	return errors.Join(append(errs, s.wake(ctx))...)
}

// amend writes an item only if change makes a difference.
func amend[T any](ctx context.Context, s *Store, key platform.Key, change func(*T)) error {
	return untilWon(ctx, func() error {
		stored, err := read[T](ctx, s, key)
		if err != nil {
			return err
		}
		before := codec.Marshal(stored.Value)
		if change(&stored.Value); bytes.Equal(before, codec.Marshal(stored.Value)) {
			return nil
		}
		return s.platform.Table.Write(ctx, stored.put())
	})
}

func find(runs []Run, id ids.Run) (Run, bool) {
	i := slices.IndexFunc(runs, func(r Run) bool { return r.ID == id })
	if i < 0 {
		return Run{}, false
	}
	return runs[i], true
}

// agreeWith leaves a place to each run that needs one. A waiting run asks again when it has news.
func (l *slots) agreeWith(runs []Run) {
	for _, p := range slices.Clone(l.Places) {
		if run, exists := find(runs, p.Run); !exists || run.State == Announced || run.State == Waiting {
			l.leave(p.Run)
		}
	}
	for _, run := range runs {
		if run.State == Queued || run.State == Running {
			l.join(run)
		}
	}
}

// agreeWith lists no run but the given ones, and as open exactly those that are not announced.
func (f *family) agreeWith(runs []Run) {
	f.All = slices.DeleteFunc(f.All, func(id ids.Run) bool { _, exists := find(runs, id); return !exists })
	f.Open = slices.DeleteFunc(f.Open, func(id ids.Run) bool { run, exists := find(runs, id); return !exists || run.State == Announced })
	for _, run := range runs {
		if run.State != Announced && !slices.Contains(f.Open, run.ID) {
			f.All = without(f.All, run.ID)
			f.add(run.ID)
		}
	}
}

// restart gives a run that still has work a new execution, and announces any other.
func (s *Store) restart(ctx context.Context, run Run) error {
	if run.State == Announced {
		return nil
	}
	open, err := s.Unannounced(ctx, run.Child)
	if err != nil {
		return err
	}
	inHand, err := s.sessions.InHand(ctx, run.Child)
	if err != nil {
		return err
	}
	if run.Active() && (slices.ContainsFunc(inHand, Concerns) || run.State == Waiting && len(open) > 0) {
		// This starts nothing where the run has had an execution before.
		if err := s.platform.Workflow.Start(ctx, run.ID, run.Timeout); err != nil {
			return err
		}
		if running, err := s.platform.Workflow.Running(ctx, run.ID); err != nil || running {
			return err
		}
	}
	return s.Announce(ctx, run.ID, Error, "It was under way when the state was backed up or damaged, and cannot go on from there.")
}
