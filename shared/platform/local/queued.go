package local

import (
	"context"
	"database/sql"
)

// Queued counts the messages in all queues, those being handled included.
func (s *Store) Queued(ctx context.Context) (n int, err error) {
	err = s.db.read(ctx, "SELECT count(*) FROM messages", nil, func(rows *sql.Rows) (bool, error) { return false, rows.Scan(&n) })
	return n, err
}
