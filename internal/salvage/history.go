package salvage

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/message"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/transcript"
)

// history is what one transcript says of its session.
type history struct {
	key ids.Session
	// newest is the last part that has anything readable.
	newest transcript.Ref
	// firstTurn and lastTurn are the turns of that part's events. usedTurn also counts a turn that only began the part.
	firstTurn, lastTurn, usedTurn int
	updatedAt, heardAt            time.Time
	// answered holds the messages that have had their turn. It is empty for a transcript that was only imported.
	answered map[message.Key]bool
}

// readHistories returns the newest transcript of each session.
func (m *mender) readHistories(ctx context.Context) (map[ids.Session]history, error) {
	blobs, err := m.platform.Blobs.List(ctx, "agents/")
	if err != nil {
		return nil, err
	}
	parts := map[string][]transcript.Ref{}
	for _, blob := range blobs {
		agent, _, _ := strings.Cut(strings.TrimPrefix(blob.Key, "agents/"), "/")
		if ref, ok := transcript.ParseKey(ids.Agent(agent), blob.Key); ok {
			name := agent + "/" + string(ref.ID)
			parts[name] = append(parts[name], ref)
		}
	}
	var owners map[ids.Transcript]ids.Session
	if err := m.mending(ctx, func() (err error) { owners, err = m.transcriptOwners(ctx); return err }); err != nil {
		return nil, err
	}
	newest := map[ids.Session]history{}
	for _, name := range slices.Sorted(maps.Keys(parts)) {
		h, err := m.readHistory(ctx, parts[name])
		switch agent := parts[name][0].Agent; {
		case err != nil:
			return nil, err
		case owners[h.newest.ID] != "" && h.key == "":
			// Its session is sound, and names it.
		case h.key == "" || h.key.Agent() != agent || h.newest.ID == "":
			m.report.Unplaced = append(m.report.Unplaced, parts[name][0].BlobKey())
		case h.key == ids.NewSession(agent, "archive"):
			// An import keeps transcripts there that belong to no session.
		case h.follows(newest[h.key]):
			newest[h.key] = h
		}
	}
	return newest, nil
}

// transcriptOwners returns the transcripts that the saved sessions name.
func (m *mender) transcriptOwners(ctx context.Context) (map[ids.Transcript]ids.Session, error) {
	owners := map[ids.Transcript]ids.Session{}
	for key := range m.touched {
		state, err := m.sessions.State(ctx, key)
		if err != nil {
			return nil, err
		}
		if state.Transcript.ID != "" {
			owners[state.Transcript.ID] = key
		}
	}
	return owners, nil
}

// follows reports whether h is the later of two transcripts of one session.
func (h history) follows(other history) bool {
	return other.key == "" || cmp.Or(h.updatedAt.Compare(other.updatedAt), cmp.Compare(h.lastTurn, other.lastTurn)) > 0
}

// readHistory reads a transcript's parts from the last, until it has a context and the session's key.
func (m *mender) readHistory(ctx context.Context, parts []transcript.Ref) (h history, err error) {
	for _, ref := range slices.Backward(parts) {
		part, err := transcript.Load(ctx, m.platform.Blobs, "", ref)
		if errors.Is(err, platform.ErrInvalid) { // It is too large to be a part.
			continue
		} else if err != nil {
			return h, err
		}
		if h.newest.ID == "" && (len(part.History) > 0 || part.Carried.Summary != "") {
			h.take(part)
		}
		if h.key = cmp.Or(h.key, part.Session()); h.key != "" && h.newest.ID != "" {
			break
		}
	}
	return h, nil
}

func (h *history) take(part *transcript.Part) {
	h.newest, h.answered = part.Ref, map[message.Key]bool{}
	for _, e := range part.History {
		h.firstTurn, h.lastTurn = cmp.Or(h.firstTurn, e.Turn), max(h.lastTurn, e.Turn)
		if e.Timestamp.After(h.updatedAt) {
			h.updatedAt = e.Timestamp
		}
		if e.Source != "" {
			h.answered[e.Source], h.heardAt = true, e.Timestamp
		}
	}
	h.usedTurn = max(h.lastTurn, part.Carried.Turn)
}
