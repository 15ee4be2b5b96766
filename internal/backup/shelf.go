package backup

import (
	"context"

	"github.com/spiny-gateway/spiny/shared/platform"
)

// shelf holds some of an archive's blobs, by key. A nil one is wanted, and has not been met.
type shelf map[string][]byte

// blobs lets the packages that know a format read from the shelf.
func (s shelf) blobs() platform.Blobs { return shelved{shelf: s} }

// shelved has only Get, which is all that decoding calls.
type shelved struct {
	platform.Blobs
	shelf shelf
}

func (s shelved) Get(_ context.Context, key string) (platform.Blob, error) {
	if s.shelf[key] == nil {
		return platform.Blob{}, platform.ErrNotFound
	}
	return platform.Blob{Data: s.shelf[key]}, nil
}
