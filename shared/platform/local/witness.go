package local

import (
	"fmt"
	"hash/crc32"
	"os"
	"path/filepath"
	"strconv"
	"strings"
)

// witnessFile holds a number of durable commits that the database has had for certain. SQLite takes a
// log that is missing or damaged for one that ends early, and says nothing; a database that counts
// fewer commits than its witness has lost some. The file is written after a commit and never synced, so
// it can be behind but not ahead.
const witnessFile = "state.db-commits"

const (
	selectCommits = `SELECT count FROM commits`
	countCommit   = `UPDATE commits SET count = count + 1 RETURNING count`
)

// testimony has a fixed length, so that it is written in place, and a checksum against a torn write.
func testimony(commits int64) string {
	count := fmt.Sprintf("%019d", commits)
	return fmt.Sprintf("%s %08x\n", count, crc32.ChecksumIEEE([]byte(count)))
}

// witnessed returns zero if there is no witness, or it cannot be read.
func witnessed(dir string) int64 {
	text, _ := os.ReadFile(filepath.Join(dir, witnessFile))
	count, _, _ := strings.Cut(string(text), " ")
	if commits, err := strconv.ParseInt(count, 10, 64); err == nil && string(text) == testimony(commits) {
		return commits
	}
	return 0
}

// testify ignores a failure, which only leaves the witness behind.
func (g *guard) testify(commits int64) {
	if g.witness != nil {
		_, _ = g.witness.WriteAt([]byte(testimony(commits)), 0)
	}
}
