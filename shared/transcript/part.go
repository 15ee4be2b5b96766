package transcript

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spiny-gateway/spiny/shared/codec"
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

// ParseKey is the inverse of [Ref.BlobKey].
func ParseKey(agent ids.Agent, key string) (Ref, bool) {
	name := strings.TrimSuffix(path.Base(key), ".jsonl")
	number := path.Ext(name)
	part, err := strconv.Atoi(strings.TrimPrefix(number, "."))
	ref := Ref{Agent: agent, ID: ids.Transcript(strings.TrimSuffix(name, number)), Part: part}
	return ref, err == nil && ref.BlobKey() == key
}

// Carried is what a later part knows of the events that it did not keep.
type Carried struct {
	// Turn is the turn that started the part.
	Turn    int    `json:"turn,omitempty"`
	Summary string `json:"summary,omitempty"`
	// Gap is set once events have been left behind without a summary.
	Gap bool `json:"gap,omitempty"`
}

// Part is a loaded part. Writes are conditional on what was loaded, and only ever add to it, so a
// runner that has lost its lease can neither undo nor repeat another's.
type Part struct {
	Ref     Ref
	Carried Carried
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
	// named is the session that the part's header names, and empty while it has none.
	named ids.Session
	// unreadable holds the damaged lines.
	unreadable []byte
}

// Load reads a part. One that does not exist, or was deleted, is empty.
func Load(ctx context.Context, blobs platform.Blobs, session ids.Session, ref Ref) (*Part, error) {
	return load(ctx, blobs, session, ref, nil)
}

// load parses only what follows an earlier reading, if the part still starts with that. It uses the reading up.
func load(ctx context.Context, blobs platform.Blobs, session ids.Session, ref Ref, earlier *Part) (*Part, error) {
	blob, err := blobs.Get(ctx, ref.BlobKey())
	if err != nil && !errors.Is(err, platform.ErrNotFound) {
		return nil, fmt.Errorf("read transcript: %w", err)
	}
	p := &Part{Ref: ref, blobs: blobs, session: session, etag: blob.ETag}
	if earlier != nil && extends(blob.Data, earlier.data) {
		p.data, p.Carried, p.Damaged, p.own = blob.Data, earlier.Carried, earlier.Damaged, earlier.own
		p.History, p.named, p.unreadable = earlier.History, earlier.named, slices.Clip(earlier.unreadable)
		err = p.parseLines(blob.Data[len(earlier.data):])
	} else {
		err = p.parse(blob.Data)
	}
	if err != nil {
		return nil, fmt.Errorf("read transcript %s: %w", ref.BlobKey(), err)
	}
	return p, nil
}

// Size is the part's length in bytes.
func (p *Part) Size() int { return len(p.data) }

// Session returns the session that the part's header names. It is empty if that line is lost.
func (p *Part) Session() ids.Session { return p.named }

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
	var lines []byte
	if p.named == "" {
		lines = appendLine(lines, p.header(events[0].Timestamp))
	}
	for i := range events {
		events[i].Turn = turn
		lines = appendLine(lines, events[i])
	}
	if err := p.put(ctx, slices.Concat(p.data, lines)); err != nil {
		return err
	}
	p.History = append(p.History, events...)
	p.own += len(events)
	return nil
}

// Own returns the events that were not carried over.
func (p *Part) Own() []Event { return p.History[len(p.History)-p.own:] }

// Next returns the following part. It is empty, unless a crash came just after its [Part.Start].
func (p *Part) Next(ctx context.Context) (*Part, error) {
	ref := p.Ref
	ref.Part++
	return Load(ctx, p.blobs, p.session, ref)
}

// Start writes the beginning of a later part. It replaces only one that has no events of its own,
// and keeps its damaged lines.
func (p *Part) Start(ctx context.Context, carried Carried, kept []Event, now time.Time) error {
	if p.own > 0 {
		return fmt.Errorf("start transcript %s: %w", p.Ref.BlobKey(), platform.ErrConflict)
	}
	data := appendLine(nil, p.header(now))
	data = appendLine(data, carryOver{Type: typeCarryOver, Timestamp: now, Carried: carried, Kept: kept})
	if err := p.put(ctx, append(data, p.unreadable...)); err != nil {
		return err
	}
	p.Carried, p.History = carried, slices.Clone(kept)
	return nil
}

func (p *Part) header(now time.Time) header {
	return header{Type: typeHeader, Version: codec.Version, ID: p.Ref.ID, Key: p.session, Part: p.Ref.Part, Timestamp: now}
}

func (p *Part) put(ctx context.Context, data []byte) error {
	etag, err := p.blobs.Put(ctx, p.Ref.BlobKey(), data, platform.IfMatch(p.etag))
	if err != nil {
		return fmt.Errorf("write transcript %s: %w", p.Ref.BlobKey(), err)
	}
	p.data, p.etag, p.named = data, etag, cmp.Or(p.named, p.session)
	return nil
}
