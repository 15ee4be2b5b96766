package local

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"syscall"

	"modernc.org/sqlite"
	sqlite3 "modernc.org/sqlite/lib"

	"github.com/spiny-gateway/spiny/shared/platform"
)

const (
	// probeBytes is about what a turn adds to the disk.
	probeBytes = 128 << 10

	diskFix = "the disk is full, read-only or failing; free space on it or mend it"
)

// asOutage marks an error that is the disk's, not the request's, as [platform.ErrOutage], and
// one that shows damage as [platform.ErrDamaged].
func asOutage(err error) error {
	if err == nil || errors.Is(err, platform.ErrOutage) {
		return err
	}
	var detailed int
	if failure, ok := errors.AsType[*sqlite.Error](err); ok {
		detailed = failure.Code()
	}
	code := detailed & 0xff
	errno, _ := errors.AsType[syscall.Errno](err)
	switch {
	case code == sqlite3.SQLITE_CORRUPT, code == sqlite3.SQLITE_NOTADB, detailed == sqlite3.SQLITE_IOERR_SHORT_READ:
		return damage(err)
	case code == sqlite3.SQLITE_BUSY:
		return fmt.Errorf("%w: another process keeps state.db locked; end it: %w", platform.ErrOutage, err)
	case slices.Contains([]int{sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR, sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_READONLY}, code),
		slices.Contains([]syscall.Errno{syscall.ENOSPC, syscall.EDQUOT, syscall.EFBIG, syscall.EROFS, syscall.EIO}, errno):
		return fmt.Errorf("%w: %s: %w", platform.ErrOutage, diskFix, err)
	}
	return err
}

// Probe writes a temporary file among the blobs and removes it. It returns
// [platform.ErrOutage] if the disk does not take it.
func (s *Store) Probe(ctx context.Context) error {
	return blobs{dir: s.blobDir()}.within(ctx, "write to", s.dir, true, func(t tree) error {
		name, err := t.writeTemporary(make([]byte, probeBytes), fileMode)
		if err != nil {
			return err
		}
		return t.Remove(name)
	})
}

// probeDatabase makes the smallest write that has to reach the disk.
func (s *Store) probeDatabase(ctx context.Context) error {
	return s.db.write(ctx, outlivesPowerCut, func(c *connection) error { return c.exec(`UPDATE commits SET count = count`) })
}
