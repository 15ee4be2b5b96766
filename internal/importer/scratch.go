package importer

import (
	"errors"
	"os"
	"path/filepath"
	"syscall"
)

const (
	scratchPattern = "spiny-import-*"
	copyName       = "copy.sqlite"
)

// newScratch makes a private directory for the copy of a database. It stays locked until it is closed.
func newScratch() (*os.File, error) {
	name, err := os.MkdirTemp("", scratchPattern)
	if err != nil {
		return nil, err
	}
	return lockDir(name)
}

func lockDir(name string) (*os.File, error) {
	dir, err := os.OpenFile(name, os.O_RDONLY|syscall.O_DIRECTORY|syscall.O_NOFOLLOW, 0)
	if err != nil {
		return nil, err
	}
	if err := syscall.Flock(int(dir.Fd()), syscall.LOCK_EX|syscall.LOCK_NB); err != nil {
		return nil, errors.Join(err, dir.Close())
	}
	return dir, nil
}

// removeStaleScratch removes the copies that killed imports left, which hold keys and conversations.
// A directory is locked before it gets its copy, so one with a copy and no lock has no user.
func removeStaleScratch() {
	copies, _ := filepath.Glob(filepath.Join(os.TempDir(), scratchPattern, copyName)) // The import can do without.
	for _, name := range copies {
		if dir, err := lockDir(filepath.Dir(name)); err == nil {
			_ = os.RemoveAll(dir.Name())
			_ = dir.Close()
		}
	}
}
