package backup

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/spiny-gateway/spiny/shared/codec"
	"github.com/spiny-gateway/spiny/shared/cron"
	"github.com/spiny-gateway/spiny/shared/deploy"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/session"
	"github.com/spiny-gateway/spiny/shared/subagent"
)

const (
	parallelCalls  = 8
	conflictsShown = 10
)

// Options are the choices of a restore.
type Options struct {
	// Force replaces what the target holds with other content.
	Force bool
	// DryRun makes every check and writes nothing.
	DryRun bool
}

// Result is what a restore did, or would do.
type Result struct {
	Tally
	CreatedAt time.Time
	// Replaced counts the entries that the target held with other content.
	Replaced int
	// Rung counts the sessions that have work to go on with.
	Rung int
}

type restoration struct {
	Installation
	Options
	archive io.ReadSeeker
	result  Result
	// sessions are held apart from the archive, since what is restored of one can differ from what was saved.
	sessions map[ids.Session]*savedSession
	// notices holds the owners of the outboxes that belong to no session.
	notices map[string]bool
	// hasRuns is set if the archive has anything of sub-agents, and parents holds the sessions that it lists some for.
	hasRuns bool
	parents []ids.Session
	// takenBack holds the sub-agent runs whose records the target had moved on.
	takenBack []ids.Run
}

// Restore verifies the whole archive, compares it with the target, and only then writes. What is there
// already is no conflict, so it can be repeated after an interruption. It removes nothing but what would
// not fit a session that it takes back.
func Restore(ctx context.Context, to Installation, archive io.ReadSeeker, o Options) (Result, error) {
	r := &restoration{Installation: to, Options: o, archive: archive, sessions: map[ids.Session]*savedSession{}, notices: map[string]bool{}}
	for _, check := range []func(context.Context) error{r.verify, r.survey, r.reconcile, r.compare} {
		if err := check(ctx); err != nil {
			return Result{}, fmt.Errorf("nothing was restored: %w", err)
		}
	}
	if o.DryRun {
		return r.result, nil
	}
	if err := r.apply(ctx); err != nil {
		return Result{}, fmt.Errorf("the restore is incomplete; run it again: %w", err)
	}
	if err := r.wake(ctx); err != nil {
		return Result{}, fmt.Errorf("all is restored, but not all work is woken; run it again, with --force if it asks for that: %w", err)
	}
	return r.result, nil
}

// read passes over the archive, without the items that have expired since it was made.
func (r *restoration) read(ctx context.Context, phase string, visit func(entry) error) error {
	step := r.progress(phase)
	if _, err := r.archive.Seek(0, io.SeekStart); err != nil {
		return fmt.Errorf("a backup is read several times, so it must be a plain file: %w", err)
	}
	in, err := newReader(r.archive)
	if err != nil {
		return err
	}
	r.result.CreatedAt = in.CreatedAt
	return in.each(func(e entry) error {
		step()
		if ctx.Err() != nil || !e.expires.IsZero() && e.expires.Before(time.Now()) {
			return ctx.Err()
		}
		return visit(e)
	})
}

// inParallel visits what is to be restored: the archive, with its sessions as they were reconciled.
func (r *restoration) inParallel(ctx context.Context, phase string, visit func(context.Context, entry) error) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(parallelCalls)
	start := func(e entry) {
		group.Go(func() error {
			if err := visit(ctx, e); err != nil {
				return fmt.Errorf("%s: %w", e, err)
			}
			return nil
		})
	}
	err := r.read(ctx, phase, func(e entry) error {
		if _, inSession := ownerOf(e.item); !inSession {
			start(e)
		}
		return nil
	})
	for _, s := range r.sessions {
		for _, e := range s.items {
			if err == nil && ctx.Err() == nil {
				start(e)
			}
		}
	}
	err = cmp.Or(err, ctx.Err())
	if failure := group.Wait(); failure != nil {
		return failure
	}
	return err
}

// eachSession calls f for several sessions at once.
func (r *restoration) eachSession(ctx context.Context, f func(context.Context, *savedSession) error) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(parallelCalls)
	for key, s := range r.sessions {
		group.Go(func() error {
			if err := f(ctx, s); err != nil {
				return fmt.Errorf("session %s: %w", key, err)
			}
			return nil
		})
	}
	return group.Wait()
}

func (r *restoration) verify(ctx context.Context) error {
	exclusions := map[ids.Agent]func(string) (string, string){}
	return r.read(ctx, "Verifying", func(e entry) error {
		r.result.add(e.kind)
		if key, inSession := ownerOf(e.item); inSession {
			if r.sessions[key] == nil {
				r.sessions[key] = newSavedSession(key)
			}
			r.sessions[key].items[e.item] = e
		} else if owner, isNotice := strings.CutPrefix(e.item.Partition, outboxes); isNotice {
			r.notices[owner] = true
		} else if parent, isFamily := strings.CutPrefix(e.item.Partition, families); isFamily {
			r.parents = append(r.parents, ids.Session(parent))
		}
		r.hasRuns = r.hasRuns || e.item.Partition == runs || e.item.Partition == slots || len(r.parents) > 0
		if e.kind != workspaces {
			return nil
		}
		if exclusions[e.agent] == nil {
			dir, configured := r.workspaceDir(e.agent)
			if exclusions[e.agent] = deploy.Exclusions(r.Config, dir); !configured {
				r.Say("warning: the config has no agent %s; its files go to its default workspace, and `spiny agents add` puts them to use", e.agent)
			}
		}
		if _, reason := exclusions[e.agent](e.key); reason != "" {
			return fmt.Errorf("%s may not be written (%s); check the agent's workspace setting and the backup's origin", e, reason)
		}
		return nil
	})
}

// reconcile reads the blobs that the sessions depend on, and makes each session agree with itself.
func (r *restoration) reconcile(ctx context.Context) error {
	spills, writers := shelf{}, map[ids.Transcript]*savedSession{}
	for _, s := range r.sessions {
		for _, e := range s.items {
			if key := spillOf(e); key != "" {
				spills[key] = nil
			}
		}
		if state, ok := s.state(); ok {
			writers[state.Transcript.ID] = s
		}
	}
	err := r.read(ctx, "Checking the sessions", func(e entry) error {
		if e.kind != blobs {
			return nil
		}
		if _, wanted := spills[e.key]; wanted {
			spills[e.key] = e.data
		}
		if ref, isPart := partOf(e.key); isPart && writers[ref.ID] != nil {
			return writers[ref.ID].notePart(ctx, ref, e.data)
		}
		return nil
	})
	if err != nil {
		return err
	}
	for _, key := range slices.Sorted(maps.Keys(r.sessions)) {
		s := r.sessions[key]
		for _, mend := range s.reconcile(ctx, spills) {
			r.Say("note: session %s was saved between two writes; %s", key, mend)
		}
		s.displace(ctx, spills)
		if s.hasWork() {
			r.result.Rung++
		}
	}
	return nil
}

func (r *restoration) compare(ctx context.Context) error {
	var mu sync.Mutex
	var conflicts []string
	for _, s := range r.sessions {
		conflicts = append(conflicts, s.target.leftovers()...)
	}
	err := r.inParallel(ctx, "Comparing with the target", func(ctx context.Context, e entry) error {
		found, err := r.look(ctx, e)
		if found == different {
			mu.Lock()
			defer mu.Unlock()
			if conflicts = append(conflicts, e.String()); e.item.Partition == runs {
				r.takenBack = append(r.takenBack, ids.Run(e.item.Sort))
			}
		}
		return err
	})
	if r.result.Replaced = len(conflicts); err != nil || len(conflicts) == 0 || r.Force {
		return err
	}
	slices.Sort(conflicts)
	return fmt.Errorf("the target holds other content for %d of the backup's entries, which --force replaces, such as:\n  %s",
		len(conflicts), strings.Join(conflicts[:min(len(conflicts), conflictsShown)], "\n  "))
}

// apply writes the table last, so that no item names a blob that has yet to come.
func (r *restoration) apply(ctx context.Context) error {
	if err := r.eachSession(ctx, r.clearWay); err != nil {
		return err
	}
	if err := r.restoreAll(ctx, "Restoring files", blobs, workspaces, secrets); err != nil {
		return err
	}
	return r.restoreAll(ctx, "Restoring the table", items)
}

func (r *restoration) restoreAll(ctx context.Context, phase string, kinds ...kind) error {
	return r.inParallel(ctx, phase, func(ctx context.Context, e entry) error {
		if !slices.Contains(kinds, e.kind) {
			return nil
		}
		return r.restore(ctx, e)
	})
}

func (r *restoration) restore(ctx context.Context, e entry) error {
	switch found, err := r.look(ctx, e); {
	case err != nil || found == same:
		return err
	case found == different && !r.Force:
		return errors.New("it was written meanwhile; --force replaces it")
	}
	return r.put(ctx, e)
}

// wake makes up for the bells, timers and executions, which no archive holds. A damaged record does
// not stop it: that is set aside with a warning, and the others go on.
func (r *restoration) wake(ctx context.Context) error {
	jobs, sessions := cron.NewStore(r.Platform, time.Now), session.NewStore(r.Platform, time.Now)
	for _, step := range []func(context.Context) error{r.repostDisplaced, r.recoverRuns, jobs.Recover, r.ring, jobs.Arm} {
		err := sessions.Mending(ctx, "", slog.New(slog.DiscardHandler), func() error {
			err := step(ctx)
			if errors.Is(err, codec.ErrDamaged) {
				r.Say("warning: %v; see spiny dlq list", err)
			}
			return err
		})
		if err != nil && !errors.Is(err, codec.ErrDamaged) {
			return err
		}
	}
	return nil
}

// recoverRuns first aborts the executions that are ahead of their records, which could never catch up.
func (r *restoration) recoverRuns(ctx context.Context) error {
	if !r.hasRuns {
		return nil // The target's own are as they were.
	}
	for _, id := range r.takenBack {
		if err := r.Platform.Workflow.Stop(ctx, id); err != nil {
			return err
		}
	}
	return subagent.NewStore(r.Platform, time.Now).Recover(ctx, r.parents)
}

func (r *restoration) ring(ctx context.Context) error {
	sessions := session.NewStore(r.Platform, time.Now)
	for _, key := range slices.Sorted(maps.Keys(r.sessions)) {
		if !r.sessions[key].hasWork() {
			continue
		}
		if err := sessions.Ring(ctx, session.Bell{Session: key}); err != nil {
			return err
		}
	}
	for _, owner := range slices.Sorted(maps.Keys(r.notices)) {
		if err := session.RingForNotices(ctx, r.Platform, owner); err != nil {
			return err
		}
	}
	return nil
}
