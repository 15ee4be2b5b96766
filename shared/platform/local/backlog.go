package local

import (
	"context"
	"database/sql"
)

func (q *queue) Backlog(ctx context.Context) (n int, err error) {
	err = q.store.db.read(ctx, "SELECT count(*) FROM messages WHERE queue = ?", []any{q.name},
		func(rows *sql.Rows) (bool, error) { return false, rows.Scan(&n) })
	return n, err
}
