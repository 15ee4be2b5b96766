package local

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"syscall"

	"github.com/spiny-gateway/spiny/internal/budget"
	"github.com/spiny-gateway/spiny/shared/platform"
)

var (
	errNotRegular = fmt.Errorf("%w: it is not a regular file", platform.ErrInvalid)
	errTooLarge   = fmt.Errorf("%w: it is larger than %d bytes", platform.ErrInvalid, platform.MaxBlobBytes)
)

// blobs keeps each blob as the file of that name under dir. It holds nothing open between calls,
// so the directory may be made, moved or replaced at any time.
type blobs struct {
	dir     string
	written *sync.Map // if set, collects the directories written to
}

// within runs do on the open tree, and names the action and the key in any error.
func (b blobs) within(ctx context.Context, action, key string, create bool, do func(tree) error) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	t, err := openTree(b.dir, create)
	if err == nil {
		defer t.Close()
		err = do(t)
	}
	if err != nil {
		return fmt.Errorf("%s %q: %w", action, key, asOutage(err))
	}
	return nil
}

func validateBlob(key string, size int) error {
	if strings.Contains("/"+key, "/"+temporaryPrefix) {
		return fmt.Errorf("%w: names that start with %s are kept for temporary files", platform.ErrInvalid, temporaryPrefix)
	}
	return platform.ValidateBlob(key, size)
}

func etagOf(data []byte) platform.ETag {
	sum := sha256.Sum256(data)
	return platform.ETag(hex.EncodeToString(sum[:16]))
}

func (b blobs) Get(ctx context.Context, key string) (platform.Blob, error) {
	if err := validateBlob(key, 0); err != nil {
		return platform.Blob{}, err
	}
	var data []byte
	err := b.within(ctx, "read", key, false, func(t tree) error {
		// The root follows relative links by itself. Only what it refuses needs resolving.
		var err error
		if data, err = t.read(ctx, key); err == nil || missing(err) {
			return err
		}
		name, err := t.resolve(key)
		if err == nil {
			data, err = t.read(ctx, name)
		}
		return err
	})
	if missing(err) {
		return platform.Blob{}, fmt.Errorf("%s: %w", key, platform.ErrNotFound)
	} else if err != nil {
		return platform.Blob{}, err
	}
	return platform.Blob{Data: data, ETag: etagOf(data)}, nil
}

func (t tree) read(ctx context.Context, name string) ([]byte, error) {
	info, err := t.Stat(name)
	switch {
	case err != nil:
		return nil, err
	case info.IsDir():
		return nil, fs.ErrNotExist
	case !info.Mode().IsRegular():
		return nil, errNotRegular
	case info.Size() > platform.MaxBlobBytes:
		return nil, errTooLarge
	}
	if err := budget.Admit(ctx, info.Size()); err != nil {
		return nil, err
	}
	// The file may have changed since, so neither its kind nor its size is relied on.
	f, err := t.OpenFile(name, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	if opened, err := f.Stat(); err != nil {
		return nil, err
	} else if !opened.Mode().IsRegular() {
		return nil, errNotRegular
	}
	data := bytes.NewBuffer(make([]byte, 0, info.Size()+bytes.MinRead))
	if _, err := data.ReadFrom(io.LimitReader(f, platform.MaxBlobBytes+1)); err != nil {
		return nil, err
	}
	if data.Len() > platform.MaxBlobBytes {
		return nil, errTooLarge
	}
	return data.Bytes(), nil
}

// Put writes through a symbolic link, so that the link stays one.
func (b blobs) Put(ctx context.Context, key string, data []byte, cond platform.BlobCondition) (platform.ETag, error) {
	if err := validateBlob(key, len(data)); err != nil {
		return "", err
	}
	err := b.within(ctx, "write", key, true, func(t tree) error {
		dir, name, err := t.locate(key)
		if err != nil {
			return err
		}
		defer dir.Close()
		if b.written != nil {
			b.written.Store(filepath.Clean(dir.Name()), nil)
		}
		return dir.replace(ctx, name, data, cond)
	})
	if err != nil {
		return "", err
	}
	return etagOf(data), nil
}

// replace writes a file of the tree's own directory. It locks that only to compare and rename, so that neighbours sync side by side.
func (t tree) replace(ctx context.Context, name string, data []byte, cond platform.BlobCondition) error {
	mode, err := t.modeFor(name)
	if err != nil {
		return err
	}
	dir, err := t.openDir(".")
	if err != nil {
		return err
	}
	defer dir.Close()
	temporary, err := t.writeTemporary(data, mode)
	if err != nil {
		return err
	}
	err = withLock(ctx, dir, func() error {
		if err := t.check(ctx, name, cond); err != nil {
			return err
		}
		return t.Rename(temporary, name)
	})
	if err != nil {
		_ = t.Remove(temporary)
		return err
	}
	return dir.Sync()
}

// modeFor returns the mode to write name with, or the reason why it cannot be a file.
func (t tree) modeFor(name string) (fs.FileMode, error) {
	info, err := t.Stat(name)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return fileMode, nil
	case err != nil:
		return 0, err
	case !info.Mode().IsRegular():
		return 0, errNotRegular
	}
	return info.Mode().Perm(), nil
}

func (t tree) check(ctx context.Context, name string, cond platform.BlobCondition) error {
	if !cond.Conditional {
		return nil
	}
	var current platform.ETag
	if data, err := t.read(ctx, name); err == nil {
		current = etagOf(data)
	} else if !missing(err) {
		return err
	}
	if current != cond.Expect {
		return platform.ErrConflict
	}
	return nil
}

// Delete removes a symbolic link itself, never its target.
func (b blobs) Delete(ctx context.Context, key string) error {
	return b.delete(ctx, key, platform.BlobCondition{})
}

func (b blobs) DeleteIf(ctx context.Context, key string, expect platform.ETag) error {
	return b.delete(ctx, key, platform.IfMatch(expect))
}

func (b blobs) delete(ctx context.Context, key string, cond platform.BlobCondition) error {
	if err := validateBlob(key, 0); err != nil {
		return err
	}
	return unlessMissing(b.within(ctx, "delete", key, false, func(t tree) error {
		parent, err := t.resolve(filepath.Dir(key))
		if err != nil {
			return err
		}
		return t.unlink(ctx, filepath.Join(parent, filepath.Base(key)), cond)
	}))
}

func (t tree) unlink(ctx context.Context, name string, cond platform.BlobCondition) error {
	if info, err := t.Lstat(name); err != nil || info.IsDir() {
		return err
	}
	dir, err := t.openDir(filepath.Dir(name))
	if err != nil {
		return err
	}
	defer dir.Close()
	err = withLock(ctx, dir, func() error {
		if _, err := t.Lstat(name); err != nil {
			return err
		}
		if err := t.check(ctx, name, cond); err != nil {
			return err
		}
		return t.Remove(name)
	})
	if err != nil {
		return err
	}
	return dir.Sync()
}
