package local

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/spiny-gateway/spiny/shared/platform"
)

const (
	purposeSalvage = "spiny doctor --fix"
	// workshop is the folder in which a salvage builds the new database.
	workshop = "salvage"
	// causeFile joins the damaged files once all of them are in their folder.
	causeFile = "cause.txt"
)

// Salvaged is what came of a damaged database.
type Salvaged struct {
	// Cause says what the damage was.
	Cause string
	// Folder holds the damaged files, unchanged.
	Folder string
	// Messages counts the queued messages, dead letters and timers that were saved.
	Messages int
	// Lost has the keys of the items that are known to be lost. There may be others.
	Lost []platform.Key
}

// Mend makes good what a salvage has lost, in the new database. It may add blobs, but must change none.
type Mend func(ctx context.Context, p platform.Platform, lost []platform.Key) error

// Salvage replaces a damaged database with a new one that has every row which can still be read. It calls
// mend before that is put to use.
//
// Salvage returns an [*OwnedError] while another process owns dir. If it is cut off, the directory stays
// closed, and the next call starts again from the same damaged files.
func Salvage(ctx context.Context, dir string, mend Mend) (Salvaged, error) {
	dir, err := filepath.Abs(dir)
	if err == nil {
		err = markFormat(dir)
	}
	if err != nil {
		return Salvaged{}, err
	}
	s := &Store{dir: dir}
	lock, err := s.takeOwnerLock(purposeSalvage)
	if err != nil {
		return Salvaged{}, err
	}
	defer func() { _ = (&owner{lock: lock}).release() }() // The lock ends with the process in any case.
	var result Salvaged
	result.Cause, result.Folder, err = s.setAside()
	if err == nil {
		err = s.rebuild(ctx, &result, mend)
	}
	if err == nil {
		err = install(dir)
	}
	if err != nil {
		return Salvaged{}, fmt.Errorf("salvage the state in %s: %w", dir, asOutage(err))
	}
	return result, nil
}

// findCause returns what the quick checks make of a database that has no finding.
func (s *Store) findCause() (cause string, err error) {
	err = s.exclusively(func() error {
		g, err := newGuard(s.dir)
		if err != nil {
			return err
		}
		return g.anchor.Close()
	})
	if damaged, ok := errors.AsType[*damageError](asOutage(err)); ok {
		return damaged.cause.Error(), nil
	}
	return "no cause was recorded", err
}

// setAside moves the database's files into a new folder, or goes on with the one that it had begun.
// The finding that names the folder comes first, and keeps other processes from opening what is left.
func (s *Store) setAside() (cause, folder string, err error) {
	dir := s.dir
	f, found := readFinding(dir)
	if !found {
		if f.Cause, err = s.findCause(); err != nil {
			return "", "", err
		}
	}
	if f.Folder == "" {
		if folder, err = os.MkdirTemp(dir, "damaged-"+time.Now().UTC().Format(time.DateOnly)+"-"); err != nil {
			return "", "", err
		}
		f.Folder = filepath.Base(folder)
		if err := writeFinding(dir, f, platform.BlobCondition{}); err != nil {
			return "", "", err
		}
	}
	folder = filepath.Join(dir, filepath.Base(f.Folder))
	if _, err := os.Stat(filepath.Join(folder, causeFile)); !missing(err) {
		return f.Cause, folder, err
	}
	if err := os.MkdirAll(folder, dirMode); err != nil {
		return "", "", err
	}
	for _, name := range []string{databaseFile, logFile, indexFile, witnessFile, rescuedFile} {
		if err := unlessMissing(os.Rename(filepath.Join(dir, name), filepath.Join(folder, name))); err != nil {
			return "", "", err
		}
	}
	if err := syncDirs(folder, dir); err != nil {
		return "", "", err
	}
	_, err = blobs{dir: folder}.Put(context.Background(), causeFile, []byte(f.Cause+"\n"), platform.BlobCondition{})
	return f.Cause, folder, err
}

// rebuild leaves a closed database in the workshop.
func (s *Store) rebuild(ctx context.Context, result *Salvaged, mend Mend) (err error) {
	dir := filepath.Join(s.dir, workshop)
	if err := os.RemoveAll(dir); err != nil {
		return err
	}
	fresh, err := Open(dir)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, fresh.Close()) }()
	if err := fresh.db.recoverRows(ctx, latestCopy(result.Folder), result); err != nil {
		return err
	}
	p := fresh.Platform()
	p.Blobs = blobs{dir: s.blobDir()}
	return mend(ctx, p, result.Lost)
}

// latestCopy returns the rescued copy, unless the database has been in use again since that was made.
func latestCopy(folder string) string {
	database, rescued := filepath.Join(folder, databaseFile), filepath.Join(folder, rescuedFile)
	copied, err := os.Stat(rescued)
	if err != nil {
		return database
	}
	// Whatever took the database's place was put there about when the copy was made.
	if used, err := os.Stat(database); err == nil && used.Size() > 0 && used.ModTime().Sub(copied.ModTime()) > time.Minute {
		return database
	}
	return rescued
}

// install puts the new database in place. Removing the finding is the step that opens the directory.
func install(dir string) error {
	built := filepath.Join(dir, workshop)
	if _, err := os.Stat(filepath.Join(built, logFile)); err == nil {
		return errors.New("the new database still has a log; check that the disk has room, and try again")
	}
	for _, name := range []string{databaseFile, witnessFile} {
		if err := os.Rename(filepath.Join(built, name), filepath.Join(dir, name)); err != nil {
			return err
		}
	}
	if err := errors.Join(os.RemoveAll(built), syncDirs(dir)); err != nil {
		return err
	}
	return blobs{dir: dir}.Delete(context.Background(), findingFile)
}

func syncDirs(names ...string) error {
	for _, name := range names {
		dir, err := os.Open(name)
		if err != nil {
			return err
		}
		if err := errors.Join(dir.Sync(), dir.Close()); err != nil {
			return err
		}
	}
	return nil
}
