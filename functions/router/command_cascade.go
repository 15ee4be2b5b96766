package router

import (
	"context"
	"fmt"
	"slices"

	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/subagent"
)

func (q *request) stopRuns(ctx context.Context, runs ...subagent.Run) (decision, error) {
	d, err := q.cancelling(ctx, runs)
	if len(d.cancel) == 0 {
		d.notice = "Nothing to stop: no such sub-agent is at work."
	}
	return d, err
}

// cascade stops the session's sub-agents, and its own run if it is a sub-agent's.
func (q *request) cascade(ctx context.Context) (decision, error) {
	own, err := q.runOf(ctx, q.key)
	if err != nil {
		return decision{}, err
	}
	runs := []subagent.Run{own}
	if !own.Active() {
		if runs, err = q.runs.Children(ctx, q.key); err != nil {
			return decision{}, err
		}
	}
	return q.cancelling(ctx, runs)
}

// cancelling names the runs to stop now, so that a redelivery spares those spawned later. The
// newest go first, so that no freed slot starts a run that is about to be stopped.
func (q *request) cancelling(ctx context.Context, runs []subagent.Run) (d decision, err error) {
	for _, run := range slices.Backward(runs) {
		if run.Active() {
			d.cancel = append(d.cancel, run.ID)
		}
	}
	count, err := q.countActive(ctx, runs)
	if count > 0 {
		d.notice = fmt.Sprintf("Sub-agents stopped: %d.", count)
	}
	return d, err
}

// countActive counts the runs that have not ended, with their descendants.
func (q *request) countActive(ctx context.Context, runs []subagent.Run) (count int, err error) {
	for _, run := range runs {
		if !run.Active() {
			continue
		}
		children, err := q.runs.Children(ctx, run.Child)
		if err != nil {
			return 0, err
		}
		below, err := q.countActive(ctx, children)
		if err != nil {
			return 0, err
		}
		count += 1 + below
	}
	return count, nil
}

func (r *Router) cancelRuns(ctx context.Context, runs []ids.Run) error {
	for _, id := range runs {
		if _, err := r.runs.Stop(ctx, id); err != nil {
			return fmt.Errorf("stop run %s: %w", id, err)
		}
	}
	return nil
}
