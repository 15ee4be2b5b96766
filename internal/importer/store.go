package importer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/session"
	"github.com/spiny-gateway/spiny/shared/transcript"
)

const inUse = refusal("Spiny already has a conversation under this key, and keeps it")

// adopt gives a session that Spiny has never used its history. The head is written last, so an
// import that is cut short leaves no half of a session.
func (im *importer) adopt(ctx context.Context, what string, l listing, read func() (record, error)) (err error) {
	ctx, lease, err := session.NewStore(im.Platform, im.Now).Claim(ctx, l.key)
	if _, busy := errors.AsType[*session.BusyError](err); busy {
		return inUse
	} else if err != nil {
		return err
	}
	defer func() { err = cmp.Or(err, lease.Release(ctx, func(*session.State) {})) }()
	if state := lease.State(); state.Imported {
		return errPresent
	} else if state.Turns > 0 {
		return inUse
	}
	h, err := im.read(what, read)
	if err != nil {
		return err
	}
	if l.Model != "" {
		im.leave(what, "its choice of model is left out; send /model "+l.Model)
	}
	if im.DryRun {
		return nil
	}
	if err := lease.Hold(ctx); err != nil {
		return err
	}
	ref, err := im.write(ctx, l.key, l.ID, h)
	if err != nil {
		return err
	}
	return lease.Update(ctx, func(s *session.State) {
		s.Transcript, s.Turns, s.FirstTurn, s.Imported = ref, h.turns, 1, true
		s.UpdatedAt = cmp.Or(time.Time(l.UpdatedAt), im.Now())
	})
}

// read converts a transcript, and lists what was lost of it.
func (im *importer) read(what string, read func() (record, error)) (*history, error) {
	r, err := read()
	if err != nil {
		return nil, refusal(err.Error())
	}
	if r.guessed > 0 {
		im.leave(what, fmt.Sprintf("lines that are not UTF-8 and were read as Windows-1252: %d", r.guessed))
	}
	h := convert(r, im.redactor)
	for _, kind := range slices.Sorted(maps.Keys(h.lost)) {
		im.leave(what, fmt.Sprintf("%s left out: %d", kind, h.lost[kind]))
	}
	if len(h.events) == 0 && h.current().carried.Summary == "" {
		return nil, refusal("it has no messages")
	}
	return h, nil
}

// write stores a history and returns its newest part. The names follow from the source's, so a
// second attempt replaces the first.
func (im *importer) write(ctx context.Context, key ids.Session, source string, h *history) (ref transcript.Ref, err error) {
	if im.DryRun {
		return ref, nil
	}
	for n, parts := range h.transcripts {
		id := uuid.NewSHA1(uuid.NameSpaceURL, fmt.Appendf(nil, "%s %s %d", key, source, n))
		ref = transcript.First(key, ids.Transcript(id.String()))
		for i, p := range parts {
			ref.Part = i + 1
			began := im.Now()
			if p.own < p.end {
				began = h.events[p.own].Timestamp
			}
			data := transcript.Render(key, ref, began, p.carried, h.events[p.kept:p.own], h.events[p.own:p.end])
			if _, err := im.Platform.Blobs.Put(ctx, ref.BlobKey(), data, platform.BlobCondition{}); err != nil {
				return ref, fmt.Errorf("write its transcript: %w", err)
			}
		}
	}
	return ref, nil
}
