package local

import (
	"cmp"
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

// safeguards turns the schema of format 1 into the current one, whatever the number of rows.
const safeguards = `
ALTER TABLE items ADD COLUMN checksum INTEGER;
ALTER TABLE messages ADD COLUMN checksum INTEGER;
ALTER TABLE dead_letters ADD COLUMN checksum INTEGER;
ALTER TABLE timers ADD COLUMN checksum INTEGER;
CREATE TABLE commits (count INTEGER NOT NULL);
INSERT INTO commits VALUES (0);`

// database is one SQLite file with a single writer and a few readers.
type database struct {
	*writer
	readers *sql.DB
	queries sync.Map // of SQL text to *sql.Stmt
}

// openDatabase must not run in two processes at once: the switch to WAL does not wait for locks.
func openDatabase(dir string) (_ *database, err error) {
	// On Linux fdatasync is as durable as fsync and skips a journal commit. macOS lacks it, and
	// needs fullfsync for a sync to reach the disk.
	_, _ = sqlite.Fdatasync(true)
	g, err := newGuard(dir)
	if err != nil {
		return nil, err
	}
	path := g.path(databaseFile)
	// Zeroing what is deleted keeps a salvage from bringing it back.
	writes, err := connect(path, readWrite, "fullfsync(1)", "journal_size_limit(8388608)", "cache_size(-2048)", "secure_delete(1)")
	if err != nil {
		return nil, errors.Join(err, g.anchor.Close())
	}
	defer func() {
		if err != nil {
			err = errors.Join(err, g.closeAround(writes.Close))
		}
	}()
	// SQLite gives its side files the mode of this one. An existing file must not be opened
	// here, as closing it would drop the locks of this process's other connections.
	if f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, fileMode); err == nil {
		_ = f.Close()
	} else if !errors.Is(err, fs.ErrExist) {
		return nil, err
	}
	if err := migrate(context.Background(), writes); err != nil {
		return nil, err
	}
	if err := g.begin(); err != nil {
		return nil, err
	}
	readers, err := connect(path, readWrite, "query_only(1)", "cache_size(-512)")
	if err != nil {
		return nil, err
	}
	readers.SetMaxOpenConns(maxReaders)
	readers.SetMaxIdleConns(maxReaders)
	return &database{writer: startWriter(writes, g), readers: readers}, nil
}

// openMode is how a connection opens the database. Neither mode creates it.
type openMode string

const (
	readOnly  openMode = "ro"
	readWrite openMode = "rw"
)

func connect(path string, mode openMode, pragmas ...string) (*sql.DB, error) {
	pragmas = append(pragmas, fmt.Sprintf("busy_timeout(%d)", lockTimeout.Milliseconds()))
	dsn := url.URL{Scheme: "file", Path: path, RawQuery: url.Values{"mode": {string(mode)}, "_pragma": pragmas}.Encode()}
	return sql.Open("sqlite", dsn.String())
}

// readSchema returns the database's format, and whether it has the [safeguards].
func readSchema(ctx context.Context, db *sql.DB) (version int, safeguarded bool, err error) {
	const query = `SELECT user_version, EXISTS (SELECT 1 FROM sqlite_schema WHERE name = 'commits') FROM pragma_user_version`
	err = db.QueryRowContext(ctx, query).Scan(&version, &safeguarded)
	return version, safeguarded, err
}

func migrate(ctx context.Context, db *sql.DB) error {
	version, safeguarded, err := readSchema(ctx, db)
	if err != nil {
		return fmt.Errorf("read state.db: %w", err)
	}
	if err := codec.Check(version); err != nil {
		return fmt.Errorf("state.db: %w", err)
	}
	var steps string
	if version == 0 {
		steps = schema
	}
	if !safeguarded {
		steps += safeguards
	}
	script := "PRAGMA journal_mode = WAL;"
	if steps != "" || version < codec.Version {
		script += fmt.Sprintf("BEGIN IMMEDIATE; %s PRAGMA user_version = %d; COMMIT;", steps, codec.Version)
	}
	if _, err := db.ExecContext(ctx, script); err != nil {
		return fmt.Errorf("set up state.db: %w", err)
	}
	return nil
}

// read calls each for the rows of a query, until it returns false or an error.
func (d *database) read(ctx context.Context, query string, args []any, each func(*sql.Rows) (bool, error)) error {
	if err := cmp.Or(ctx.Err(), d.guard.known()); err != nil {
		return err
	}
	stmt, err := d.prepared(query)
	if err != nil {
		return d.guard.judge(err)
	}
	// A context that can be cancelled costs two goroutines a query, which is more than the query.
	rows, err := stmt.QueryContext(context.WithoutCancel(ctx), args...)
	if err == nil {
		err = eachRow(ctx, rows, each)
	}
	return d.guard.judge(err)
}

// eachRow closes the rows. An error from each means that a row is not as it was written, which is damage.
func eachRow(ctx context.Context, rows *sql.Rows, each func(*sql.Rows) (bool, error)) error {
	defer rows.Close()
	for rows.Next() {
		more, err := each(rows)
		switch {
		case ctx.Err() != nil && (more || err != nil):
			return ctx.Err()
		case err != nil:
			return damage(err)
		case !more:
			return nil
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

func (d *database) close() error {
	d.stop()
	return d.guard.closeAround(func() error { return errors.Join(d.readers.Close(), d.release()) })
}
