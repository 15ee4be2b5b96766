package local

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/spiny-gateway/spiny/shared/codec"
	"github.com/spiny-gateway/spiny/shared/platform"
)

// formatFile holds the newest format that was written anywhere in the directory. It is a file of its
// own, because even reading a database that was not closed makes SQLite change it.
const formatFile = "format"

// CheckFormat returns [codec.ErrNewer] if a later release has written to dir. It changes nothing.
func CheckFormat(dir string) error {
	_, _, err := readFormat(dir)
	return err
}

// readFormat returns zero for a directory that has no format yet.
func readFormat(dir string) (int, platform.ETag, error) {
	path := filepath.Join(dir, formatFile)
	text, err := os.ReadFile(path) //nolint:gosec // The operator chooses the state directory.
	if missing(err) {
		return 0, "", nil
	} else if err != nil {
		return 0, "", err
	}
	format, err := strconv.Atoi(strings.Trim(string(text), "\uFEFF \t\r\n"))
	if err != nil {
		return 0, "", errors.New(path + " should hold the number of the state's format; restore it from a copy")
	}
	if err := codec.Check(format); err != nil {
		return 0, "", fmt.Errorf("the state in %s: %w", dir, err)
	}
	return format, etagOf(text), nil
}

// raiseFormat refuses a directory that an earlier release still owns, since the two would write
// rows that the other takes for damage.
func (s *Store) raiseFormat() error {
	format, _, err := readFormat(s.dir)
	if err == nil && format != 0 && format != codec.Version {
		err = s.exclusively(s.checkNoEarlierOwner)
	}
	if err != nil || format == codec.Version {
		return err
	}
	return markFormat(s.dir)
}

func (s *Store) checkNoEarlierOwner() error {
	// Another process of this release may have raised the format meanwhile, and be the owner.
	if format, _, err := readFormat(s.dir); err != nil || format == codec.Version {
		return err
	}
	lock, err := os.OpenFile(filepath.Join(s.dir, ownerFile), os.O_RDWR|os.O_CREATE, fileMode)
	if err != nil {
		return fmt.Errorf("open the state in %s: %w", s.dir, err)
	}
	defer lock.Close()
	if err := s.claim(lock, "an upgrade"); err != nil {
		return fmt.Errorf("the state cannot be upgraded while an earlier Spiny runs: %w", err)
	}
	unlock(lock)
	return nil
}

// markFormat shuts earlier releases out. It comes before anything else is written.
func markFormat(dir string) error {
	format, tag, err := readFormat(dir)
	if err != nil || format == codec.Version {
		return err
	}
	_, err = blobs{dir: dir}.Put(context.Background(), formatFile, fmt.Appendln(nil, codec.Version), platform.IfMatch(tag))
	if errors.Is(err, platform.ErrConflict) {
		return markFormat(dir)
	} else if err != nil {
		return fmt.Errorf("open the state in %s: %w", dir, err)
	}
	return nil
}
