// Package sqlitefile reads what is left of a damaged SQLite database, page by page. SQLite itself reaches a
// row only through its tree, so one bad page near a root hides thousands of sound ones from it, and its own
// recovery extension is not part of the Go port. The format is described at sqlite.org/fileformat2.html.
package sqlitefile

import (
	"encoding/binary"
	"errors"
	"io"
	"io/fs"
	"iter"
	"maps"
	"os"
	"slices"
)

// pageSize is SQLite's default. It is not read from the header, which may be the page that is lost.
const pageSize = 4096

// The kinds of page in a tree.
const (
	indexInterior = 0x02
	tableInterior = 0x05
	indexLeaf     = 0x0a
	tableLeaf     = 0x0d
)

// File is a database with its write-ahead log. It never writes to either.
type File struct {
	main, log io.ReaderAt
	mainPages uint32
	// logged says where in the log the newest version of a page is.
	logged  map[uint32]int64
	closers []io.Closer
	// err is the first failure to read, as opposed to nonsense that was read.
	err error
}

// Open opens the database at path. A file that is missing counts as empty.
func Open(path string) (*File, error) {
	var (
		parts   [2]*io.SectionReader
		closers []io.Closer
	)
	for i, name := range []string{path, path + "-wal"} {
		parts[i] = io.NewSectionReader(nil, 0, 0)
		info, err := os.Stat(name)
		if errors.Is(err, fs.ErrNotExist) {
			continue
		}
		var file *os.File
		if err == nil {
			file, err = os.Open(name)
		}
		if err != nil {
			return nil, errors.Join(err, (&File{closers: closers}).Close())
		}
		parts[i], closers = io.NewSectionReader(file, 0, info.Size()), append(closers, file)
	}
	f := newFile(parts[0], parts[1])
	f.closers = closers
	return f, nil
}

func newFile(main, log *io.SectionReader) *File {
	f := &File{main: main, log: log, mainPages: uint32((main.Size() + pageSize - 1) / pageSize)}
	f.logged = f.readLog(log.Size())
	return f
}

// Close closes the files.
func (f *File) Close() (err error) {
	for _, c := range f.closers {
		err = errors.Join(err, c.Close())
	}
	return err
}

// Err returns the first error with which the disk refused a read. That page counted as damaged.
func (f *File) Err() error { return f.err }

// Record is a row of a table, or an entry of an index.
type Record struct {
	// Values holds nil, int64, string or []byte for each column. A floating-point number reads as nil.
	Values []any
	// RowID is set for a row of a table.
	RowID   int64
	InIndex bool
	// Doubtful is set if the record may have been deleted: its page belongs to no tree, and the list of
	// free pages is damaged.
	Doubtful bool
}

// Records returns every record that can be read, except the schema's. The trees' roots are among the
// first roots pages.
func (f *File) Records(roots uint32) iter.Seq[Record] {
	return func(yield func(Record) bool) {
		free, whole := f.freePages()
		var attached map[uint32]bool
		if !whole {
			attached = f.attachedPages(roots)
		}
		for number := range f.pages() {
			if number == 1 || free[number] {
				continue
			}
			page := f.page(number)
			for cell := range cells(page) {
				r, ok := f.record(page[0], cell)
				if r.Doubtful = !whole && !attached[number]; ok && !yield(r) {
					return
				}
			}
		}
	}
}

// pages returns the numbers of the pages that either file has, in order.
func (f *File) pages() iter.Seq[uint32] {
	return func(yield func(uint32) bool) {
		for n := range f.mainPages {
			if !yield(n + 1) {
				return
			}
		}
		for _, n := range slices.Sorted(maps.Keys(f.logged)) {
			if n > f.mainPages && !yield(n) {
				return
			}
		}
	}
}

func (f *File) pageCount() int { return int(f.mainPages) + len(f.logged) }

// page returns zeros for what is missing.
func (f *File) page(number uint32) []byte {
	if at, ok := f.logged[number]; ok {
		return f.read(f.log, at, pageSize)
	}
	if number == 0 || number > f.mainPages {
		return make([]byte, pageSize)
	}
	return f.read(f.main, int64(number-1)*pageSize, pageSize)
}

func (f *File) read(from io.ReaderAt, at int64, size int) []byte {
	data := make([]byte, size)
	if _, err := from.ReadAt(data, at); err != nil && !errors.Is(err, io.EOF) && f.err == nil {
		f.err = err
	}
	return data
}

// freePages returns the pages whose content was deleted, and whether those are all.
func (f *File) freePages() (free map[uint32]bool, whole bool) {
	const magic, firstTrunkAt, countAt = "SQLite format 3\x00", 32, 36
	header := f.page(1)
	if string(header[:len(magic)]) != magic {
		return nil, false
	}
	free = map[uint32]bool{}
	for trunk := binary.BigEndian.Uint32(header[firstTrunkAt:]); trunk != 0 && !free[trunk]; {
		page := f.page(trunk)
		free[trunk] = true
		leaves := binary.BigEndian.Uint32(page[4:])
		if leaves > pageSize/4-2 {
			return nil, false
		}
		for i := range leaves {
			free[binary.BigEndian.Uint32(page[8+4*i:])] = true
		}
		trunk = binary.BigEndian.Uint32(page)
	}
	if len(free) != int(binary.BigEndian.Uint32(header[countAt:])) {
		return nil, false
	}
	return free, true
}

// attachedPages returns the pages that can be reached from the roots.
func (f *File) attachedPages(roots uint32) map[uint32]bool {
	attached := map[uint32]bool{}
	var todo []uint32
	for n := uint32(2); n <= roots; n++ {
		todo = append(todo, n)
	}
	for len(todo) > 0 {
		number := todo[len(todo)-1]
		if todo = todo[:len(todo)-1]; attached[number] {
			continue
		}
		attached[number] = true
		if page := f.page(number); page[0] == tableInterior || page[0] == indexInterior {
			todo = append(todo, binary.BigEndian.Uint32(page[8:]))
			for cell := range cells(page) {
				todo = append(todo, binary.BigEndian.Uint32(cell))
			}
		}
	}
	return attached
}
