package local

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/spiny-gateway/spiny/shared/codec"
	"github.com/spiny-gateway/spiny/shared/platform"
)

const (
	databaseFile = "state.db"
	logFile      = databaseFile + "-wal"
	indexFile    = databaseFile + "-shm"
	// rescuedFile is a copy of a database whose files were taken away while its owner had them open.
	rescuedFile = databaseFile + "-rescued"

	smallestDatabase = 512
)

// guard watches over the database's files. Once it has seen damage, the database takes no more work,
// and its files stay as they are for [Salvage].
type guard struct {
	dir string
	// anchor is a connection that cannot write. While it is open no other is the last to close, which
	// would fold the log into the database and delete it.
	anchor *sql.DB
	// opened describes the files that the connections have open.
	opened  map[string]fs.FileInfo
	witness *os.File
	owning  atomic.Bool

	once  sync.Once
	found atomic.Pointer[damageError]
}

// newGuard makes the checks that take no time, whatever the database's size. It changes no file.
func newGuard(dir string) (*guard, error) {
	if err := recordedDamage(dir); err != nil {
		return nil, err
	}
	g := &guard{dir: dir}
	// Each of these is made only after the database, so they tell a lost one from one that never was.
	used := slices.ContainsFunc([]string{witnessFile, ownerFile, "blobs/agents"}, g.has)
	info, err := os.Stat(g.path(databaseFile))
	switch {
	case err != nil && !missing(err):
		return nil, err
	case !used:
	case err != nil:
		return nil, damage(errors.New("it is missing, though the directory has been used"))
	case info.Size() < smallestDatabase: // SQLite would take it for a new one, and delete its log.
		return nil, damage(errors.New("it is empty, though the directory has been used"))
	// SQLite makes the log before its index, and deletes it after.
	// The second look at the log allows for another process that has opened the database meanwhile.
	case !g.has(logFile) && g.has(indexFile) && !g.has(logFile):
		return nil, damage(errors.New(logFile + ", which holds its newest writes, is missing"))
	}
	if g.anchor, err = connect(g.path(databaseFile), readOnly, "cache_size(-64)"); err != nil || !used {
		return g, err
	}
	if err := g.checkCommits(context.Background(), g.anchor); err != nil {
		return nil, errors.Join(err, g.anchor.Close())
	}
	return g, nil
}

func (g *guard) path(name string) string { return filepath.Join(g.dir, name) }

func (g *guard) has(name string) bool {
	_, err := os.Lstat(g.path(name))
	return err == nil
}

// checkCommits finds out whether the database has lost writes that it once confirmed.
func (g *guard) checkCommits(ctx context.Context, db *sql.DB) error {
	want, have := witnessed(g.dir), int64(0)
	version, counting, err := readSchema(ctx, db)
	if err == nil && counting {
		err = db.QueryRowContext(ctx, selectCommits).Scan(&have)
	}
	switch {
	case errors.Is(err, sql.ErrNoRows):
		return damage(errors.New("it has lost its count of writes"))
	case err != nil || codec.Check(version) != nil:
		return err
	case version == 0:
		return damage(errors.New("it holds nothing, though the directory has been used"))
	case have < want:
		return damage(fmt.Errorf("it lacks its last %d writes; %s was lost or damaged, or the file was replaced with an older copy", want-have, logFile))
	}
	return nil
}

// begin starts the watch, once the database has its schema and its log.
func (g *guard) begin() error {
	if _, _, err := readSchema(context.Background(), g.anchor); err != nil {
		return err
	}
	g.opened = map[string]fs.FileInfo{}
	for _, name := range []string{databaseFile, logFile} {
		info, err := os.Stat(g.path(name))
		if err != nil {
			return err
		}
		g.opened[name] = info
	}
	// On a full disk there may be no witness, and the database can still be read.
	g.witness, _ = os.OpenFile(g.path(witnessFile), os.O_WRONLY|os.O_CREATE, fileMode)
	return nil
}

// known returns the damage that this process has found.
func (g *guard) known() error {
	if found := g.found.Load(); found != nil {
		return found
	}
	return nil
}

// look is like known, and also notices what another process has found and files that were taken away.
// SQLite would go on writing to those, where nobody finds it again.
func (g *guard) look() error {
	if err := g.known(); err != nil {
		return err
	}
	if cause := g.displaced(); cause != nil {
		return g.judge(damage(cause))
	}
	return g.judge(recordedDamage(g.dir))
}

func (g *guard) displaced() error {
	for name, opened := range g.opened {
		switch now, err := os.Stat(g.path(name)); {
		case missing(err):
			return fmt.Errorf("%s was deleted while in use", name)
		case err != nil:
		case !os.SameFile(opened, now):
			return fmt.Errorf("%s was replaced while in use", name)
		case name == databaseFile && now.Size() < smallestDatabase:
			return errors.New("it was emptied while in use")
		}
	}
	return nil
}

// judge labels an error of the database, and remembers the first damage.
func (g *guard) judge(err error) error {
	err = asOutage(err)
	found, damaged := errors.AsType[*damageError](err)
	if !damaged {
		return err
	}
	g.once.Do(func() {
		g.found.Store(found)
		// To any process but the owner, files that were taken away may be those that a salvage has replaced.
		displaced := g.displaced() != nil
		if displaced && g.owning.Load() {
			g.rescue()
		}
		if !displaced || g.owning.Load() {
			_ = writeFinding(g.dir, finding{Cause: found.cause.Error()}, platform.IfMatch("")) // The first finding stays.
		}
	})
	return err
}

// rescue copies what the open files still hold. If it fails, a salvage has only what is on the disk.
func (g *guard) rescue() {
	copied, err := os.CreateTemp(g.dir, temporaryPrefix)
	if err != nil {
		return
	}
	defer os.Remove(copied.Name())
	defer copied.Close()
	if _, err := g.anchor.ExecContext(context.Background(), "VACUUM INTO ?", copied.Name()); err == nil && copied.Sync() == nil {
		_ = os.Rename(copied.Name(), g.path(rescuedFile))
	}
}

// closeAround closes the guard and, through closeOthers, the other connections. The last of them to
// close folds the log into the database, unless it is the anchor.
func (g *guard) closeAround(closeOthers func() error) error {
	if g.witness != nil {
		defer g.witness.Close()
	}
	if g.opened == nil || g.look() != nil {
		return errors.Join(closeOthers(), g.anchor.Close())
	}
	return errors.Join(g.anchor.Close(), closeOthers())
}
