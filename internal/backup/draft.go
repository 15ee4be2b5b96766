package backup

import (
	"errors"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"time"

	"golang.org/x/sys/unix"
)

const draftPrefix = ".spiny-backup-"

var draftName = regexp.MustCompile(`^` + regexp.QuoteMeta(draftPrefix) + `\d+$`)

// draft is an archive while it is written. Where the system allows, it has no name until it is whole,
// so a kill leaves nothing behind. Elsewhere the next backup in that directory removes what one left.
type draft struct {
	*os.File
	// hidden is the name that it has, or gets, before it takes its place at path.
	hidden, path string
	nameless     bool
}

func newDraft(path string) (*draft, error) {
	dir := filepath.Dir(path)
	removeAbandoned(dir)
	d := &draft{hidden: filepath.Join(dir, draftPrefix+strconv.FormatUint(rand.Uint64(), 10)), path: path} //nolint:gosec // the name is no secret
	if d.File, d.nameless = openNameless(dir); !d.nameless {
		var err error
		d.File, err = os.OpenFile(d.hidden, os.O_WRONLY|os.O_CREATE|os.O_EXCL, fileMode)
		if failed, ok := errors.AsType[*fs.PathError](err); ok {
			return nil, failed.Err // The hidden name means nothing to the user.
		}
	}
	lock(d.File) // Where nothing can be locked, nothing is taken for abandoned either.
	return d, nil
}

// lock reports whether no other process holds the file. The lock ends with its holder.
func lock(file *os.File) bool { return unix.Flock(int(file.Fd()), unix.LOCK_EX|unix.LOCK_NB) == nil }

// publish puts the draft in its place, durably.
func (d *draft) publish() error {
	err := d.Sync()
	if err == nil && d.nameless {
		err = giveName(d.File, d.hidden)
	}
	if err == nil {
		err = os.Rename(d.hidden, d.path)
	}
	if err != nil {
		return err
	}
	dir, err := os.Open(filepath.Dir(d.path))
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}

// discard leaves a published draft as it is.
func (d *draft) discard() {
	_ = os.Remove(d.hidden)
	_ = d.Close() // It is synced, or not wanted.
}

// removeAbandoned deletes the drafts that no process is writing. What it cannot delete stays.
func removeAbandoned(dir string) {
	entries, _ := os.ReadDir(dir)
	for _, e := range entries {
		info, err := e.Info()
		if err != nil || !info.Mode().IsRegular() || !draftName.MatchString(e.Name()) {
			continue
		}
		if info.Size() == 0 && time.Since(info.ModTime()) < time.Minute {
			continue // Its maker may be about to lock it.
		}
		file, err := os.Open(filepath.Join(dir, e.Name())) //nolint:gosec // the user names the directory
		if err != nil {
			continue
		}
		if lock(file) {
			_ = os.Remove(file.Name())
		}
		_ = file.Close()
	}
}
