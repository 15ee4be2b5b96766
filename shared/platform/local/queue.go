package local

import (
	"context"
	"crypto/rand"
	"database/sql"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/spiny-gateway/spiny/shared/platform"
)

const (
	insertMessage = `INSERT INTO messages (queue, grp, sent_at, body, checksum) VALUES (?, ?, ?, ?, ?)`
	selectUnseen  = `SELECT id, queue, grp FROM messages WHERE id > ? ORDER BY id`
	selectMessage = `SELECT receives + 1, body, checksum FROM messages WHERE id = ?`
	countReceive  = `UPDATE messages SET receives = receives + 1 WHERE id = ?`
	countMessages = `SELECT count(*) FROM messages`
	deleteMessage = `DELETE FROM messages WHERE id = ?`

	insertDeadLetter  = `INSERT INTO dead_letters SELECT id, queue, grp, sent_at, body, checksum FROM messages WHERE id = ?`
	selectDeadLetters = `SELECT grp, sent_at, body FROM dead_letters WHERE queue = ? ORDER BY id`
	resendDeadLetters = `INSERT INTO messages (queue, grp, sent_at, body, checksum)
		SELECT queue, grp, ?, body, checksum FROM dead_letters WHERE queue = ? ORDER BY id`
	deleteDeadLetters = `DELETE FROM dead_letters WHERE queue = ?`
)

// pollInterval is how long a message can go unnoticed if its sender could not ring the doorbell.
const pollInterval = 5 * time.Second

var (
	errNotOwner     = errors.New("only the owner of the state directory receives from its queues; call Own first")
	errStaleReceipt = fmt.Errorf("%w: the message was removed or received again since this receipt", platform.ErrNotFound)
)

// queue keeps messages and their receive counts in the database, and their visibility in lines.
type queue struct {
	store *Store
	name  string
	lines *lines
	poll  time.Duration
	// unseen is set when the database may hold messages that the lines lack.
	unseen atomic.Bool
	// lookout admits one receiver at a time to wait for a line, and guards the fields below.
	lookout  chan struct{}
	lastSeen int64
	nextPoll time.Time
}

// newQueue adds a queue to a store that is being opened.
func newQueue(s *Store, name string) *queue {
	q := &queue{store: s, name: name, lines: newLines(), poll: pollInterval, lookout: make(chan struct{}, 1)}
	s.queues = append(s.queues, q)
	return q
}

func (q *queue) Send(ctx context.Context, group platform.Group, body []byte) error {
	if err := platform.ValidateMessage(group, body); err != nil {
		return err
	}
	defer q.announce()
	return q.store.db.write(ctx, outlivesPowerCut, func(c *connection) error { return q.insert(c, group, body) })
}

func (q *queue) insert(c *connection, group platform.Group, body []byte) error {
	return c.exec(insertMessage, q.name, string(group), time.Now().UnixMilli(), body, messageChecksum(q.name, string(group), body))
}

// announce tells the owner, in whichever process, to look for new messages.
func (q *queue) announce() {
	q.store.ringOwner()
	q.notice()
}

func (q *queue) notice() {
	q.unseen.Store(true)
	nudge(q.lines.changed)
}

func (q *queue) Receive(ctx context.Context, hideFor time.Duration) (platform.Delivery, error) {
	if q.store.owner.Load() == nil {
		return platform.Delivery{}, errNotOwner
	}
	for {
		l, id, err := q.await(ctx)
		if err != nil {
			return platform.Delivery{}, err
		}
		d := platform.Delivery{Group: l.group, Receipt: platform.Receipt(rand.Text())}
		var alive bool
		err = q.store.db.write(ctx, outlivesProcess, func(c *connection) (err error) {
			alive, err = q.receiveOrBury(c, id, &d)
			return err
		})
		if err != nil {
			q.lines.restore(l)
			return platform.Delivery{}, err
		}
		if alive {
			q.lines.hide(l, d.Receipt, hideFor)
			return d, nil
		}
		q.lines.advance(l)
	}
}

// receiveOrBury counts a receipt and fills in d, unless the message is gone or out of receipts.
func (q *queue) receiveOrBury(c *connection, id int64, d *platform.Delivery) (alive bool, err error) {
	var stored sql.NullInt64
	if err := c.scan(selectMessage, []any{id}, &d.Receives, &d.Body, &stored); err != nil || d.Receives == 0 {
		return false, err
	}
	if err := compareChecksum(stored, messageChecksum(q.name, string(d.Group), d.Body)); err != nil {
		return false, err
	}
	if d.Receives <= platform.MaxReceives {
		return true, c.exec(countReceive, id)
	}
	if err := c.exec(insertDeadLetter, id); err != nil {
		return false, err
	}
	return false, c.exec(deleteMessage, id)
}

// await takes the line of the oldest visible message, as soon as there is one.
func (q *queue) await(ctx context.Context) (*line, int64, error) {
	select {
	case q.lookout <- struct{}{}:
		defer func() { <-q.lookout }()
	case <-ctx.Done():
		return nil, 0, ctx.Err()
	}
	for ctx.Err() == nil {
		if q.store.isClosed() {
			return nil, 0, errClosed
		}
		l, id, wait := q.lines.takeOldest(time.Until(q.nextPoll))
		if l != nil {
			return l, id, nil
		}
		// Unseen messages are younger than all in the lines, so they can wait until now.
		if q.unseen.Swap(false) || !time.Now().Before(q.nextPoll) {
			q.nextPoll = time.Now().Add(q.poll)
			if err := q.catchUp(ctx); err != nil && ctx.Err() == nil {
				return nil, 0, fmt.Errorf("read the %s queue: %w", q.name, err)
			}
			continue
		}
		select {
		case <-q.lines.changed:
		case <-time.After(wait):
		case <-ctx.Done():
		case <-q.store.closed:
		}
	}
	return nil, 0, ctx.Err()
}

// catchUp steps over other queues' messages too, so that it meets each of them only once.
func (q *queue) catchUp(ctx context.Context) error {
	err := q.store.db.read(ctx, selectUnseen, []any{q.lastSeen}, func(rows *sql.Rows) (bool, error) {
		var id int64
		var name, group string
		if err := rows.Scan(&id, &name, &group); err != nil {
			return false, err
		}
		if name == q.name {
			q.lines.add(platform.Group(group), id)
		}
		q.lastSeen = id
		return true, nil
	})
	if err != nil {
		q.unseen.Store(true)
	}
	return err
}

func (q *queue) Hide(ctx context.Context, receipt platform.Receipt, d time.Duration) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	if !q.lines.rehide(receipt, d) {
		return errStaleReceipt
	}
	return nil
}

func (q *queue) Ack(ctx context.Context, receipt platform.Receipt) error {
	l, id := q.lines.takeReceived(receipt)
	if l == nil {
		return errStaleReceipt
	}
	err := q.store.db.write(ctx, outlivesProcess, func(c *connection) error { return c.exec(deleteMessage, id) })
	if err != nil {
		q.lines.restore(l)
		return err
	}
	q.lines.advance(l)
	return nil
}

func (q *queue) Backlog(ctx context.Context) (int, error) {
	return q.store.db.count(ctx, countMessages+` WHERE queue = ?`, q.name)
}

// Queued counts the messages in all queues, those being handled included.
func (s *Store) Queued(ctx context.Context) (int, error) { return s.db.count(ctx, countMessages) }

func (q *queue) DeadLetters(ctx context.Context) ([]platform.DeadLetter, error) {
	var letters []platform.DeadLetter
	err := q.store.db.read(ctx, selectDeadLetters, []any{q.name}, func(rows *sql.Rows) (bool, error) {
		var letter platform.DeadLetter
		var sentAt int64
		err := rows.Scan(&letter.Group, &sentAt, &letter.Body)
		letter.SentAt = time.UnixMilli(sentAt)
		letters = append(letters, letter)
		return true, err
	})
	if err != nil {
		return nil, fmt.Errorf("read the dead letters of the %s queue: %w", q.name, err)
	}
	return letters, nil
}

func (q *queue) Redrive(ctx context.Context) (int, error) {
	defer q.announce()
	var resent int64
	err := q.store.db.write(ctx, outlivesPowerCut, func(c *connection) (err error) {
		if resent, err = c.count(resendDeadLetters, time.Now().UnixMilli(), q.name); err != nil {
			return err
		}
		return c.exec(deleteDeadLetters, q.name)
	})
	if err != nil {
		return 0, err
	}
	return int(resent), nil
}
