package process

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"

	"github.com/spiny-gateway/spiny/shared/platform"
)

// scratch is the directory of one sandbox. Its owner holds a lock on it, which the kernel drops
// when the owner dies, and looks there for the requests of other processes. Commands see only its
// subdirectories: home and tmp.
type scratch string

const stopRequest = "stop"

func killRequest(id platform.JobID) string {
	return fmt.Sprintf("kill-%x", sha256.Sum256([]byte(id)))
}

func (r *Runner) scratch(instance string) scratch {
	return scratch(filepath.Join(r.options.Dir, instance))
}

func (s scratch) path(parts ...string) string {
	return filepath.Join(string(s), filepath.Join(parts...))
}

func (s scratch) create() (release func(), err error) {
	for _, name := range []string{"home", "tmp"} {
		if err := os.MkdirAll(s.path(name), dirMode); err != nil {
			return nil, err
		}
	}
	return s.lock(unix.LOCK_EX)
}

func (s scratch) lock(how int) (release func(), err error) {
	dir, err := os.Open(string(s))
	if err != nil {
		return nil, err
	}
	if err := unix.Flock(int(dir.Fd()), how|unix.LOCK_NB); err != nil {
		_ = dir.Close()
		return nil, fmt.Errorf("lock %s: %w", s, err)
	}
	return func() {
		// Closing is not enough: a child that is being started shares the open file.
		_ = unix.Flock(int(dir.Fd()), unix.LOCK_UN)
		_ = dir.Close()
	}, nil
}

// held reports whether the sandbox has an owner. When in doubt it has.
func (s scratch) held() bool {
	release, err := s.lock(unix.LOCK_SH)
	if err == nil {
		release()
	}
	return err != nil && !errors.Is(err, fs.ErrNotExist)
}

func (s scratch) ask(request string) error {
	if err := os.WriteFile(s.path(request), nil, fileMode); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

func (s scratch) asked(request string) bool {
	_, err := os.Lstat(s.path(request))
	return err == nil
}

// remove also copes with the read-only directories that package caches leave in a home.
func (s scratch) remove() error {
	if os.RemoveAll(string(s)) == nil {
		return nil
	}
	root, err := os.OpenRoot(string(s))
	if err != nil {
		return err
	}
	defer root.Close()
	_ = fs.WalkDir(root.FS(), ".", func(path string, entry fs.DirEntry, _ error) error {
		if entry != nil && entry.IsDir() {
			_ = root.Chmod(path, dirMode)
		}
		return nil
	})
	return os.RemoveAll(string(s))
}
