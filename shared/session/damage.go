package session

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"

	"github.com/spiny-gateway/spiny/shared/codec"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/transcript"
)

const (
	// maxMends bounds the damaged items that one delivery sets aside. The next delivery goes on.
	maxMends = 64
	// maxSearchedParts bounds the search for the transcript of a session whose head is damaged.
	maxSearchedParts = 1000
)

// Mending does work that can be repeated. Whenever that meets a damaged item, the item is moved to the
// set-aside work and the work is done again, since every reader can do without an item. The chat of the
// item's session is told, or else that of the given one, which may be empty.
//
// An outage and the data of a newer release are not damage, and are returned like any other error.
func (s *Store) Mending(ctx context.Context, key ids.Session, log *slog.Logger, work func() error) error {
	for mends := 0; ; mends++ {
		err := work()
		damage, found := errors.AsType[*codec.DamagedError](err)
		if !found || mends == maxMends {
			return err
		}
		log.Error("setting a damaged item aside; see: spiny dlq", "err", damage)
		// A conflict means that someone else has changed the item or its session, so the work may succeed.
		if err := s.setAside(ctx, ownerOf(damage.Key, key), damage); err != nil && !errors.Is(err, platform.ErrConflict) {
			return fmt.Errorf("set aside %w: %s", err, damage.Error())
		}
	}
}

// ownerOf returns the session that an item's key names, or else the given one.
func ownerOf(item platform.Key, otherwise ids.Session) ids.Session {
	if key := ids.Session(item.Sort); item == headKey(key) {
		return key
	}
	if _, rest, _ := strings.Cut(item.Partition, "/"); strings.HasPrefix(rest, "agent:") {
		return ids.Session(rest)
	}
	return otherwise
}

func remnantOf(item platform.Item) Remnant {
	return Remnant{Partition: item.Key.Partition, Sort: item.Key.Sort, Value: item.Value}
}

// setAside keeps a copy of the item, takes it out of use and notes that the chat is to be told, in one write.
func (s *Store) setAside(ctx context.Context, key ids.Session, damage *codec.DamagedError) error {
	item, err := s.platform.Table.Get(ctx, damage.Key)
	if errors.Is(err, platform.ErrNotFound) || err == nil && item.Revision != damage.Revision {
		return nil
	} else if err != nil {
		return err
	}
	reason := fmt.Sprintf("the stored item %s %s could not be read", item.Key.Partition, item.Key.Sort)
	kept, err := s.PutAside(ctx, Aside{At: s.now(), Session: key, Reason: reason, Unreadable: []Remnant{remnantOf(item)}})
	if err != nil {
		return err
	}
	writes := []platform.Write{kept.IfAbsent()}
	if item.Key != headKey(key) && item.Key != controlsKey(key) {
		writes = append(writes, platform.Delete(item.Key).If(item.Revision))
	}
	if key == "" {
		return s.platform.Table.Write(ctx, writes...)
	}
	h, revision, err := s.readHead(ctx, key)
	if second, damaged := errors.AsType[*codec.DamagedError](err); damaged && second.Key != item.Key {
		return s.setAside(ctx, key, second)
	} else if damaged {
		h.State, err = s.stateFromTranscript(ctx, key)
	}
	if err != nil {
		return err
	}
	if item.Key == headKey(key) {
		revision = item.Revision
	}
	if item.Key == controlsKey(key) {
		// No restriction is lifted, and the next stop still counts as later than the work in hand.
		controls := Controls{Elevated: config.ElevatedOff, Stops: h.StopsObeyed}
		writes = append(writes, platform.Put(item.Key, codec.Marshal(controls)).If(item.Revision))
	}
	// A runner that has the session loses it, and its successor goes on from the journal.
	h.Untold, h.Tenure = true, tenure{}
	if err := s.platform.Table.Write(ctx, append(writes, platform.Put(headKey(key), codec.Marshal(h)).If(revision))...); err != nil {
		return err
	}
	return s.Ring(ctx, Bell{Session: key})
}

// stateFromTranscript returns a session between turns, at the end of the newest transcript that names it.
func (s *Store) stateFromTranscript(ctx context.Context, key ids.Session) (State, error) {
	files, err := s.platform.Blobs.List(ctx, inSessions.prefix(key.Agent()))
	if err != nil {
		return State{}, err
	}
	// Of two parts with one time, the later comes first.
	slices.Reverse(files)
	slices.SortStableFunc(files, func(a, b platform.BlobInfo) int { return b.Modified.Compare(a.Modified) })
	for _, file := range files[:min(len(files), maxSearchedParts)] {
		ref, isPart := transcript.ParseKey(key.Agent(), file.Key)
		if !isPart || file.Size > platform.MaxBlobBytes {
			continue
		}
		part, err := transcript.Load(ctx, s.platform.Blobs, key, ref)
		if err != nil {
			return State{}, err
		}
		if part.Session() != key {
			continue
		}
		state := State{Transcript: ref, UpdatedAt: s.now(), Turns: part.Carried.Turn}
		for _, event := range part.History {
			state.Turns = max(state.Turns, event.Turn)
		}
		state.UsedTurns = state.Turns + 1 // One more turn may have been under way.
		return state, nil
	}
	return State{UpdatedAt: s.now()}, nil
}

// Salvage returns what the journal holds, whatever the head says of it, as work to set aside.
func (l *Lease) Salvage(ctx context.Context) (Aside, error) {
	a := Aside{At: l.store.now(), Session: l.key}
	items, err := l.store.platform.Table.Query(ctx, platform.Range{Partition: journalPartition(l.key)})
	if err != nil {
		return a, fmt.Errorf("read the journal: %w", err)
	}
	for _, item := range items {
		switch step, err := codec.Decode[Step](ctx, l.store.platform.Blobs, item.Value); {
		case errors.Is(err, codec.ErrDamaged):
			a.Unreadable = append(a.Unreadable, remnantOf(item))
		case err != nil:
			return a, fmt.Errorf("read the journal: %w", err)
		default:
			a.Steps = append(a.Steps, step)
		}
	}
	return a, nil
}

// Abandon is like [Lease.End] for a turn whose journal makes no sense, and keeps what [Lease.Salvage]
// found. told says whether the effects tell the chat.
func (l *Lease) Abandon(ctx context.Context, a Aside, told bool, effects ...platform.Write) error {
	kept, err := l.store.PutAside(ctx, a)
	if err != nil {
		return err
	}
	items, err := l.store.platform.Table.Query(ctx, platform.Range{Partition: journalPartition(l.key)})
	if err != nil {
		return fmt.Errorf("read the journal: %w", err)
	}
	deletes := make([]platform.Write, len(items))
	for i, item := range items {
		deletes[i] = platform.Delete(item.Key)
	}
	return l.close(ctx, func(s *State) { s.Untold = !told }, append(slices.Clip(effects), kept), deletes)
}
