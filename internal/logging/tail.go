package logging

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"os"
	"slices"
	"strings"
)

// Tail reads a [File] while another process writes, rotates or reopens it. It yields whole lines only.
type Tail struct {
	path   string
	file   *os.File
	offset int64
}

// NewTail returns a reader of the log at path, which need not exist yet.
func NewTail(path string) *Tail { return &Tail{path: path} }

// Last returns the last n lines, reaching into the predecessor if need be. Call it once, before [Tail.Next].
func (t *Tail) Last(n int) ([]string, error) {
	lines, err := t.seekLast(n)
	if err != nil || len(lines) == n {
		return lines, err
	}
	older := NewTail(previous(t.path))
	defer older.Close()
	before, err := older.seekLast(n - len(lines))
	if sameFile(older.file, t.file) { // rotated just now
		return lines, err
	}
	return append(before, lines...), err
}

func (t *Tail) seekLast(n int) ([]string, error) {
	var err error
	if t.file, err = openIfAny(t.path); t.file == nil {
		return nil, err
	}
	info, err := t.file.Stat()
	if err != nil {
		return nil, err
	}
	for window := int64(64 << 10); ; window *= 4 {
		start := max(0, info.Size()-window)
		t.offset = start
		lines, err := t.drain()
		if err != nil || start == 0 || len(lines) > n { // the first may be part of a line
			return lines[max(0, len(lines)-n):], err
		}
	}
}

// Next returns the lines written since the last call. Some are lost only if the log is rotated
// three times in between.
func (t *Tail) Next() ([]string, error) {
	current, err := openIfAny(t.path)
	if err != nil {
		return nil, err
	}
	// Only now is a file that has been replaced known to be complete.
	lines, err := t.drain()
	if current == nil {
		return lines, err
	}
	if err != nil || sameFile(current, t.file) {
		return lines, errors.Join(err, current.Close())
	}
	between := NewTail(previous(t.path))
	defer between.Close()
	var skipped []string
	if between.file, err = openIfAny(between.path); t.file != nil && !sameFile(between.file, t.file) && !sameFile(between.file, current) && newer(between.file, t.file) {
		skipped, err = between.drain()
	}
	t.Close()
	t.file, t.offset = current, 0
	fresh, freshErr := t.drain()
	return slices.Concat(lines, skipped, fresh), errors.Join(err, freshErr)
}

func (t *Tail) drain() ([]string, error) {
	if t.file == nil {
		return nil, nil
	}
	info, err := t.file.Stat()
	if err != nil {
		return nil, err
	}
	if info.Size() < t.offset { // emptied by hand
		t.offset = 0
	}
	data, err := io.ReadAll(io.NewSectionReader(t.file, t.offset, info.Size()-t.offset))
	end := bytes.LastIndexByte(data, '\n')
	if end < 0 {
		return nil, err
	}
	t.offset += int64(end + 1)
	return strings.Split(string(data[:end]), "\n"), err
}

// Close releases the file.
func (t *Tail) Close() {
	_ = t.file.Close() // it was only read, and may be nil
}

func openIfAny(path string) (*os.File, error) {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return nil, errors.New(path + " is not a regular file")
	}
	file, err := os.Open(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil //nolint:nilnil // a log that is yet to be written is no failure
	}
	return file, err
}

func sameFile(a, b *os.File) bool { return compare(a, b, os.SameFile) }

func newer(a, b *os.File) bool {
	return compare(a, b, func(a, b fs.FileInfo) bool { return !a.ModTime().Before(b.ModTime()) })
}

func compare(a, b *os.File, holds func(a, b fs.FileInfo) bool) bool {
	infoA, errA := a.Stat()
	infoB, errB := b.Stat()
	return errA == nil && errB == nil && holds(infoA, infoB)
}
