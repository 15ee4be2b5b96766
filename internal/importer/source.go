package importer

import (
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"

	_ "modernc.org/sqlite" // the driver

	"github.com/spiny-gateway/spiny/internal/json5"
	"github.com/spiny-gateway/spiny/internal/textfile"
)

// maxFileBytes bounds a file, and what a compressed one unpacks to.
const maxFileBytes = 512 << 20

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

// list returns the names in a directory that need not exist.
func (im *importer) list(dir string) []string {
	entries, err := os.ReadDir(dir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		im.leave(dir, err.Error())
	}
	names := make([]string, len(entries))
	for i, entry := range entries {
		names[i] = entry.Name()
	}
	return names
}

func readFile(path string) ([]byte, error) {
	info, err := os.Stat(path)
	if err != nil {
		return nil, err
	}
	if !info.Mode().IsRegular() || info.Size() > maxFileBytes {
		return nil, fmt.Errorf("%s is not a file of at most %d MiB", path, maxFileBytes>>20)
	}
	return os.ReadFile(path) //nolint:gosec // The owner names the directory.
}

// readJSON fills into from a file that need not exist, and lists one that is unreadable.
func readJSON[T any](im *importer, path string, into *T) {
	data, err := readFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return
	} else if err != nil {
		im.leave(path, err.Error())
		return
	}
	if data = []byte(textfile.Decode(data)); !json.Valid(data) {
		if tree, err := json5.Parse(path, string(data)); err == nil {
			data, _ = tree.MarshalJSON() // Without data, the file is listed below.
		}
	}
	if json.Unmarshal(data, into) != nil { // Its words could quote a key.
		im.leave(path, "it is not the JSON that OpenClaw writes; mend it and import again")
	}
}

// superseded lists a file that the database has replaced.
func (im *importer) superseded(path string) {
	if exists(path) {
		im.leave(path, "OpenClaw's database has replaced this file")
	}
}

// database is a private copy of a SQLite file, since even a reader writes to the -shm file beside
// the original. A nil one has no tables.
type database struct {
	*sql.DB
	source string
	dir    *os.File
	tables map[string]bool
}

// openDatabase reports false for a file that is there but unreadable. The JSON files that it
// replaced are then no substitute, as they may be stale.
func (im *importer) openDatabase(ctx context.Context, path string) (*database, bool) {
	if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
		return nil, true
	}
	db := &database{source: path, tables: map[string]bool{}}
	if err := db.open(ctx); err != nil {
		db.close()
		im.leave(path, err.Error())
		return nil, false
	}
	return db, true
}

func (db *database) open(ctx context.Context) (err error) {
	if db.dir, err = newScratch(); err != nil {
		return err
	}
	target, before := filepath.Join(db.dir.Name(), copyName), db.stamp()
	for _, suffix := range []string{"", "-wal", "-journal"} {
		if err := copyFile(db.source+suffix, target+suffix); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	if db.stamp() != before {
		return errors.New("it changed while it was read; stop OpenClaw and import again")
	}
	if db.DB, err = sql.Open("sqlite", (&url.URL{Scheme: "file", Path: target}).String()); err != nil {
		return err
	}
	return db.each(ctx, `SELECT name FROM sqlite_schema WHERE type = 'table'`, func(row []string) { db.tables[row[0]] = true })
}

// stamp changes with every write to the source.
func (db *database) stamp() (stamp string) {
	for _, suffix := range []string{"", "-wal"} {
		if info, err := os.Stat(db.source + suffix); err == nil {
			stamp += fmt.Sprintln(info.Size(), info.ModTime())
		}
	}
	return stamp
}

func copyFile(from, to string) error {
	in, err := os.Open(from) //nolint:gosec // The owner names the directory.
	if err != nil {
		return err
	}
	defer in.Close()
	out, err := os.Create(to) //nolint:gosec // The directory is private.
	if err != nil {
		return err
	}
	_, err = io.Copy(out, in)
	return errors.Join(err, out.Close())
}

func (db *database) has(table string) bool { return db != nil && db.tables[table] }

// each visits the rows of a query. NULL reads as "".
func (db *database) each(ctx context.Context, query string, visit func(row []string), args ...any) error {
	rows, err := db.QueryContext(ctx, query, args...)
	if err != nil {
		return err
	}
	defer rows.Close()
	columns, err := rows.Columns()
	if err != nil {
		return err
	}
	cells, targets := make([]sql.NullString, len(columns)), make([]any, len(columns))
	for i := range cells {
		targets[i] = &cells[i]
	}
	for rows.Next() {
		if err := rows.Scan(targets...); err != nil {
			return err
		}
		row := make([]string, len(cells))
		for i, cell := range cells {
			row[i] = cell.String
		}
		visit(row)
	}
	return rows.Err()
}

// rows reads from a table that need not exist, and lists one that is unreadable.
func (im *importer) rows(ctx context.Context, db *database, columns, table, clause string) (rows [][]string) {
	if !db.has(table) {
		return nil
	}
	if err := db.each(ctx, "SELECT "+columns+" FROM "+table+" "+clause, func(row []string) { rows = append(rows, row) }); err != nil {
		im.leave(table+" in "+db.source, err.Error())
	}
	return rows
}

func (db *database) close() {
	if db == nil {
		return
	}
	if db.DB != nil {
		_ = db.Close() // Nothing was written.
	}
	if db.dir != nil {
		_ = os.RemoveAll(db.dir.Name())
		_ = db.dir.Close()
	}
}
