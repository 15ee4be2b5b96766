package backup

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/spiny-gateway/spiny/shared/cron"
	"github.com/spiny-gateway/spiny/shared/deploy"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/session"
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
	busy    map[ids.Session]bool
}

// Restore verifies the whole archive, compares it with the target, and only then writes. It deletes
// nothing, and what is there already is no conflict, so it can be repeated after an interruption.
func Restore(ctx context.Context, to Installation, archive io.ReadSeeker, o Options) (Result, error) {
	r := &restoration{Installation: to, Options: o, archive: archive, busy: map[ids.Session]bool{}}
	err := r.verify(ctx)
	if err == nil {
		err = r.compare(ctx)
	}
	if err != nil {
		return Result{}, fmt.Errorf("nothing was restored: %w", err)
	}
	if !o.DryRun {
		if err := r.apply(ctx); err != nil {
			return Result{}, fmt.Errorf("the restore is incomplete; run it again: %w", err)
		}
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

func (r *restoration) inParallel(ctx context.Context, phase string, visit func(context.Context, entry) error) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(parallelCalls)
	err := r.read(ctx, phase, func(e entry) error {
		group.Go(func() error {
			if err := visit(ctx, e); err != nil {
				return fmt.Errorf("%s: %w", e, err)
			}
			return nil
		})
		return nil
	})
	if failure := group.Wait(); failure != nil {
		return failure
	}
	return err
}

func (r *restoration) verify(ctx context.Context) error {
	exclusions := map[ids.Agent]func(string) (string, string){}
	err := r.read(ctx, "Verifying", func(e entry) error {
		r.result.add(e.kind)
		if e.busy != "" {
			r.busy[e.busy] = true
		}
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
	r.result.Rung = len(r.busy)
	return err
}

func (r *restoration) compare(ctx context.Context) error {
	var mu sync.Mutex
	var conflicts []string
	err := r.inParallel(ctx, "Comparing with the target", func(ctx context.Context, e entry) error {
		found, err := r.look(ctx, e)
		if found == different {
			mu.Lock()
			defer mu.Unlock()
			conflicts = append(conflicts, e.String())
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
	if err := r.restoreAll(ctx, "Restoring files", blobs, workspaces, secrets); err != nil {
		return err
	}
	if err := r.restoreAll(ctx, "Restoring the table", items); err != nil {
		return err
	}
	return r.wake(ctx)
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

// wake makes up for the bells and timers, which no archive holds.
func (r *restoration) wake(ctx context.Context) error {
	sessions := session.NewStore(r.Platform, time.Now)
	for _, key := range slices.Sorted(maps.Keys(r.busy)) {
		if err := sessions.Ring(ctx, session.Bell{Session: key}); err != nil {
			return err
		}
	}
	return cron.NewStore(r.Platform, time.Now).Arm(ctx)
}
