package local

import (
	"cmp"
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"strings"

	"github.com/spiny-gateway/spiny/shared/platform"
)

// findingFile says that the database is damaged. It shuts every process out, until [Salvage] removes it.
const findingFile = "damaged"

// damageError is a [platform.ErrDamaged] with its cause and its fix.
type damageError struct{ cause error }

func damage(cause error) error {
	if errors.Is(cause, platform.ErrDamaged) {
		return cause
	}
	return &damageError{cause}
}

func (e *damageError) Error() string {
	return "state.db is damaged: " + e.cause.Error() + "; stop the gateway and run `spiny doctor --fix`"
}

func (e *damageError) Unwrap() []error { return []error{platform.ErrDamaged, e.cause} }

// finding is the content of the [findingFile].
type finding struct {
	Cause string `json:"cause"`
	// Folder is where a salvage that has begun keeps the damaged files.
	Folder string `json:"folder,omitempty"`
}

func readFinding(dir string) (f finding, found bool) {
	data, err := os.ReadFile(filepath.Join(dir, findingFile))
	if err != nil {
		return f, false
	}
	_ = json.Unmarshal(data, &f) // The file says enough by being there.
	f.Cause = cmp.Or(f.Cause, "the file "+findingFile+" beside it says so")
	return f, true
}

func writeFinding(dir string, f finding, cond platform.BlobCondition) error {
	data, err := json.Marshal(f)
	if err == nil {
		_, err = blobs{dir: dir}.Put(context.Background(), findingFile, append(data, '\n'), cond)
	}
	return err
}

func recordedDamage(dir string) error {
	if f, found := readFinding(dir); found {
		return damage(errors.New(f.Cause))
	}
	return nil
}

// Damage returns [platform.ErrDamaged] if any process has found the database damaged, or its files were
// taken away. It reads nothing of the database.
func (s *Store) Damage() error { return s.db.guard.look() }

const (
	selectEveryItem    = `SELECT part, sort, revision, expires, value, checksum FROM items`
	selectEveryMessage = `SELECT queue, grp, body, checksum FROM messages
		UNION ALL SELECT queue, grp, body, checksum FROM dead_letters
		UNION ALL SELECT queue, grp, body, checksum FROM timers`
)

// Verify reads the whole database, while others go on using it. It returns [platform.ErrDamaged] for a
// bad page, a row that does not match its checksum or a lost write, and then the store takes no more work.
func (s *Store) Verify(ctx context.Context) error {
	g := s.db.guard
	if err := g.look(); err != nil {
		return err
	}
	// A new connection has no sound copies of damaged pages in its cache.
	db, err := connect(g.path(databaseFile), readOnly, "cache_size(-2048)")
	if err != nil {
		return err
	}
	defer db.Close()
	each := func(query string, check func(*sql.Rows) error) error {
		rows, err := db.QueryContext(ctx, query)
		if err != nil {
			return err
		}
		return eachRow(ctx, rows, func(rows *sql.Rows) (bool, error) { return true, check(rows) })
	}
	err = g.checkCommits(ctx, db)
	if err == nil {
		err = each("PRAGMA integrity_check(1)", checkVerdict)
	}
	if err == nil {
		err = each(selectEveryItem, func(rows *sql.Rows) error { _, err := scanItem(rows); return err })
	}
	if err == nil {
		err = each(selectEveryMessage, checkMessage)
	}
	if ctx.Err() != nil {
		return ctx.Err()
	}
	return g.judge(err)
}

func checkVerdict(rows *sql.Rows) error {
	var verdict string
	if err := rows.Scan(&verdict); err != nil || verdict == "ok" {
		return err
	}
	return errors.New(strings.TrimPrefix(verdict, "*** in database main ***\n"))
}

func checkMessage(rows *sql.Rows) error {
	var (
		queue, group string
		body         []byte
		stored       sql.NullInt64
	)
	if err := rows.Scan(&queue, &group, &body, &stored); err != nil {
		return err
	}
	return compareChecksum(stored, messageChecksum(queue, group, body))
}
