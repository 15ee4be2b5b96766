package textfile

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"
)

const (
	privateFile, privateDir = 0o600, 0o700
	maxLinks                = 40
	lockPatience            = time.Minute
)

// Draft is a file whose Text is being changed.
type Draft struct {
	Document
	Path string

	original []byte
	// unchanged is the text for which there is nothing to save.
	unchanged string
}

// OpenDraft reads a file of at most limit bytes. A missing one is empty.
func OpenDraft(path string, limit int64) (*Draft, error) {
	data, err := readIfAny(path, limit+1)
	if err != nil {
		return nil, err
	}
	if int64(len(data)) > limit {
		return nil, fmt.Errorf("%s is larger than the limit of %d bytes", path, limit)
	}
	doc, err := Open(data)
	if errors.Is(err, ErrZeros) {
		return nil, fmt.Errorf("cannot edit %s: %w; restore it from a copy, or remove them in an editor", path, err)
	} else if err != nil {
		return nil, fmt.Errorf("cannot edit %s: %w; save it as UTF-8", path, err)
	}
	return &Draft{Document: doc, Path: path, original: data, unchanged: doc.Text}, nil
}

// readIfAny takes a missing file for an empty one.
func readIfAny(path string, limit int64) ([]byte, error) {
	data, err := ReadAtMost(path, limit)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	return data, err
}

// Begin adds lines at the end that are saved only along with a later change.
func (d *Draft) Begin(lines string) {
	d.AddLines(lines)
	d.unchanged = d.Text
}

// AddLines adds lines at the end, with the file's own line endings.
func (d *Draft) AddLines(lines string) {
	if d.Text != "" && !strings.HasSuffix(d.Text, "\n") {
		lines = "\n" + lines
	}
	if strings.Contains(d.Text, "\r\n") {
		lines = strings.ReplaceAll(lines, "\n", "\r\n")
	}
	d.Text += lines
}

// InOrderOfChange moves the draft that was just changed behind the others.
func InOrderOfChange(drafts []*Draft, changed *Draft) []*Draft {
	return append(slices.DeleteFunc(drafts, func(d *Draft) bool { return d == changed }), changed)
}

// Save replaces each changed file in one step, behind its links and with its mode and owner. A new
// file is private. None is replaced until all are on the disk.
func Save(drafts ...*Draft) error {
	var moves [][2]string
	for _, d := range drafts {
		if d.Text == d.unchanged {
			continue
		}
		target := follow(d.Path)
		temp, err := os.CreateTemp(filepath.Dir(target), "."+filepath.Base(target)+".*")
		if err == nil {
			defer func() { _ = os.Remove(temp.Name()) }() // gone already, unless saving failed
			err = errors.Join(d.writeTo(temp), temp.Close())
		}
		if err != nil {
			return fmt.Errorf("cannot save %s: %w", d.Path, err)
		}
		moves = append(moves, [2]string{temp.Name(), target})
	}
	for _, move := range moves {
		if err := os.Rename(move[0], move[1]); err != nil {
			return err
		}
	}
	return nil
}

func (d *Draft) writeTo(temp *os.File) error {
	data, err := d.Encode(d.Text)
	if err != nil {
		return err
	}
	mode := fs.FileMode(privateFile)
	if info, err := os.Stat(d.Path); err == nil {
		mode = info.Mode().Perm()
		if owner, ok := info.Sys().(*syscall.Stat_t); ok {
			_ = temp.Chown(int(owner.Uid), int(owner.Gid)) // only root may give a file away
		}
	}
	_, err = temp.Write(data)
	if err = errors.Join(err, temp.Chmod(mode), temp.Sync()); err != nil {
		return err
	}
	now, err := readIfAny(d.Path, int64(len(d.original))+1)
	if err == nil && !bytes.Equal(now, d.original) {
		return errors.New("another program changed it meanwhile; try again")
	}
	return err
}

// follow resolves links, even to a file that does not exist yet.
func follow(path string) string {
	for range maxLinks {
		if dir, err := filepath.EvalSymlinks(filepath.Dir(path)); err == nil {
			path = filepath.Join(dir, filepath.Base(path))
		}
		target, err := os.Readlink(path)
		if err != nil {
			break
		}
		if !filepath.IsAbs(target) {
			target = filepath.Join(filepath.Dir(path), target)
		}
		path = target
	}
	return path
}

// Lock waits its turn among those who edit a file. It holds the file's directory, which it makes if
// need be, since saving replaces the file itself.
func Lock(ctx context.Context, path string) (unlock func(), err error) {
	name := filepath.Dir(follow(path))
	if err := os.MkdirAll(name, privateDir); err != nil {
		return nil, err
	}
	dir, err := os.Open(name)
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, lockPatience)
	defer cancel()
	for {
		err := syscall.Flock(int(dir.Fd()), syscall.LOCK_EX|syscall.LOCK_NB)
		if err == nil {
			return func() { _ = dir.Close() }, nil
		}
		if !errors.Is(err, syscall.EWOULDBLOCK) || ctx.Err() != nil {
			return nil, errors.Join(fmt.Errorf("cannot lock %s, which another command may be editing: %w", path, err), dir.Close())
		}
		time.Sleep(10 * time.Millisecond)
	}
}
