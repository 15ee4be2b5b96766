package salvage

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strconv"
	"time"

	"github.com/spiny-gateway/spiny/shared/codec"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/session"
)

const asideReason = "state.db was damaged while this turn was under way"

// mendSession makes a session one that a runner could have left. The transcript is the truth about what is
// over. h is zero if there is none.
func (m *mender) mendSession(ctx context.Context, key ids.Session, h history) error {
	saved, err := m.sessions.State(ctx, key)
	if err != nil {
		return err
	}
	journal, err := readable[session.Step](ctx, m.platform, journals+string(key))
	if err != nil {
		return err
	}
	settings, err := m.sessions.Controls(ctx, key)
	if err != nil {
		return err
	}
	state := saved
	if h.isAheadOf(saved) {
		state = h.state(saved)
		m.report.Rebuilt = append(m.report.Rebuilt, key)
	}
	if !state.Turn.Open() || !isWhole(journal, state.Turn.Steps) {
		kept, err := m.setAside(ctx, key, journal, h)
		if err != nil {
			return err
		}
		m.bereft[key] = m.bereft[key] || kept || state.Turn.Open() && state.Turn.Result == ""
		state.Turn = session.Turn{}
	}
	state.Untold = saved.Untold || m.bereft[key]
	m.touch(key, state.Untold || state.Turn.Open())
	// The timer of a parked turn may be lost, and so may the count of stops.
	state.Turn.WaitsUntil, state.StopsObeyed = time.Time{}, min(state.StopsObeyed, settings.Stops)
	if state != saved {
		err = m.sessions.Amend(ctx, key, func(s *session.State) error { *s = state; return nil })
	}
	return cmp.Or(err, m.dropAnswered(ctx, key, h))
}

// isAheadOf reports whether the transcript knows of turns that the session's record does not.
func (h history) isAheadOf(s session.State) bool {
	switch {
	case h.key == "":
		return false
	case s.Turns == 0:
		return true
	case h.newest.ID != s.Transcript.ID:
		// A session that was forgotten numbers its turns anew, so an ended transcript can have higher ones.
		return h.lastTurn > s.Turns && h.updatedAt.After(s.UpdatedAt)
	}
	// A turn reaches the transcript only after its result is stored.
	return h.lastTurn > s.Turns || h.lastTurn == s.Turns && s.Turn.Open() && s.Turn.Result == ""
}

// state is the session between turns, at the end of the transcript.
func (h history) state(saved session.State) session.State {
	return session.State{
		Transcript: h.newest, FirstTurn: h.firstTurn, UpdatedAt: h.updatedAt, HeardAt: h.heardAt.UTC().Truncate(time.Second),
		Turns: h.usedTurn, UsedTurns: max(h.usedTurn+1, saved.UsedTurns), // One more turn may have been under way.
		Imported: len(h.answered) == 0, Chat: saved.Chat, StopsObeyed: saved.StopsObeyed,
	}
}

// isWhole reports whether a journal begins with the given number of steps.
func isWhole(journal []codec.Stored[session.Step], steps int) bool {
	if len(journal) < steps {
		return false
	}
	last, err := strconv.Atoi(journal[steps-1].Key.Sort)
	return err == nil && last == steps-1
}

// setAside empties a journal that cannot go on. If it has a message that no turn has answered, it is kept
// for the owner to retry, since a tool with side effects may already have run.
func (m *mender) setAside(ctx context.Context, key ids.Session, journal []codec.Stored[session.Step], h history) (kept bool, err error) {
	aside := session.Aside{At: time.Now(), Session: key, Reason: asideReason}
	var writes []platform.Write
	for _, step := range journal {
		aside.Steps, writes = append(aside.Steps, step.Value), append(writes, platform.Delete(step.Key))
	}
	kept = slices.ContainsFunc(aside.Steps, func(s session.Step) bool { return s.Mail != nil && !h.answered[s.Mail.Message.Key()] })
	if kept {
		put, err := m.sessions.PutAside(ctx, aside)
		if err != nil {
			return false, err
		}
		writes = append(writes, put)
		m.report.SetAside++
	}
	return kept, m.writeAll(ctx, writes)
}

// dropAnswered removes the waiting mail that has had its turn in writes that were lost.
func (m *mender) dropAnswered(ctx context.Context, key ids.Session, h history) error {
	waiting, err := readable[session.Mail](ctx, m.platform, mailboxes+string(key))
	if err != nil {
		return err
	}
	var writes []platform.Write
	for _, w := range waiting {
		if h.answered[w.Value.Message.Key()] {
			writes = append(writes, platform.Delete(w.Key))
		}
	}
	return m.writeAll(ctx, writes)
}

// writeAll needs no single transaction, since a salvage that is cut off starts again.
func (m *mender) writeAll(ctx context.Context, writes []platform.Write) error {
	for batch := range slices.Chunk(writes, platform.MaxWrites) {
		if err := m.platform.Table.Write(ctx, batch...); err != nil {
			return err
		}
	}
	return nil
}

// readable returns a partition's items, without those whose large value is gone.
func readable[T any](ctx context.Context, p platform.Platform, partition string) (found []codec.Stored[T], err error) {
	items, err := p.Table.Query(ctx, platform.Range{Partition: partition})
	if err != nil {
		return nil, err
	}
	for _, item := range items {
		switch value, err := codec.Decode[T](ctx, p.Blobs, item.Value); {
		case err == nil:
			found = append(found, codec.Stored[T]{Key: item.Key, Revision: item.Revision, Value: value})
		case !errors.Is(err, codec.ErrDamaged):
			return nil, err
		}
	}
	return found, nil
}
