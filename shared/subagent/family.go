package subagent

import (
	"context"
	"errors"
	"slices"

	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/platform"
)

// maxListed keeps a family, which every spawn rewrites, from growing with its session's age.
const maxListed = 200

// family lists a session's runs, oldest first, until they are archived or newer ones push them out.
type family struct {
	All []ids.Run `json:"all,omitempty"`
	// Open holds those that have not been announced.
	Open []ids.Run `json:"open,omitempty"`
}

// add lists a new run. It makes room only by dropping runs that have been announced.
func (f *family) add(id ids.Run) {
	f.All, f.Open = append(f.All, id), append(f.Open, id)
	excess := len(f.All) - maxListed
	f.All = slices.DeleteFunc(f.All, func(old ids.Run) bool {
		if excess <= 0 || slices.Contains(f.Open, old) {
			return false
		}
		excess--
		return true
	})
}

func familyKey(parent ids.Session) platform.Key {
	return platform.Key{Partition: "children/" + string(parent), Sort: "children"}
}

func without(runs []ids.Run, id ids.Run) []ids.Run {
	return slices.DeleteFunc(runs, func(other ids.Run) bool { return other == id })
}

// Children returns the runs that a session spawned and that are not archived, oldest first. Beyond
// [maxListed], the oldest announced ones are left out.
func (s *Store) Children(ctx context.Context, parent ids.Session) ([]Run, error) {
	f, err := read[family](ctx, s, familyKey(parent))
	if err != nil {
		return nil, err
	}
	runs := make([]Run, 0, len(f.Value.All))
	for _, id := range f.Value.All {
		switch run, err := s.Get(ctx, id); {
		case errors.Is(err, platform.ErrNotFound): // Its record was lost.
		case err != nil:
			return nil, err
		default:
			runs = append(runs, run)
		}
	}
	return runs, nil
}

// Unannounced returns the runs whose end a session has yet to hear of, oldest first.
func (s *Store) Unannounced(ctx context.Context, parent ids.Session) ([]ids.Run, error) {
	f, err := read[family](ctx, s, familyKey(parent))
	if err != nil {
		return nil, err
	}
	return f.Value.Open, nil
}
