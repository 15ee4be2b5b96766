package deploy

import (
	"context"
	"errors"
	"fmt"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/spiny-gateway/spiny/shared/platform"
)

// ErrConflicts reports a plan that would lose an edit. Nothing was changed.
var ErrConflicts = errors.New("there are conflicts, so nothing was changed")

// Apply carries out the plan, and calls done after each file, one call at a time. What was done
// before a failure is remembered, so the next sync goes on from there.
func (p *Plan) Apply(ctx context.Context, done func(Change)) error {
	if p.Count(Conflict) > 0 {
		return ErrConflicts
	}
	// Deletions go first, since a directory may take the name of a file.
	err := p.applyAll(ctx, Delete, done)
	if err == nil {
		err = p.applyAll(ctx, Copy, done)
	}
	for _, f := range p.folders {
		err = errors.Join(err, f.agreed.save(context.WithoutCancel(ctx), p.link.Local.Blobs))
	}
	return err
}

func (p *Plan) applyAll(ctx context.Context, action Action, done func(Change)) error {
	var mu sync.Mutex
	writers, ctx := errgroup.WithContext(ctx)
	writers.SetLimit(parallelFiles)
	for _, c := range p.Changes {
		if c.Action != action {
			continue
		}
		writers.Go(func() error {
			err := p.apply(ctx, c)
			if errors.Is(err, platform.ErrConflict) {
				return fmt.Errorf("%s was %w just now, and is left as it is; run the command again", c.Path, platform.ErrConflict)
			} else if err != nil {
				return fmt.Errorf("%s %s: %w", c.Action, c.Path, err)
			}
			mu.Lock()
			defer mu.Unlock()
			c.folder.agreed.set(c.key, c.from.sum)
			done(c)
			return nil
		})
	}
	return writers.Wait()
}

func (p *Plan) apply(ctx context.Context, c Change) error {
	if c.Backup != "" {
		data, err := reread(ctx, c.folder.to, c.key, c.to)
		if err == nil {
			_, err = p.link.Local.Blobs.Put(ctx, c.Backup, data, platform.BlobCondition{})
		}
		if err != nil {
			return err
		}
	}
	if c.Action == Delete {
		return c.folder.to.DeleteIf(ctx, c.key, c.to.tag)
	}
	data, err := reread(ctx, c.folder.from, c.key, c.from)
	if err == nil {
		_, err = c.folder.to.Put(ctx, c.key, data, platform.IfMatch(c.to.tag))
	}
	return err
}

// reread returns a file's content if that is still what the plan saw.
func reread(ctx context.Context, blobs platform.Blobs, key string, planned version) ([]byte, error) {
	current, data, err := readVersion(ctx, blobs, key)
	if err == nil && current.sum != planned.sum {
		return nil, platform.ErrConflict
	}
	return data, err
}
