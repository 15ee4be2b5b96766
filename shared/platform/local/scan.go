package local

import (
	"context"
	"database/sql"
	"fmt"
	"time"

	"github.com/spiny-gateway/spiny/shared/platform"
)

const selectPage = `SELECT part, sort, revision, expires, value FROM items WHERE (part, sort) > (?, ?)` + live + ` ORDER BY part, sort`

func (t table) Scan(ctx context.Context, from platform.Key, limit int) (platform.Page, error) {
	var page platform.Page
	if err := platform.ValidateScan(limit); err != nil {
		return page, err
	}
	err := t.db.read(ctx, selectPage, []any{from.Partition, from.Sort, time.Now().Unix()}, func(rows *sql.Rows) (bool, error) {
		var item platform.Item
		var expires sql.NullInt64
		if err := rows.Scan(&item.Key.Partition, &item.Key.Sort, (*string)(&item.Revision), &expires, &item.Value); err != nil {
			return false, err
		}
		if expires.Valid {
			item.Expires = time.Unix(expires.Int64, 0)
		}
		if page.Items = append(page.Items, item); len(page.Items) == limit {
			page.Next = item.Key
		}
		return len(page.Items) < limit, nil
	})
	if err != nil {
		return platform.Page{}, fmt.Errorf("scan state.db: %w", err)
	}
	return page, nil
}
