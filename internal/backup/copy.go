package backup

import (
	"context"
	"errors"
	"slices"

	"github.com/spiny-gateway/spiny/shared/codec"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/session"
	"github.com/spiny-gateway/spiny/shared/transcript"
)

// maxReadings keeps a session that never rests from holding up the backup.
const maxReadings = 8

// sessionCopy is one reading of a session.
type sessionCopy struct {
	items []platform.Item
	// first is the part that the head names. parts holds it and any that follow, as far as they exist.
	first transcript.Ref
	parts []partCopy
}

type partCopy struct {
	ref  transcript.Ref
	data []byte
}

func (s sessionCopy) hasWork() bool {
	return slices.ContainsFunc(s.items, func(item platform.Item) bool { return isWork(item.Key) })
}

// copySession reads a session until its head is the same before and after. Every write of a runner
// replaces the head, so such a reading is a state that the session was in. The last reading is kept in
// any case: it may hold work twice, which a restore reconciles, and lacks none that was there before it.
func (in Installation) copySession(ctx context.Context, key ids.Session) (sessionCopy, error) {
	before, err := in.readHead(ctx, key)
	if err != nil {
		return sessionCopy{}, err
	}
	for reading := 1; ; reading++ {
		copied, err := in.readSession(ctx, key)
		if err != nil || reading == maxReadings {
			return copied, err
		}
		after, err := in.readHead(ctx, key)
		if err != nil || after.Revision == before.Revision {
			return copied, err
		}
		before = after
	}
}

// readHead returns the zero item for a session that has no head.
func (in Installation) readHead(ctx context.Context, key ids.Session) (platform.Item, error) {
	head, err := in.Platform.Table.Get(ctx, headKey(key))
	if errors.Is(err, platform.ErrNotFound) {
		return platform.Item{}, nil
	}
	return head, err
}

// readItems returns a session's items, with the head last.
func (in Installation) readItems(ctx context.Context, key ids.Session) (all []platform.Item, err error) {
	for _, partition := range downstream {
		found, err := in.Platform.Table.Query(ctx, platform.Range{Partition: partition + string(key)})
		if err != nil {
			return nil, err
		}
		all = append(all, found...)
	}
	head, err := in.readHead(ctx, key)
	if head.Revision != "" {
		all = append(all, head)
	}
	return all, err
}

func (in Installation) readSession(ctx context.Context, key ids.Session) (s sessionCopy, err error) {
	if s.items, err = in.readItems(ctx, key); err != nil {
		return s, err
	}
	if s.first = transcriptOf(key, s.items); s.first.ID == "" {
		return s, nil
	}
	for ref := s.first; ; ref.Part++ {
		blob, err := in.Platform.Blobs.Get(ctx, ref.BlobKey())
		switch {
		case errors.Is(err, platform.ErrNotFound):
			return s, nil
		case errors.Is(err, platform.ErrInvalid): // It is warned of with the other blobs.
			return sessionCopy{items: s.items}, nil
		case err != nil:
			return s, err
		}
		s.parts = append(s.parts, partCopy{ref, blob.Data})
	}
}

// transcriptOf returns the part that the head among the items names. It is zero without a readable head.
func transcriptOf(key ids.Session, items []platform.Item) transcript.Ref {
	for _, item := range items {
		if item.Key == headKey(key) {
			state, _ := codec.Unmarshal[session.State](item.Value)
			return state.Transcript
		}
	}
	return transcript.Ref{}
}
