package local

import (
	"context"
	"database/sql"
	"fmt"
	"time"

	"github.com/spiny-gateway/spiny/shared/platform"
)

const (
	live        = ` AND (expires IS NULL OR expires > ?)`
	selectItems = selectEveryItem + ` WHERE `
	selectItem  = selectItems + `part = ? AND sort = ?` + live
	selectRange = selectItems + `part = ? AND sort >= ? AND sort < ?` + live + ` ORDER BY sort`
	selectPage  = selectItems + `(part, sort) > (?, ?)` + live + ` ORDER BY part, sort`

	selectRevision = `SELECT revision FROM items WHERE part = ? AND sort = ?` + live
	upsertItem     = `INSERT INTO items (part, sort, revision, expires, value, checksum) VALUES (?, ?, ?, ?, ?, ?)
		ON CONFLICT DO UPDATE SET revision = excluded.revision, expires = excluded.expires, value = excluded.value, checksum = excluded.checksum`
	deleteItem    = `DELETE FROM items WHERE part = ? AND sort = ?`
	deleteExpired = `DELETE FROM items WHERE rowid IN (SELECT rowid FROM items WHERE expires <= ? LIMIT ?)`
)

// sweepBatch bounds how long a sweep keeps other writes waiting.
const sweepBatch = 256

type table struct{ db *database }

func (t table) Get(ctx context.Context, key platform.Key) (platform.Item, error) {
	if err := key.Validate(); err != nil {
		return platform.Item{}, err
	}
	items, err := t.items(ctx, 1, selectItem, key.Partition, key.Sort, time.Now().Unix())
	if err != nil {
		return platform.Item{}, err
	}
	if len(items) == 0 {
		return platform.Item{}, platform.ErrNotFound
	}
	return items[0], nil
}

func (t table) Query(ctx context.Context, r platform.Range) ([]platform.Item, error) {
	for _, sort := range []string{"any", r.Prefix, r.After} {
		if err := (platform.Key{Partition: r.Partition, Sort: sort}).Validate(); sort != "" && err != nil {
			return nil, err
		}
	}
	// No UTF-8 has the byte FF in it, and nothing sorts between a key and that key with a NUL.
	query, from, below := selectRange, r.Prefix, r.Prefix+"\xff"
	if r.Descending {
		query = selectRange + " DESC"
	}
	if r.After != "" && r.Descending {
		below = min(below, r.After)
	} else if r.After != "" {
		from = max(from, r.After+"\x00")
	}
	return t.items(ctx, r.Limit, query, r.Partition, from, below, time.Now().Unix())
}

func (t table) Scan(ctx context.Context, from platform.Key, limit int) (platform.Page, error) {
	if err := platform.ValidateScan(limit); err != nil {
		return platform.Page{}, err
	}
	items, err := t.items(ctx, limit, selectPage, from.Partition, from.Sort, time.Now().Unix())
	if len(items) < limit {
		return platform.Page{Items: items}, err
	}
	return platform.Page{Items: items, Next: items[limit-1].Key}, nil
}

// items reads at most limit rows, or all of them if that is zero.
func (t table) items(ctx context.Context, limit int, query string, args ...any) ([]platform.Item, error) {
	var items []platform.Item
	err := t.db.read(ctx, query, args, func(rows *sql.Rows) (bool, error) {
		item, err := scanItem(rows)
		items = append(items, item)
		return len(items) != limit, err
	})
	if err != nil {
		return nil, fmt.Errorf("read from state.db: %w", err)
	}
	return items, nil
}

func scanItem(rows *sql.Rows) (item platform.Item, err error) {
	var expires, stored sql.NullInt64
	if err := rows.Scan(&item.Key.Partition, &item.Key.Sort, (*string)(&item.Revision), &expires, &item.Value, &stored); err != nil {
		return item, err
	}
	if expires.Valid {
		item.Expires = time.Unix(expires.Int64, 0)
	}
	return item, compareChecksum(stored, itemChecksum(item.Key.Partition, item.Key.Sort, string(item.Revision), item.Value))
}

func (t table) Write(ctx context.Context, writes ...platform.Write) error {
	return t.writeAnd(ctx, writes, nil)
}

// writeAnd is Write with more work, if any, in the same transaction. A conflict skips that too.
func (t table) writeAnd(ctx context.Context, writes []platform.Write, more func(*connection) error) error {
	if err := platform.ValidateWrites(writes); err != nil || len(writes) == 0 {
		return err
	}
	var conflict *platform.ConflictError
	err := t.db.write(ctx, outlivesPowerCut, func(c *connection) (err error) {
		if conflict, err = firstConflict(c, writes); err != nil || conflict != nil {
			return err
		}
		if err := applyWrites(c, writes); err != nil || more == nil {
			return err
		}
		return more(c)
	})
	if err == nil && conflict != nil {
		return conflict
	}
	return err
}

func firstConflict(c *connection, writes []platform.Write) (conflict *platform.ConflictError, err error) {
	now := time.Now().Unix()
	for _, w := range writes {
		if !w.Conditional {
			continue
		}
		var revision string
		if err = c.scan(selectRevision, []any{w.Key.Partition, w.Key.Sort, now}, &revision); err != nil {
			break
		}
		if platform.Revision(revision) != w.Expect {
			return &platform.ConflictError{Key: w.Key}, nil
		}
	}
	return nil, err
}

func applyWrites(c *connection, writes []platform.Write) error {
	for _, w := range writes {
		var err error
		switch w.Op {
		case platform.OpPut:
			expires := sql.NullInt64{Int64: w.Expires.Unix(), Valid: !w.Expires.IsZero()}
			sum := itemChecksum(w.Key.Partition, w.Key.Sort, string(w.Revision), w.Value)
			err = c.exec(upsertItem, w.Key.Partition, w.Key.Sort, string(w.Revision), expires, w.Value, sum)
		case platform.OpDelete:
			err = c.exec(deleteItem, w.Key.Partition, w.Key.Sort)
		case platform.OpCheck:
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (t table) sweep(ctx context.Context) error {
	now := time.Now().Unix()
	for {
		var removed int64
		err := t.db.write(ctx, outlivesProcess, func(c *connection) (err error) {
			removed, err = c.count(deleteExpired, now, sweepBatch)
			return err
		})
		if err != nil || removed < sweepBatch {
			return err
		}
	}
}
