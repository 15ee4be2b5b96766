package session

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/spiny-gateway/spiny/shared/codec"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/platform"
)

// Each lost race means that another poster got through, so a few tries nearly always suffice.
const maxPostRaces = 32

// Waiting is mail that is still in its mailbox.
type Waiting = codec.Stored[Mail]

func mailPartition(key ids.Session) string { return "mail/" + string(key) }

// Letter is mail and the session that it is for.
type Letter struct {
	To   ids.Session
	Mail Mail
}

// Post puts mail behind all that waits, in one transaction with the other writes. The caller
// rings afterwards.
func (s *Store) Post(ctx context.Context, key ids.Session, mail Mail, with ...platform.Write) error {
	return s.PostAll(ctx, []Letter{{To: key, Mail: mail}}, with...)
}

// PostAll is [Store.Post] for any number of letters: all are posted, in order, or none is.
func (s *Store) PostAll(ctx context.Context, letters []Letter, with ...platform.Write) (err error) {
	letters, values := slices.Clone(letters), make([][]byte, len(letters))
	for i := range letters {
		l := &letters[i]
		if l.Mail.Stops, err = s.stopsAfter(ctx, l.To, with); err == nil {
			values[i], err = codec.Encode(ctx, s.platform.Blobs, l.Mail)
		}
		if err != nil {
			return fmt.Errorf("post to %s: %w", l.To, err)
		}
	}
	for range maxPostRaces {
		var puts []platform.Write
		if puts, err = s.place(ctx, letters, values); err != nil {
			return err
		}
		err = s.platform.Table.Write(ctx, slices.Concat(with, puts)...)
		if !slices.ContainsFunc(puts, func(w platform.Write) bool { return conflictsAt(err, w.Key) }) {
			break
		}
	}
	return err
}

// place returns the writes that put each letter's value at the next free position of its mailbox.
func (s *Store) place(ctx context.Context, letters []Letter, values [][]byte) (puts []platform.Write, err error) {
	last := map[ids.Session]int{}
	for i, l := range letters {
		if last[l.To] == 0 {
			last[l.To], err = s.lastPosition(ctx, l.To)
		}
		if err == nil {
			err = s.checkRoom(ctx, l.To, l.Mail, last[l.To])
		}
		if err != nil {
			return nil, fmt.Errorf("post to %s: %w", l.To, err)
		}
		last[l.To]++
		puts = append(puts, platform.Put(platform.Key{Partition: mailPartition(l.To), Sort: sequenceKey(last[l.To])}, values[i]).IfAbsent())
	}
	return puts, nil
}

func conflictsAt(err error, key platform.Key) bool {
	conflict, ok := errors.AsType[*platform.ConflictError](err)
	return ok && conflict.Key == key
}

// lastPosition numbers from what waits, not from a clock or a counter, so posting never touches the
// head and cannot disturb a running turn.
func (s *Store) lastPosition(ctx context.Context, key ids.Session) (int, error) {
	last, err := s.platform.Table.Query(ctx, platform.Range{Partition: mailPartition(key), Descending: true, Limit: 1})
	if err != nil || len(last) == 0 {
		return 0, err
	}
	n, err := strconv.Atoi(last[0].Key.Sort)
	if err != nil {
		return 0, &codec.DamagedError{Key: last[0].Key, Revision: last[0].Revision, Cause: err}
	}
	return n, nil
}

// Waiting returns up to limit of the oldest mail.
func (s *Store) Waiting(ctx context.Context, key ids.Session, limit int) ([]Waiting, error) {
	waiting, err := codec.Query[Mail](ctx, s.platform, platform.Range{Partition: mailPartition(key), Limit: limit})
	if err != nil {
		return nil, fmt.Errorf("read the mailbox: %w", err)
	}
	return waiting, nil
}
