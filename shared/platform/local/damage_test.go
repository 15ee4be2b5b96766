package local

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/shared/platform"
)

const (
	pageSize    = 4096
	sampleItems = 60
)

func sampleKey(i int) platform.Key { return key(fmt.Sprintf("%03d %s", i, strings.Repeat("k", 80))) }

// sampleValue spills over several pages now and then.
func sampleValue(i int) []byte {
	if i%20 == 0 {
		return bytes.Repeat([]byte{'a' + byte(i/20)}, 10_000)
	}
	return bytes.Repeat([]byte{'x'}, 200+i)
}

// fill gives a store trees of two levels, overflow pages, free pages, a message and a timer.
func fill(t *testing.T, s *Store) {
	t.Helper()
	p := s.Platform()
	var puts, deletes []platform.Write
	for i := range sampleItems {
		must(t, p.Table.Write(t.Context(), platform.Put(sampleKey(i), sampleValue(i))))
		revoked := key(fmt.Sprint("revoked ", i))
		puts, deletes = append(puts, platform.Put(revoked, sampleValue(1))), append(deletes, platform.Delete(revoked))
	}
	must(t, p.Table.Write(t.Context(), puts...))
	must(t, p.Table.Write(t.Context(), deletes...))
	must(t, p.Timers.Set(t.Context(), platform.Timer{Name: "later", Lane: platform.Chats, At: time.Now().Add(time.Hour), Group: "g", Body: []byte("timer")}))
	send(t, p.Inbound, "g", "waiting")
}

// survivors counts the sample's items, and requires that the store has no others and none that is changed.
func survivors(t *testing.T, s *Store) (n int) {
	t.Helper()
	must(t, s.Verify(t.Context()))
	for i := range sampleItems {
		if item, err := s.Platform().Table.Get(t.Context(), sampleKey(i)); !errors.Is(err, platform.ErrNotFound) {
			must(t, err)
			wantEqual(t, string(item.Value), string(sampleValue(i)))
			n++
		}
	}
	wantEqual(t, countItems(t, s), n)
	return n
}

func noMending(context.Context, platform.Platform, []platform.Key) error { return nil }

func salvage(t *testing.T, dir string) (Salvaged, *Store) {
	t.Helper()
	salvaged, err := Salvage(t.Context(), dir, noMending)
	must(t, err)
	return salvaged, own(t, dir)
}

func readDatabase(t *testing.T, dir string) []byte {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(dir, databaseFile))
	must(t, err)
	return data
}

// killed returns a directory as a kill would leave it, with all of the sample in the log.
func killed(t *testing.T) string {
	t.Helper()
	from, to := t.TempDir(), t.TempDir()
	fill(t, open(t, from))
	must(t, os.CopyFS(to, os.DirFS(from)))
	return to
}

func overwrite(t *testing.T, dir, name string, at int, junk []byte) {
	t.Helper()
	f, err := os.OpenFile(filepath.Join(dir, name), os.O_WRONLY, 0)
	must(t, err)
	_, err = f.WriteAt(junk, int64(at))
	must(t, errors.Join(err, f.Close()))
}

// diagnose returns what opening and verifying a directory finds.
func diagnose(t *testing.T, dir string) error {
	t.Helper()
	s, err := Open(dir)
	if err != nil {
		return err
	}
	defer func() { must(t, s.Close()) }()
	return s.Verify(t.Context())
}

func TestDamageToAnyPageIsFoundAndCostsLittle(t *testing.T) {
	t.Parallel()
	sound := t.TempDir()
	s := open(t, sound)
	fill(t, s)
	must(t, s.Close())
	noise := make([]byte, pageSize)
	_, _ = rand.NewChaCha8([32]byte{}).Read(noise)
	pages := len(readDatabase(t, sound)) / pageSize
	for page := range pages {
		for name, junk := range map[string][]byte{"zeros": make([]byte, pageSize), "noise": noise, "one sector": noise[:512]} {
			t.Run(fmt.Sprintf("page %d of %d/%s", page+1, pages, name), func(t *testing.T) {
				dir := t.TempDir()
				must(t, os.CopyFS(dir, os.DirFS(sound)))
				overwrite(t, dir, databaseFile, (page+1)*pageSize-len(junk), junk)
				damaged := readDatabase(t, dir)
				err := diagnose(t, dir)
				if err == nil { // It hit nothing that is in use.
					s := own(t, dir)
					wantEqual(t, survivors(t, s), sampleItems)
					wantMessage(t, s.inbound, "waiting", 1)
					return
				}
				wantError(t, err, platform.ErrDamaged)
				salvaged, s := salvage(t, dir)
				if saved := survivors(t, s); saved+len(salvaged.Lost) != sampleItems || len(salvaged.Lost) > 15 || salvaged.Messages == 0 {
					t.Errorf("%d items and %d messages were saved, and %d items named as lost", saved, salvaged.Messages, len(salvaged.Lost))
				}
				if !bytes.Equal(readDatabase(t, salvaged.Folder), damaged) {
					t.Error("the damaged file was changed")
				}
			})
		}
	}
}

func TestFilesThatAreLostBeforeAStartAreNamed(t *testing.T) {
	t.Parallel()
	remove := func(names ...string) func(*testing.T, string) {
		return func(t *testing.T, dir string) {
			for _, name := range names {
				must(t, os.Remove(filepath.Join(dir, name)))
			}
		}
	}
	cut := func(name string, size int64) func(*testing.T, string) {
		return func(t *testing.T, dir string) { must(t, os.Truncate(filepath.Join(dir, name), size)) }
	}
	zero := func(at int) func(*testing.T, string) {
		return func(t *testing.T, dir string) { overwrite(t, dir, logFile, at, make([]byte, pageSize)) }
	}
	for name, c := range map[string]struct {
		harm  func(*testing.T, string)
		cause string
		saved int
	}{
		"database deleted":      {remove(databaseFile), "it is missing", sampleItems},
		"database emptied":      {cut(databaseFile, 0), "it is empty", sampleItems},
		"all of it deleted":     {remove(databaseFile, logFile, indexFile), "it is missing", 0},
		"log deleted":           {remove(logFile), "state.db-wal, which holds", 0},
		"log and index deleted": {remove(logFile, indexFile), "it holds nothing", 0},
		"log cut":               {cut(logFile, 100*pageSize), "it lacks its last", 10},
		"log's header zeroed":   {zero(0), "it holds nothing", sampleItems},
		"log's middle zeroed":   {zero(40 * pageSize), "it lacks its last", sampleItems - 15},
	} {
		t.Run(name, func(t *testing.T) {
			dir := killed(t)
			c.harm(t, dir)
			log, _ := os.ReadFile(filepath.Join(dir, logFile))
			for range 2 { // To look does not make the damage go away.
				err := diagnose(t, dir)
				if wantError(t, err, platform.ErrDamaged); !strings.Contains(err.Error(), c.cause) {
					t.Errorf("got the error %q, want one with %q", err, c.cause)
				}
			}
			salvaged, s := salvage(t, dir)
			if saved := survivors(t, s); saved < c.saved {
				t.Errorf("%d items were saved, want at least %d", saved, c.saved)
			}
			if kept, _ := os.ReadFile(filepath.Join(salvaged.Folder, logFile)); !bytes.Equal(kept, log) {
				t.Error("the log was changed")
			}
		})
	}
}

func TestAKillAloneIsNoDamage(t *testing.T) {
	t.Parallel()
	for _, witness := range []string{"", "9999999999999999999 00000000\n", testimony(1)} {
		dir := killed(t)
		writeFile(t, filepath.Join(dir, witnessFile), witness)
		must(t, os.Remove(filepath.Join(dir, indexFile)))
		wantEqual(t, survivors(t, open(t, dir)), sampleItems)
	}
}

func TestAnOlderCopyOfTheDatabaseIsNoticed(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	must(t, open(t, dir).Close())
	older := readDatabase(t, dir)
	s := open(t, dir)
	send(t, s.inbound, "g", "acknowledged")
	must(t, s.Close())
	writeFile(t, filepath.Join(dir, databaseFile), string(older))
	wantError(t, diagnose(t, dir), platform.ErrDamaged)
}

func TestAWriterNoticesThatItsCommitsWereTakenBack(t *testing.T) {
	t.Parallel()
	s := open(t, t.TempDir())
	send(t, s.inbound, "g", "acknowledged")
	must(t, s.db.write(t.Context(), outlivesProcess, func(c *connection) error { return c.exec("UPDATE commits SET count = 0") }))
	wantError(t, s.inbound.Send(t.Context(), "g", []byte("refused")), platform.ErrDamaged)
}

func TestFilesThatAreTakenFromTheOwnerLoseNothing(t *testing.T) {
	t.Parallel()
	for _, names := range [][]string{{databaseFile}, {logFile}, {databaseFile, logFile, indexFile}} {
		dir := t.TempDir()
		s := own(t, dir)
		fill(t, s)
		for _, name := range names {
			must(t, os.Remove(filepath.Join(dir, name)))
		}
		wantError(t, diagnose(t, dir), platform.ErrDamaged)
		wantError(t, s.inbound.Send(t.Context(), "g", []byte("refused")), platform.ErrDamaged)
		wantError(t, s.Platform().Probe(t.Context()), platform.ErrDamaged)
		_, err := Salvage(t.Context(), dir, noMending)
		if _, owned := errors.AsType[*OwnedError](err); !owned {
			t.Errorf("a salvage beside the owner gave the error %v", err)
		}
		must(t, s.Close())
		_, s = salvage(t, dir)
		wantEqual(t, survivors(t, s), sampleItems)
		wantMessage(t, s.inbound, "waiting", 1)
	}
}

func TestDamageThatOneProcessMeetsStopsTheOthers(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	s := open(t, dir)
	fill(t, s)
	must(t, s.Close())
	last := bytes.LastIndex(readDatabase(t, dir), []byte("aaaa"))
	overwrite(t, dir, databaseFile, last, []byte("A"))

	gateway, command := own(t, dir), open(t, dir)
	send(t, gateway.inbound, "g", "taken before it was known")
	_, err := command.Platform().Table.Get(t.Context(), sampleKey(0))
	wantError(t, err, platform.ErrDamaged)
	wantError(t, gateway.inbound.Send(t.Context(), "g", []byte("refused")), platform.ErrOutage)
	must(t, gateway.Close())

	salvaged, s := salvage(t, dir)
	wantEqual(t, salvaged.Lost, []platform.Key{sampleKey(0)})
	wantEqual(t, salvaged.Messages, 3)
	// The command still has the old files open, and must leave the new ones alone.
	send(t, s.inbound, "g", "after")
	wantError(t, command.inbound.Send(t.Context(), "g", []byte("refused")), platform.ErrDamaged)
	must(t, command.Close())
	wantEqual(t, survivors(t, s), sampleItems-1)
}

func TestASalvageThatIsCutOffStartsAgain(t *testing.T) {
	t.Parallel()
	errKilled := errors.New("killed")
	move := func(t *testing.T, from, to, name string) {
		must(t, os.Rename(filepath.Join(from, name), filepath.Join(to, name)))
	}
	// Each takes the directory from where a failure of mending leaves it to where an earlier or later kill would.
	for name, shift := range map[string]func(t *testing.T, dir, folder string){
		"while mending": func(*testing.T, string, string) {},
		"between two moves": func(t *testing.T, dir, folder string) {
			must(t, os.Remove(filepath.Join(folder, causeFile)))
			move(t, folder, dir, logFile)
		},
		"with the new database in place": func(t *testing.T, dir, _ string) { move(t, filepath.Join(dir, workshop), dir, databaseFile) },
	} {
		t.Run(name, func(t *testing.T) {
			dir := killed(t)
			must(t, os.Truncate(filepath.Join(dir, databaseFile), 0))
			_, err := Salvage(t.Context(), dir, func(ctx context.Context, p platform.Platform, _ []platform.Key) error {
				return errors.Join(p.Table.Write(ctx, platform.Delete(sampleKey(1))), errKilled)
			})
			wantError(t, err, errKilled)
			folders, err := filepath.Glob(filepath.Join(dir, "damaged-*"))
			must(t, err)
			shift(t, dir, folders[0])
			wantError(t, diagnose(t, dir), platform.ErrDamaged)

			salvaged, s := salvage(t, dir)
			wantEqual(t, []string{salvaged.Folder}, folders)
			wantEqual(t, len(readDatabase(t, salvaged.Folder)), 0)
			wantEqual(t, survivors(t, s), sampleItems)
		})
	}
}

func TestASecondSalvageKeepsTheFilesOfTheFirst(t *testing.T) {
	t.Parallel()
	dir := killed(t)
	var folders []string
	for _, junk := range []string{"first", "second"} {
		writeFile(t, filepath.Join(dir, databaseFile), junk)
		salvaged, s := salvage(t, dir)
		must(t, s.Close())
		folders = append(folders, salvaged.Folder)
	}
	wantEqual(t, string(slices.Concat(readDatabase(t, folders[0]), readDatabase(t, folders[1]))), "firstsecond")
}
