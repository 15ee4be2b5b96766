package local

import (
	"context"
	"database/sql"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/spiny-gateway/spiny/internal/test/fixture"
	"github.com/spiny-gateway/spiny/shared/codec"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/platform/platformtest"
)

const patience = time.Minute

var always platform.BlobCondition

func must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

func wantError(t *testing.T, got, want error) {
	t.Helper()
	if !errors.Is(got, want) {
		t.Fatalf("got error %v, want %v", got, want)
	}
}

func wantEqual[T any](t *testing.T, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Fatalf("(-want +got):\n%s", diff)
	}
}

// open turns polling off, so that a missed wake-up fails a test instead of slowing it.
func open(tb testing.TB, dir string) *Store {
	tb.Helper()
	s, err := Open(dir)
	must(tb, err)
	tb.Cleanup(func() { must(tb, s.Close()) })
	s.inbound.poll, s.turns.poll = time.Hour, time.Hour
	return s
}

func own(tb testing.TB, dir string) *Store {
	tb.Helper()
	s := open(tb, dir)
	must(tb, s.Own("a test"))
	return s
}

func key(sort string) platform.Key { return platform.Key{Partition: "p", Sort: sort} }

func countItems(t *testing.T, s *Store) (n int) {
	t.Helper()
	must(t, s.db.readers.QueryRowContext(t.Context(), "SELECT count(*) FROM items").Scan(&n))
	return n
}

func TestTheStoreStatesTheTraitsOfAMachine(t *testing.T) {
	wantEqual(t, *open(t, t.TempDir()).Platform().StatedTraits, platform.MachineTraits())
}

func TestTable(t *testing.T) {
	s := open(t, t.TempDir())
	platformtest.Table(t, func(*testing.T) platform.Table { return s.Platform().Table })
}

func TestQueue(t *testing.T) {
	t.Parallel()
	platformtest.Queue(t, func(t *testing.T) platform.Queue { return own(t, t.TempDir()).Platform().Turns })
}

func TestBlobs(t *testing.T) {
	t.Parallel()
	s := open(t, t.TempDir())
	platformtest.Blobs(t, func(*testing.T) platform.Blobs { return s.Platform().Blobs })
}

func TestStateIsPrivateAndStaysInItsDirectory(t *testing.T) {
	t.Parallel()
	parent := t.TempDir()
	dir := filepath.Join(parent, "a b?mode=ro#c%41 é", "spiny")
	p := own(t, dir).Platform()
	must(t, p.Table.Write(t.Context(), platform.Put(key("a"), nil)))
	_, err := p.Blobs.Put(t.Context(), "sessions/a.jsonl", []byte("{}\n"), always)
	must(t, err)

	modes := map[string]fs.FileMode{}
	must(t, filepath.Walk(parent, func(path string, info fs.FileInfo, err error) error {
		if err == nil && path != parent {
			name, _ := filepath.Rel(dir, path)
			modes[name] = info.Mode().Perm()
		}
		return err
	}))
	wantEqual(t, modes, map[string]fs.FileMode{
		"..": 0o700, ".": 0o700, "blobs": 0o700, "blobs/sessions": 0o700, "blobs/sessions/a.jsonl": 0o600,
		"state.db": 0o600, "state.db-wal": 0o600, "state.db-shm": 0o600, "state.db-commits": 0o600,
		"format": 0o600, "owner.lock": 0o600, "doorbell": 0o600,
	})
	wantFile(t, filepath.Join(dir, "blobs/sessions/a.jsonl"), "{}\n")
}

func TestOpenRaisesAnEarlierFormat(t *testing.T) {
	t.Parallel()
	for _, g := range fixture.All(t) {
		dir := t.TempDir()
		must(t, os.CopyFS(dir, os.DirFS(filepath.Join(g.State(), "spiny"))))
		s := open(t, dir)
		wantFile(t, filepath.Join(dir, formatFile), strconv.Itoa(codec.Version)+"\n")
		var version int
		must(t, s.db.readers.QueryRowContext(t.Context(), "PRAGMA user_version").Scan(&version))
		wantEqual(t, version, codec.Version)
	}
}

func TestOpenRefusesWhatItCannotRead(t *testing.T) {
	t.Parallel()
	newer, damaged := t.TempDir(), t.TempDir()
	db, err := sql.Open("sqlite", filepath.Join(newer, "state.db"))
	must(t, err)
	_, err = db.ExecContext(t.Context(), "PRAGMA user_version = "+strconv.Itoa(codec.Version+1))
	must(t, errors.Join(err, db.Close()))
	junk := filepath.Join(damaged, "state.db")
	writeFile(t, junk, strings.Repeat("junk", 100))

	for dir, want := range map[string]string{newer: "newer Spiny; upgrade", damaged: "not a database", junk: "is a file"} {
		if _, err := Open(dir); err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), dir) {
			t.Errorf("got error %v, want one with %q and %q", err, dir, want)
		}
	}
	wantFile(t, junk, strings.Repeat("junk", 100))
}

func TestOneOwnerAtATime(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	first, second := own(t, dir), open(t, dir)
	owned, _ := errors.AsType[*OwnedError](second.Own("another test"))
	wantEqual(t, owned, &OwnedError{PID: os.Getpid(), Purpose: "a test", Dir: dir})
	wantEqual(t, second.Platform().Epoch, "")
	_, err := second.turns.Receive(t.Context(), time.Hour)
	wantError(t, err, errNotOwner)

	must(t, first.Close())
	must(t, second.Own("another test"))
	if a, b := first.Platform().Epoch, second.Platform().Epoch; a == "" || b == "" || a == b {
		t.Errorf("epochs are %q and %q, want two different ones", a, b)
	}
}

func TestCloseEndsReceiversAndRefusesWork(t *testing.T) {
	t.Parallel()
	s := own(t, t.TempDir())
	a, b := receiveLater(t, s.turns), receiveLater(t, s.turns)
	must(t, s.Close())
	wantError(t, (<-a).err, errClosed)
	wantError(t, (<-b).err, errClosed)
	wantError(t, s.Platform().Table.Write(t.Context(), platform.Put(key("a"), nil)), errClosed)
	wantError(t, s.Own("too late"), errClosed)
}

func TestCancelledWritesSayWhatHappened(t *testing.T) {
	t.Parallel()
	table := open(t, t.TempDir()).Platform().Table
	var writers sync.WaitGroup
	for i := range 200 {
		writers.Go(func() {
			ctx, cancel := context.WithTimeout(t.Context(), time.Duration(i)*20*time.Microsecond)
			defer cancel()
			k := key(strconv.Itoa(i))
			err := table.Write(ctx, platform.Put(k, nil))
			if _, found := table.Get(t.Context(), k); (err == nil) != (found == nil) {
				t.Errorf("Write gave %v, but Get %v", err, found)
			}
		})
	}
	writers.Wait()
}

func TestOnlyBookkeepingSkipsTheSync(t *testing.T) {
	t.Parallel()
	w := open(t, t.TempDir()).db
	const normal, full = 1, 2
	level := func(batch ...durability) (level int) {
		var requests []*request
		for _, d := range batch {
			requests = append(requests, &request{durability: d, apply: func(c *connection) error {
				return c.conn.QueryRowContext(t.Context(), "PRAGMA synchronous").Scan(&level)
			}})
		}
		must(t, w.commit(requests))
		return level
	}
	got := []int{level(outlivesPowerCut), level(outlivesProcess), level(outlivesProcess, outlivesPowerCut)}
	wantEqual(t, got, []int{full, normal, full})
}

func TestSweep(t *testing.T) {
	t.Parallel()
	dir, workspace := t.TempDir(), t.TempDir()
	s := open(t, dir)
	p := s.Platform()
	must(t, s.Sweep(t.Context()))
	for batch := range 2*sweepBatch/platform.MaxWrites + 1 {
		writes := make([]platform.Write, platform.MaxWrites)
		for i := range writes {
			writes[i] = platform.Put(key(strconv.Itoa(batch*len(writes)+i)), nil).Until(time.Now().Add(-time.Minute))
		}
		must(t, p.Table.Write(t.Context(), writes...))
	}
	must(t, p.Table.Write(t.Context(), platform.Put(key("a"), nil), platform.Put(key("b"), nil).Until(time.Now().Add(time.Hour))))

	stores := map[string]platform.Blobs{filepath.Join(dir, "blobs"): p.Blobs, workspace: p.Workspace("main", workspace)}
	old := time.Now().Add(-2 * temporaryLifetime)
	for root, b := range stores {
		put(t, b, "sub/old", "")
		writeFile(t, filepath.Join(root, "sub", temporaryPrefix+"fresh"), "")
		writeFile(t, filepath.Join(root, "sub", temporaryPrefix+"stale"), "")
		must(t, os.Chtimes(filepath.Join(root, "sub", temporaryPrefix+"stale"), old, old))
		must(t, os.Chtimes(filepath.Join(root, "sub/old"), old, old))
		wantKeys(t, b, "", "sub/old")
	}
	must(t, s.Sweep(t.Context()))
	wantEqual(t, countItems(t, s), 2)
	for root := range stores {
		wantEntries(t, filepath.Join(root, "sub"), temporaryPrefix+"fresh", "old")
	}
}

func TestWhatACrashLeftIsHiddenUntilASweepFindsItStale(t *testing.T) {
	t.Parallel()
	dir, workspace := t.TempDir(), t.TempDir()
	s := open(t, dir)
	p := s.Platform()
	put(t, p.Workspace("main", workspace), "note", "")
	left := []string{filepath.Join(dir, temporaryPrefix+"x"), filepath.Join(workspace, temporaryPrefix+"x")}
	for _, name := range left {
		writeFile(t, name, "half of it")
	}
	must(t, s.Sweep(t.Context())) // too early: they may have writers
	entries, err := p.Host.ReadDir(workspace)
	if err != nil || len(entries) != 1 || entries[0].Name() != "note" {
		t.Errorf("the workspace shows %v, %v", entries, err)
	}

	old := time.Now().Add(-2 * temporaryLifetime)
	for _, name := range left {
		must(t, os.Chtimes(name, old, old))
	}
	must(t, s.Sweep(t.Context()))
	for _, name := range left {
		_, err := os.Stat(name)
		wantError(t, err, fs.ErrNotExist)
	}
}

func TestSweepPassesOverADirectoryThatBecameAPipe(t *testing.T) {
	t.Parallel()
	s, workspace := open(t, t.TempDir()), t.TempDir()
	put(t, s.Platform().Workspace("main", workspace), "notes/one", "")
	must(t, os.RemoveAll(filepath.Join(workspace, "notes")))
	must(t, syscall.Mkfifo(filepath.Join(workspace, "notes"), fileMode))
	must(t, s.Sweep(t.Context()))
}
