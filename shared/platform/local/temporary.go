package local

import (
	"context"
	"crypto/rand"
	"errors"
	"io/fs"
	"os"
	"strings"
	"time"
)

const (
	temporaryPrefix = ".spiny-tmp-"
	// temporaryLifetime is far longer than any write, so an older file has no writer.
	temporaryLifetime = time.Hour
)

// writeTemporary puts data on the disk under a fresh name in the tree's own directory, and returns that name.
func (t tree) writeTemporary(data []byte, mode fs.FileMode) (string, error) {
	name := temporaryPrefix + rand.Text()
	f, err := t.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, fileMode)
	if err != nil {
		return "", err
	}
	_, err = f.Write(data)
	if err == nil && mode != fileMode {
		err = f.Chmod(mode)
	}
	if err == nil {
		err = f.Sync()
	}
	if err = errors.Join(err, f.Close()); err != nil {
		_ = t.Remove(name)
		return "", err
	}
	return name, nil
}

func isTemporary(entry fs.DirEntry) bool {
	return entry.Type().IsRegular() && strings.HasPrefix(entry.Name(), temporaryPrefix)
}

// sweepTemporary removes the stale temporary files in dir and, if deep, below it. It reports whether it
// left one that is too young to tell.
func sweepTemporary(ctx context.Context, dir string, deep bool) (left bool, err error) {
	root, err := os.OpenRoot(dir + onlyDirectory)
	if err != nil {
		return false, unlessMissing(err)
	}
	defer root.Close()
	err = fs.WalkDir(root.FS(), ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case errors.Is(err, fs.ErrPermission): // a sandbox's commands may close a directory of theirs
			return nil
		case err != nil:
			return unlessMissing(err)
		case entry.IsDir() && name != "." && !deep:
			return fs.SkipDir
		case !isTemporary(entry):
			return ctx.Err()
		}
		info, err := root.Lstat(name)
		if err == nil && time.Since(info.ModTime()) > temporaryLifetime {
			err = root.Remove(name)
		} else if err == nil {
			left = true
		}
		return unlessMissing(err)
	})
	return left, err
}

func unlessMissing(err error) error {
	if missing(err) {
		return nil
	}
	return err
}
