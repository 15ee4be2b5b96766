package local

import (
	"bytes"
	"cmp"
	"context"
	"database/sql"
	"errors"
	"slices"
	"strings"
	"syscall"

	"github.com/spiny-gateway/spiny/internal/sqlitefile"
	"github.com/spiny-gateway/spiny/shared/platform"
)

// rootPages is how many pages a database of format 1 begins with: the schema's, and the root of each
// table and index.
const rootPages = 10

// layout describes a table's rows as they lie on a page, where nothing names their table.
type layout struct {
	// shape has a letter for each column before the checksum: t for text, i for an integer, b for a
	// blob, and - for the row's id. A capital one may be null.
	shape  string
	insert string
	// checksum is given values of that shape.
	checksum func(v []any) int64
}

func messageLayout(shape, insert string, queueAt int) layout {
	return layout{shape, insert, func(v []any) int64 {
		return messageChecksum(v[queueAt].(string), v[queueAt+1].(string), v[len(shape)-1].([]byte))
	}}
}

var (
	itemLayout = layout{"tttIB", `INSERT OR IGNORE INTO items VALUES (?, ?, ?, ?, ?, ?)`, func(v []any) int64 {
		value, _ := v[4].([]byte)
		return itemChecksum(v[0].(string), v[1].(string), v[2].(string), value)
	}}
	layouts = []layout{
		itemLayout,
		messageLayout("-ttiib", `INSERT OR IGNORE INTO messages VALUES (?, ?, ?, ?, ?, ?, ?)`, 1),
		messageLayout("-ttib", `INSERT OR IGNORE INTO dead_letters VALUES (?, ?, ?, ?, ?, ?)`, 1),
		messageLayout("tittb", `INSERT OR IGNORE INTO timers VALUES (?, ?, ?, ?, ?, ?)`, 2),
	}
)

// keyShape is that of an entry in the index of items: the two parts of a key, and its row's id.
const keyShape = "tti"

// A dead letter keeps its message's id, so no later message may get it.
const skipUsedIDs = `DELETE FROM sqlite_sequence;
	INSERT INTO sqlite_sequence SELECT 'messages', coalesce(max(id), 0) FROM (SELECT id FROM messages UNION ALL SELECT id FROM dead_letters)`

// recoverRows copies the sound rows of the damaged database at path, in one transaction.
func (d *database) recoverRows(ctx context.Context, path string, result *Salvaged) error {
	file, err := sqlitefile.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	return d.write(ctx, outlivesPowerCut, func(c *connection) error {
		var named []platform.Key
		for r := range file.Records(rootPages) {
			if key, ok := keyOf(r); ok {
				named = append(named, key)
			}
			if err := cmp.Or(ctx.Err(), recoverRow(c, r)); err != nil {
				return err
			}
		}
		// A bad sector costs its page. Any other failure to read may pass, so it is no reason to lose rows.
		if err := file.Err(); err != nil && !errors.Is(err, syscall.EIO) {
			return err
		}
		if _, err := c.conn.ExecContext(ctx, skipUsedIDs); err != nil {
			return err
		}
		if result.Lost, err = absent(c, named); err != nil {
			return err
		}
		return c.scan(`SELECT count(*) FROM (`+selectEveryMessage+`)`, nil, &result.Messages)
	})
}

// keyOf returns the key of an item's row, sound or not, or of its entry in the index.
func keyOf(r sqlitefile.Record) (key platform.Key, ok bool) {
	if hasKey := r.InIndex && fits(r.Values, keyShape) || itemLayout.describes(r); r.Doubtful || !hasKey {
		return key, false
	}
	key = platform.Key{Partition: r.Values[0].(string), Sort: r.Values[1].(string)}
	return key, key.Validate() == nil && !strings.ContainsRune(key.Partition+key.Sort, 0)
}

func recoverRow(c *connection, r sqlitefile.Record) error {
	i := slices.IndexFunc(layouts, func(l layout) bool { return l.describes(r) })
	if i < 0 {
		return nil
	}
	l := layouts[i]
	columns, sum := len(l.shape), l.checksum(r.Values)
	if len(r.Values) > columns && r.Values[columns] != nil {
		// Even a doubtful one is in use, since pages are zeroed when they are freed.
		if r.Values[columns] != any(sum) {
			return nil
		}
	} else if value, _ := r.Values[columns-1].([]byte); r.Doubtful || bytes.IndexByte(value, 0) >= 0 {
		return nil // Format 1 left deleted rows on its free pages, and stored only JSON, which has no zeros.
	}
	row := append(slices.Clone(r.Values[:columns]), sum)
	if l.shape[0] == '-' {
		row[0] = r.RowID
	}
	return c.exec(l.insert, row...)
}

// describes allows for a row that was written before its table had checksums.
func (l layout) describes(r sqlitefile.Record) bool {
	return !r.InIndex && (fits(r.Values, l.shape) || fits(r.Values, l.shape+"I"))
}

func fits(values []any, shape string) bool {
	if len(values) != len(shape) {
		return false
	}
	for i, v := range values {
		allowed := "-IB"
		switch v.(type) {
		case string:
			allowed = "t"
		case int64:
			allowed = "iI"
		case []byte:
			allowed = "bB"
		}
		if strings.IndexByte(allowed, shape[i]) < 0 {
			return false
		}
	}
	return true
}

// absent returns those of the keys that have no item, in order.
func absent(c *connection, keys []platform.Key) (lost []platform.Key, err error) {
	slices.SortFunc(keys, func(a, b platform.Key) int {
		return cmp.Or(cmp.Compare(a.Partition, b.Partition), cmp.Compare(a.Sort, b.Sort))
	})
	for _, key := range slices.Compact(keys) {
		var id sql.NullInt64
		if err := c.scan(`SELECT rowid FROM items WHERE part = ? AND sort = ?`, []any{key.Partition, key.Sort}, &id); err != nil {
			return nil, err
		}
		if !id.Valid {
			lost = append(lost, key)
		}
	}
	return lost, nil
}
