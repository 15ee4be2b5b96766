package local

import (
	"context"
	"database/sql"
	"time"

	"github.com/spiny-gateway/spiny/shared/platform"
)

const (
	replaceTimer   = `INSERT OR REPLACE INTO timers (name, due, queue, grp, body, checksum) VALUES (?, ?, ?, ?, ?, ?)`
	deleteTimer    = `DELETE FROM timers WHERE name = ?`
	selectFirstDue = `SELECT due FROM timers ORDER BY due LIMIT 1`
	sendDueTimers  = `INSERT INTO messages (queue, grp, sent_at, body, checksum)
		SELECT queue, grp, ?1, body, checksum FROM timers WHERE due <= ?1 ORDER BY due`
	deleteDueTimers = `DELETE FROM timers WHERE due <= ?`
)

const (
	// maxDoze bounds one wait for a timer. Waits run on a clock that stands still while the machine
	// sleeps, and that does not notice when the time is set.
	maxDoze = 30 * time.Second
	// timerRetry is the pause after the database failed.
	timerRetry = time.Second
)

// timers keeps messages in the database until they are due. The owner fires them.
type timers struct {
	store   *Store
	changed chan struct{}
}

func (ts *timers) Set(ctx context.Context, t platform.Timer) error {
	if err := t.Validate(); err != nil {
		return err
	}
	q := ts.store.turns
	if t.Lane == platform.Background {
		q = ts.store.background
	}
	defer ts.announce()
	due := t.At.Add(time.Millisecond - 1).UnixMilli() // rounded up, so that it is never early
	return ts.store.db.write(ctx, outlivesPowerCut, func(c *connection) error {
		return c.exec(replaceTimer, t.Name, due, q.name, string(t.Group), t.Body, messageChecksum(q.name, string(t.Group), t.Body))
	})
}

func (ts *timers) Cancel(ctx context.Context, name string) error {
	return ts.store.db.write(ctx, outlivesPowerCut, func(c *connection) error { return c.exec(deleteTimer, name) })
}

// announce tells the owner, in whichever process, to look for the first timer again.
func (ts *timers) announce() {
	ts.store.ringOwner()
	ts.notice()
}

func (ts *timers) notice() { nudge(ts.changed) }

// run fires timers until the store closes.
func (ts *timers) run() {
	for {
		wait, err := ts.fire(context.Background())
		if err != nil {
			wait = timerRetry // the timers stay, and the queues report a failing database
		}
		select {
		case <-ts.changed:
		case <-time.After(wait):
		case <-ts.store.closed:
			return
		}
	}
}

// fire turns the timers that are due into messages, in one transaction, and says when to look again.
func (ts *timers) fire(ctx context.Context) (time.Duration, error) {
	wait := maxDoze
	err := ts.store.db.read(ctx, selectFirstDue, nil, func(rows *sql.Rows) (bool, error) {
		var due int64
		err := rows.Scan(&due)
		wait = min(wait, time.Until(time.UnixMilli(due)))
		return false, err
	})
	if err != nil || wait > 0 {
		return wait, err
	}
	defer ts.store.noticeMessages()
	return 0, ts.store.db.write(ctx, outlivesProcess, func(c *connection) error {
		now := time.Now().UnixMilli()
		if err := c.exec(sendDueTimers, now); err != nil {
			return err
		}
		return c.exec(deleteDueTimers, now)
	})
}
