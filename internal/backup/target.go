package backup

import (
	"bytes"
	"context"
	"errors"
	"path"

	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/secret"
)

// presence is how an installation's content stands to an entry.
type presence int

const (
	absent presence = iota
	same
	different
)

func (in Installation) look(ctx context.Context, e entry) (presence, error) {
	switch held, err := in.get(ctx, e); {
	case errors.Is(err, platform.ErrNotFound):
		return absent, nil
	case err != nil:
		return absent, err
	case bytes.Equal(held, e.data):
		return same, nil
	}
	return different, nil
}

func (in Installation) get(ctx context.Context, e entry) ([]byte, error) {
	switch e.kind {
	case items:
		item, err := in.Platform.Table.Get(ctx, e.item)
		if err != nil {
			return nil, err
		}
		// A lease is no difference, and a head that cannot be read is one.
		if value, err := portable(e.item, item.Value); err == nil {
			return value, nil
		}
		return item.Value, nil
	case secrets:
		folder, _ := path.Split(e.key)
		stored, err := in.Platform.Secrets.Read(ctx, folder)
		if err == nil && stored[e.key].IsZero() {
			err = platform.ErrNotFound
		}
		return []byte(stored[e.key].Reveal()), err
	default:
		blob, err := in.filesOf(e).Get(ctx, e.key)
		return blob.Data, err
	}
}

func (in Installation) put(ctx context.Context, e entry) error {
	switch e.kind {
	case items:
		return in.Platform.Table.Write(ctx, platform.Put(e.item, e.data).Until(e.expires))
	case secrets:
		return in.Platform.Secrets.Put(ctx, e.key, secret.New(string(e.data)))
	default:
		_, err := in.filesOf(e).Put(ctx, e.key, e.data, platform.BlobCondition{})
		return err
	}
}

func (in Installation) filesOf(e entry) platform.Blobs {
	if e.kind == blobs {
		return in.Platform.Blobs
	}
	dir, _ := in.workspaceDir(e.agent)
	return in.Platform.Workspace(e.agent, dir)
}
