package transcript

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/platform"
)

// Ref names one part of one transcript.
type Ref struct {
	Agent ids.Agent      `json:"agent"`
	ID    ids.Transcript `json:"id"`
	Part  int            `json:"part"`
}

// First names the first part of a new transcript.
func First(session ids.Session, id ids.Transcript) Ref {
	return Ref{Agent: session.Agent(), ID: id, Part: 1}
}

// BlobKey is where the part is stored. A transcript's parts sort in order.
func (r Ref) BlobKey() string {
	return fmt.Sprintf("agents/%s/sessions/%s.%05d.jsonl", r.Agent, r.ID, r.Part)
}

// Part is a loaded part. Writes are conditional on what was loaded, and only ever add to it, so a
// runner that has lost its lease can neither undo nor repeat another's.
type Part struct {
	Ref Ref
	// History is the context: what the part carried over, then its own events.
	History []Event
	// Damaged counts the lines that could not be read. They stay in the file.
	Damaged int

	blobs   platform.Blobs
	session ids.Session
	data    []byte
	etag    platform.ETag
	// own counts the events at the end of History that were not carried over.
	own int
}

// Load reads a part. One that does not exist, or was deleted, is empty.
func Load(ctx context.Context, blobs platform.Blobs, session ids.Session, ref Ref) (*Part, error) {
	blob, err := blobs.Get(ctx, ref.BlobKey())
	if err != nil && !errors.Is(err, platform.ErrNotFound) {
		return nil, fmt.Errorf("read transcript: %w", err)
	}
	p := &Part{Ref: ref, blobs: blobs, session: session, etag: blob.ETag}
	if err := p.parse(blob.Data); err != nil {
		return nil, fmt.Errorf("read transcript %s: %w", ref.BlobKey(), err)
	}
	return p, nil
}

// Size is the part's length in bytes.
func (p *Part) Size() int { return len(p.data) }

// Has reports whether the turn, or a later one, is already there.
func (p *Part) Has(turn int) bool {
	return slices.ContainsFunc(p.History, func(e Event) bool { return e.Turn >= turn })
}

// Append adds the events of one turn, unless they are there already.
func (p *Part) Append(ctx context.Context, turn int, events []Event) error {
	if p.Has(turn) {
		return nil
	}
	events = slices.Clone(events)
	data := slices.Clip(p.data)
	if len(data) == 0 {
		data = appendLine(data, p.header(events[0].Timestamp))
	}
	for i := range events {
		events[i].Turn = turn
		data = appendLine(data, events[i])
	}
	if err := p.put(ctx, data); err != nil {
		return err
	}
	p.History = append(p.History, events...)
	p.own += len(events)
	return nil
}

// Roll starts the next part, whose context begins with the kept events. This part stays as it is.
func (p *Part) Roll(ctx context.Context, kept []Event, now time.Time) (*Part, error) {
	ref := p.Ref
	ref.Part++
	// A roll that a crash cut off may have left the part behind; only an unused one is replaced.
	next, err := Load(ctx, p.blobs, p.session, ref)
	if err != nil {
		return nil, err
	}
	if next.own > 0 {
		return nil, fmt.Errorf("start transcript %s: %w", ref.BlobKey(), platform.ErrConflict)
	}
	data := appendLine(nil, next.header(now))
	data = appendLine(data, carryOver{Type: typeCarryOver, Timestamp: now, Kept: kept})
	if err := next.put(ctx, data); err != nil {
		return nil, err
	}
	next.History = slices.Clone(kept)
	return next, nil
}

func (p *Part) header(now time.Time) header {
	return header{Type: typeHeader, Version: formatVersion, ID: p.Ref.ID, Key: p.session, Part: p.Ref.Part, Timestamp: now}
}

func (p *Part) put(ctx context.Context, data []byte) error {
	etag, err := p.blobs.Put(ctx, p.Ref.BlobKey(), data, platform.IfMatch(p.etag))
	if err != nil {
		return fmt.Errorf("write transcript %s: %w", p.Ref.BlobKey(), err)
	}
	p.data, p.etag = data, etag
	return nil
}
