package sqlitefile

import (
	"bytes"
	"database/sql"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	_ "modernc.org/sqlite"
)

const sampleRoots = 3

func must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

// sample has SQLite write a database with deep values, a wide index, free pages and a log, and returns
// the two files with the rows that SQLite itself reads from them.
func sample(tb testing.TB, rows int) (main, log []byte, want map[int64][]any) {
	tb.Helper()
	path := filepath.Join(tb.TempDir(), "sample.db")
	db, err := sql.Open("sqlite", path+"?_pragma=journal_mode(WAL)&_pragma=synchronous(OFF)")
	must(tb, err)
	defer db.Close()
	exec := func(statement string, args ...any) {
		_, err := db.ExecContext(tb.Context(), statement, args...)
		must(tb, err)
	}
	exec("CREATE TABLE t (name TEXT UNIQUE, n INTEGER, data BLOB)")
	for i := range rows {
		if i == rows*3/4 {
			exec("DELETE FROM t WHERE rowid BETWEEN ? AND ?", rows/4, rows/2)
			exec("PRAGMA wal_checkpoint(TRUNCATE)")
		}
		exec("INSERT INTO t VALUES (?, ?, ?)", strings.Repeat("é", i*7), int64(1-i%2*2)<<(i%62), bytes.Repeat([]byte{byte(i)}, 1+i*i*37%9000))
	}
	found, err := db.QueryContext(tb.Context(), "SELECT rowid, name, n, data FROM t")
	must(tb, err)
	defer found.Close()
	for want = map[int64][]any{}; found.Next(); {
		var id int64
		row := make([]any, 3)
		must(tb, found.Scan(&id, &row[0], &row[1], &row[2]))
		want[id] = row
	}
	must(tb, found.Err())
	main, err = os.ReadFile(path)
	must(tb, err)
	log, err = os.ReadFile(path + "-wal")
	must(tb, err)
	return main, log, want
}

func readAll(main, log []byte) (rows map[int64][]any, entries int) {
	section := func(data []byte) *io.SectionReader {
		return io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data)))
	}
	rows = map[int64][]any{}
	for r := range newFile(section(main), section(log)).Records(sampleRoots) {
		if r.InIndex {
			entries++
		} else if !r.Doubtful {
			rows[r.RowID] = r.Values
		}
	}
	return rows, entries
}

func TestReadsWhatSQLiteReads(t *testing.T) {
	main, log, want := sample(t, 120)
	got, entries := readAll(main, log)
	if !cmp.Equal(want, got) || entries != len(want) {
		t.Errorf("read %d rows and %d entries of the index, want %d with the same values", len(got), entries, len(want))
	}
}

func TestALostPageCostsFewRowsAndRevivesNone(t *testing.T) {
	main, log, want := sample(t, 120)
	for at := 0; at < len(main); at += pageSize {
		damaged := slices.Clone(main)
		clear(damaged[at : at+pageSize])
		got, _ := readAll(damaged, log)
		for id := range got {
			if want[id] == nil {
				t.Errorf("without page %d, the deleted row %d is back", at/pageSize+1, id)
			}
		}
		if len(got) < len(want)-8 {
			t.Errorf("without page %d, only %d of %d rows are read", at/pageSize+1, len(got), len(want))
		}
	}
}

func TestTheLogIsReadPastItsDamage(t *testing.T) {
	main, log, want := sample(t, 120)
	clear(log[:pageSize])
	if got, _ := readAll(main, log); !cmp.Equal(want[120], got[120]) {
		t.Errorf("the newest row is lost; %d of %d were read", len(got), len(want))
	}
}

// FuzzRecords writes over one place of a sound database, since random bytes seldom make a page.
func FuzzRecords(f *testing.F) {
	main, log, _ := sample(f, 24)
	f.Add(uint32(pageSize), []byte{tableInterior, 0, 0, 0xff, 0xff})
	f.Add(uint32(2*pageSize+8), []byte{0x0f, 0xfc})
	f.Add(uint32(32), []byte{0, 0, 0, 2})
	f.Add(uint32(4*pageSize-9), bytes.Repeat([]byte{0xff}, 9))
	f.Fuzz(func(t *testing.T, at uint32, junk []byte) {
		damaged := slices.Concat(main, log)
		copy(damaged[int(at)%len(damaged):], junk)
		if rows, _ := readAll(damaged[:len(main)], damaged[len(main):]); len(junk) < 100 && len(rows) > 24+len(junk) {
			t.Errorf("%d rows came of 24", len(rows))
		}
	})
}
