package platform

import (
	"context"
	"strings"
)

// Below returns the blobs under a prefix, by their keys without it.
func Below(blobs Blobs, prefix string) Blobs { return below{blobs, prefix} }

type below struct {
	blobs  Blobs
	prefix string
}

func (b below) Get(ctx context.Context, key string) (Blob, error) {
	return b.blobs.Get(ctx, b.prefix+key)
}

func (b below) Put(ctx context.Context, key string, data []byte, cond BlobCondition) (ETag, error) {
	return b.blobs.Put(ctx, b.prefix+key, data, cond)
}

func (b below) DeleteIf(ctx context.Context, key string, expect ETag) error {
	return b.blobs.DeleteIf(ctx, b.prefix+key, expect)
}

func (b below) Delete(ctx context.Context, key string) error {
	return b.blobs.Delete(ctx, b.prefix+key)
}

func (b below) List(ctx context.Context, prefix string) ([]BlobInfo, error) {
	found, err := b.blobs.List(ctx, b.prefix+prefix)
	for i := range found {
		found[i].Key = strings.TrimPrefix(found[i].Key, b.prefix)
	}
	return found, err
}
