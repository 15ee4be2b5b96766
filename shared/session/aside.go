package session

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/spiny-gateway/spiny/shared/codec"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/platform"
)

const (
	asidePartition = "aside"
	asideLife      = 14 * 24 * time.Hour
)

// ErrUnreadable reports set-aside work of which too little can be read to try it again.
var ErrUnreadable = errors.New("it is a copy of damaged data, which cannot be tried again")

// Aside is a turn that was given up, or an item that was damaged, kept whole so that nothing is lost.
type Aside struct {
	At      time.Time   `json:"at"`
	Session ids.Session `json:"session"`
	Reason  string      `json:"reason"`
	Steps   []Step      `json:"steps"`
	// Unreadable holds the items that were taken out of use because they made no sense.
	Unreadable []Remnant `json:"unreadable,omitempty"`
}

// Remnant is an item, byte for byte as it was stored.
type Remnant struct {
	Partition string `json:"partition"`
	Sort      string `json:"sort"`
	Value     []byte `json:"value"`
}

// PutAside returns the write that keeps a turn which was given up.
func (s *Store) PutAside(ctx context.Context, a Aside) (platform.Write, error) {
	value, err := codec.Encode(ctx, s.platform.Blobs, a)
	key := platform.Key{Partition: asidePartition, Sort: a.At.UTC().Format(time.RFC3339Nano) + "/" + string(a.Session)}
	return platform.Put(key, value).Until(a.At.Add(asideLife)), err
}

// Retry gives the messages of a turn that was set aside new turns, behind the mail that waits,
// and forgets all of it that could be read. It returns [platform.ErrConflict] if someone else has done
// so, and [ErrUnreadable] if only damaged items are left.
func (s *Store) Retry(ctx context.Context, aside codec.Stored[Aside]) error {
	key := aside.Value.Session
	var letters []Letter
	for _, step := range aside.Value.Steps {
		if step.Mail != nil {
			letters = append(letters, Letter{To: key, Mail: *step.Mail})
		}
	}
	forget := platform.Delete(aside.Key)
	if rest := aside.Value; len(rest.Unreadable) > 0 {
		if len(letters) == 0 {
			return ErrUnreadable
		}
		rest.Steps = nil
		var err error
		if forget, err = s.PutAside(ctx, rest); err != nil {
			return err
		}
		forget.Key = aside.Key
	}
	if err := s.PostAll(ctx, letters, forget.If(aside.Revision)); err != nil {
		return err
	}
	if err := s.Ring(context.WithoutCancel(ctx), Bell{Session: key}); err != nil {
		return fmt.Errorf("the message is back in its mailbox, and is answered with the session's next one: %w", err)
	}
	return nil
}

// Aside returns the one of [Store.Asides] whose sort key is id, or [platform.ErrNotFound].
func (s *Store) Aside(ctx context.Context, id string) (codec.Stored[Aside], error) {
	item, err := s.platform.Table.Get(ctx, platform.Key{Partition: asidePartition, Sort: id})
	if errors.Is(err, platform.ErrInvalid) { // no key can be written so
		err = platform.ErrNotFound
	}
	if err != nil {
		return codec.Stored[Aside]{}, err
	}
	return s.decodeAside(ctx, item)
}

// decodeAside takes a damaged record for a copy of itself, so that it hides no other.
func (s *Store) decodeAside(ctx context.Context, item platform.Item) (codec.Stored[Aside], error) {
	aside, err := codec.Decode[Aside](ctx, s.platform.Blobs, item.Value)
	if errors.Is(err, codec.ErrDamaged) {
		aside, err = Aside{At: item.Expires.Add(-asideLife), Reason: "its record is damaged", Unreadable: []Remnant{remnantOf(item)}}, nil
	}
	return codec.Stored[Aside]{Key: item.Key, Value: aside, Revision: item.Revision}, err
}

// Asides returns what was set aside in the last two weeks, oldest first.
func (s *Store) Asides(ctx context.Context) ([]codec.Stored[Aside], error) {
	items, err := s.platform.Table.Query(ctx, platform.Range{Partition: asidePartition})
	if err != nil {
		return nil, err
	}
	asides := make([]codec.Stored[Aside], len(items))
	for i, item := range items {
		if asides[i], err = s.decodeAside(ctx, item); err != nil {
			return nil, fmt.Errorf("%s %s: %w", item.Key.Partition, item.Key.Sort, err)
		}
	}
	return asides, nil
}
