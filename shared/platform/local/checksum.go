package local

import (
	"database/sql"
	"errors"
	"hash/crc32"
)

// SQLite checks the shape of its pages but not their content, so each row carries a checksum. One that
// format 1 wrote has none until it is written again.

var errChecksum = errors.New("a row does not match its checksum")

func checksum(value []byte, names ...string) int64 {
	var label []byte
	for _, name := range names {
		label = append(append(label, name...), 0)
	}
	return int64(crc32.Update(crc32.ChecksumIEEE(label), crc32.IEEETable, value))
}

func itemChecksum(partition, sort, revision string, value []byte) int64 {
	return checksum(value, partition, sort, revision)
}

// messageChecksum stays the same while a timer becomes a message, and that a dead letter.
func messageChecksum(queue, group string, body []byte) int64 { return checksum(body, queue, group) }

func compareChecksum(stored sql.NullInt64, actual int64) error {
	if stored.Valid && stored.Int64 != actual {
		return damage(errChecksum)
	}
	return nil
}
