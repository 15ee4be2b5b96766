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

// adopt gives a session that Spiny has never used its history. It takes no lease, which a kill would
// leave behind. The head is written last and once, so an import that is cut short leaves no half of a session.
func (im *importer) adopt(ctx context.Context, what string, l listing, read func() (record, error)) error {
	sessions := session.NewStore(im.Platform, im.Now)
	state, err := sessions.State(ctx, l.key)
	if err = cmp.Or(err, unused(state)); err != nil {
		return err
	}
	h, err := im.read(what, read)
	if err != nil {
		return err
	}
	if l.Model != "" {
		im.leave(what, "its choice of model is left out; send /model "+l.Model)
	}
	ref, err := im.write(ctx, l.key, l.ID, h)
	if err != nil || im.DryRun {
		return err
	}
	return sessions.Amend(ctx, l.key, func(s *session.State) error {
		if err := unused(*s); err != nil {
			return err
		}
		s.Transcript, s.Turns, s.FirstTurn, s.Imported = ref, h.turns, 1, true
		s.UpdatedAt = cmp.Or(time.Time(l.UpdatedAt), im.Now())
		return nil
	})
}

// unused returns the reason, if there is one, why a session cannot take a history.
func unused(s session.State) error {
	switch {
	case s.Imported:
		return errPresent
	case s.Turns > 0:
		return inUse
	}
	return nil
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
			if err := im.writePart(ctx, key, ref, data); err != nil {
				return ref, err
			}
		}
	}
	return ref, nil
}

// writePart replaces what an earlier attempt wrote, but not a part in which Spiny has answered since.
func (im *importer) writePart(ctx context.Context, key ids.Session, ref transcript.Ref, data []byte) error {
	blobs := im.Platform.Blobs
	for seen := (platform.Blob{}); ; {
		_, err := blobs.Put(ctx, ref.BlobKey(), data, platform.IfMatch(seen.ETag))
		if err == nil {
			return nil
		} else if !errors.Is(err, platform.ErrConflict) {
			return fmt.Errorf("write its transcript: %w", err)
		}
		if seen, err = blobs.Get(ctx, ref.BlobKey()); err != nil {
			return fmt.Errorf("read its transcript: %w", err)
		}
		part, err := transcript.Load(ctx, blobs, key, ref)
		if err != nil {
			return err
		}
		if slices.ContainsFunc(part.History, func(e transcript.Event) bool { return e.Source != "" }) {
			return inUse
		}
	}
}
