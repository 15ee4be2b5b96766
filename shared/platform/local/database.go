package local

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"sync"

	"modernc.org/sqlite"

	"github.com/spiny-gateway/spiny/shared/codec"
)

const maxReaders = 4

// Large columns come last, so that reading the others never follows overflow pages.
// AUTOINCREMENT keeps message ids rising, which lets the owner ask for those it has not seen.
const schema = `
CREATE TABLE items (
	part     TEXT NOT NULL,
	sort     TEXT NOT NULL,
	revision TEXT NOT NULL,
	expires  INTEGER,
	value    BLOB,
	UNIQUE (part, sort)
);
CREATE INDEX items_by_expiry ON items (expires) WHERE expires IS NOT NULL;
CREATE TABLE messages (
	id       INTEGER PRIMARY KEY AUTOINCREMENT,
	queue    TEXT NOT NULL,
	grp      TEXT NOT NULL,
	sent_at  INTEGER NOT NULL,
	receives INTEGER NOT NULL DEFAULT 0,
	body     BLOB NOT NULL
);
CREATE TABLE dead_letters (
	id      INTEGER PRIMARY KEY,
	queue   TEXT NOT NULL,
	grp     TEXT NOT NULL,
	sent_at INTEGER NOT NULL,
	body    BLOB NOT NULL
);
CREATE TABLE timers (
	name  TEXT PRIMARY KEY,
	due   INTEGER NOT NULL,
	queue TEXT NOT NULL,
	grp   TEXT NOT NULL,
	body  BLOB NOT NULL
);
CREATE INDEX timers_by_due ON timers (due);`

// database is one SQLite file with a single writer and a few readers.
type database struct {
	*writer
	readers *sql.DB
	queries sync.Map // of SQL text to *sql.Stmt
}

// openDatabase must not run in two processes at once: the switch to WAL does not wait for locks.
func openDatabase(path string) (*database, error) {
	// SQLite gives its side files the mode of this one. An existing file must not be opened
	// here, as closing it would drop the locks of this process's other connections.
	if f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, fileMode); err == nil {
		_ = f.Close()
	} else if !errors.Is(err, fs.ErrExist) {
		return nil, err
	}
	// On Linux fdatasync is as durable as fsync and skips a journal commit. macOS lacks it, and
	// needs fullfsync for a sync to reach the disk.
	_, _ = sqlite.Fdatasync(true)
	writes, err := connect(path, "fullfsync(1)", "journal_size_limit(8388608)", "cache_size(-2048)")
	if err != nil {
		return nil, err
	}
	if err := migrate(context.Background(), writes); err != nil {
		return nil, errors.Join(err, writes.Close())
	}
	readers, err := connect(path, "query_only(1)", "cache_size(-512)")
	if err != nil {
		return nil, errors.Join(err, writes.Close())
	}
	readers.SetMaxOpenConns(maxReaders)
	readers.SetMaxIdleConns(maxReaders)
	return &database{writer: startWriter(writes), readers: readers}, nil
}

func connect(path string, pragmas ...string) (*sql.DB, error) {
	pragmas = append(pragmas, fmt.Sprintf("busy_timeout(%d)", lockTimeout.Milliseconds()))
	dsn := url.URL{Scheme: "file", Path: path, RawQuery: url.Values{"_pragma": pragmas}.Encode()}
	return sql.Open("sqlite", dsn.String())
}

func migrate(ctx context.Context, db *sql.DB) error {
	var version int
	if err := db.QueryRowContext(ctx, "PRAGMA user_version").Scan(&version); err != nil {
		return fmt.Errorf("read state.db: %w", err)
	}
	if err := codec.Check(version); err != nil {
		return fmt.Errorf("state.db: %w", err)
	}
	script := "PRAGMA journal_mode = WAL;"
	switch {
	case version == 0:
		script += fmt.Sprintf("BEGIN IMMEDIATE; %s PRAGMA user_version = %d; COMMIT;", schema, codec.Version)
	case version < codec.Version: // the schema is the same, but what is about to be stored in it is not
		script += fmt.Sprintf("PRAGMA user_version = %d;", codec.Version)
	}
	if _, err := db.ExecContext(ctx, script); err != nil {
		return fmt.Errorf("set up state.db: %w", err)
	}
	return nil
}

// read calls each for the rows of a query, until it returns false or an error.
func (d *database) read(ctx context.Context, query string, args []any, each func(*sql.Rows) (bool, error)) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	stmt, err := d.prepared(query)
	if err != nil {
		return err
	}
	// A context that can be cancelled costs two goroutines a query, which is more than the query.
	rows, err := stmt.QueryContext(context.WithoutCancel(ctx), args...)
	if err != nil {
		return err
	}
	defer rows.Close()
	for rows.Next() {
		if more, err := each(rows); err != nil || !more {
			return err
		}
		if err := ctx.Err(); err != nil {
			return err
		}
	}
	return rows.Err()
}

func (d *database) count(ctx context.Context, query string, args ...any) (n int, err error) {
	err = d.read(ctx, query, args, func(rows *sql.Rows) (bool, error) { return false, rows.Scan(&n) })
	return n, err
}

func (d *database) prepared(query string) (*sql.Stmt, error) {
	if stmt, ok := d.queries.Load(query); ok {
		return stmt.(*sql.Stmt), nil
	}
	stmt, err := d.readers.PrepareContext(context.Background(), query)
	if err != nil {
		return nil, err
	}
	kept, raced := d.queries.LoadOrStore(query, stmt)
	if raced {
		_ = stmt.Close()
	}
	return kept.(*sql.Stmt), nil
}

func (d *database) close() error { return errors.Join(d.readers.Close(), d.stop()) }
