package local

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"slices"
)

const maxBatch = 128

// durability is what a write must outlive, as a value of PRAGMA synchronous.
type durability string

const (
	outlivesPowerCut durability = "FULL"
	outlivesProcess  durability = "NORMAL"
)

// writer runs all of a process's writes. Those that arrive during one commit share the next, and
// so its fsync; a write that comes alone waits for nobody.
type writer struct {
	db       *sql.DB
	guard    *guard
	requests chan *request
	stopping chan struct{}
	stopped  chan struct{}
	conn     *connection // nil until needed, and after a failure
	// commits is the database's count after the last durable commit of this writer.
	commits int64
}

type request struct {
	durability durability
	apply      func(*connection) error
	done       chan error
}

func startWriter(db *sql.DB, g *guard) *writer {
	w := &writer{db: db, guard: g, requests: make(chan *request), stopping: make(chan struct{}), stopped: make(chan struct{})}
	go w.run()
	return w
}

// write runs apply in a transaction. An error from apply fails all who share the transaction, so
// it is for faults of the database; apply reports a failed condition some other way, before it
// has changed anything. If write returns ctx's error, apply never ran: a write that has begun is
// waited for.
func (w *writer) write(ctx context.Context, d durability, apply func(*connection) error) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	r := &request{durability: d, apply: apply, done: make(chan error, 1)}
	select {
	case w.requests <- r:
		return <-r.done
	case <-ctx.Done():
		return ctx.Err()
	case <-w.stopping:
		return errClosed
	}
}

func (w *writer) run() {
	defer close(w.stopped)
	for {
		select {
		case <-w.stopping:
			return
		case first := <-w.requests:
			batch := w.gather(first)
			err := w.commit(batch)
			if err != nil {
				w.disconnect()
				err = fmt.Errorf("write to state.db: %w", w.guard.judge(err))
			}
			for _, r := range batch {
				r.done <- err
			}
		}
	}
}

func (w *writer) gather(first *request) []*request {
	batch := []*request{first}
	for len(batch) < maxBatch {
		select {
		case r := <-w.requests:
			batch = append(batch, r)
		default:
			return batch
		}
	}
	return batch
}

func (w *writer) commit(batch []*request) error {
	if err := w.guard.look(); err != nil {
		return err
	}
	if w.conn == nil {
		conn, err := w.db.Conn(context.Background())
		if err != nil {
			return err
		}
		w.conn = &connection{conn: conn, statements: map[string]*sql.Stmt{}}
	}
	need := outlivesProcess
	if slices.ContainsFunc(batch, func(r *request) bool { return r.durability == outlivesPowerCut }) {
		need = outlivesPowerCut
	}
	if err := w.conn.begin(need); err != nil {
		return err
	}
	for _, r := range batch {
		if err := r.apply(w.conn); err != nil {
			return err
		}
	}
	if need == outlivesProcess || !w.conn.changed {
		return w.conn.exec("COMMIT")
	}
	var commits int64
	if err := w.conn.scan(countCommit, nil, &commits); err != nil {
		return err
	}
	if commits <= w.commits {
		return damage(errors.New("it was overwritten with an older copy while in use"))
	}
	if err := w.conn.exec("COMMIT"); err != nil {
		return err
	}
	w.commits = commits
	w.guard.testify(commits)
	return nil
}

// disconnect discards the connection, and with it whatever a failure left of a transaction.
func (w *writer) disconnect() {
	if w.conn == nil {
		return
	}
	for _, stmt := range w.conn.statements {
		_ = stmt.Close()
	}
	_ = w.conn.conn.Raw(func(any) error { return driver.ErrBadConn })
	w.conn = nil
}

// stop waits for the writes under way.
func (w *writer) stop() {
	close(w.stopping)
	<-w.stopped
}

// release closes the connection of a writer that has stopped.
func (w *writer) release() error {
	w.disconnect()
	return w.db.Close()
}

// connection is the writer's connection, with every statement prepared once.
type connection struct {
	conn       *sql.Conn
	statements map[string]*sql.Stmt
	durability durability
	// changed is set once the transaction has changed a row. One that has not costs no sync.
	changed bool
}

func (c *connection) begin(d durability) error {
	if c.durability != d {
		// This pragma acts when it is compiled, so it cannot be kept prepared.
		if _, err := c.conn.ExecContext(context.Background(), "PRAGMA synchronous = "+string(d)); err != nil {
			return err
		}
		c.durability = d
	}
	err := c.exec("BEGIN IMMEDIATE")
	c.changed = false
	return err
}

func (c *connection) prepared(query string) (*sql.Stmt, error) {
	if stmt, ok := c.statements[query]; ok {
		return stmt, nil
	}
	stmt, err := c.conn.PrepareContext(context.Background(), query)
	if err == nil {
		c.statements[query] = stmt
	}
	return stmt, err
}

func (c *connection) exec(query string, args ...any) error {
	_, err := c.count(query, args...)
	return err
}

// count runs a statement and returns how many rows it changed.
func (c *connection) count(query string, args ...any) (int64, error) {
	stmt, err := c.prepared(query)
	if err != nil {
		return 0, err
	}
	result, err := stmt.ExecContext(context.Background(), args...)
	if err != nil {
		return 0, err
	}
	n, err := result.RowsAffected()
	c.changed = c.changed || n > 0
	return n, err
}

// scan reads a query's first row into dest, and leaves dest alone if there is none.
func (c *connection) scan(query string, args []any, dest ...any) error {
	stmt, err := c.prepared(query)
	if err != nil {
		return err
	}
	if err := stmt.QueryRowContext(context.Background(), args...).Scan(dest...); !errors.Is(err, sql.ErrNoRows) {
		return err
	}
	return nil
}
