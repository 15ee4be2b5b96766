package backup

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/testkit"
)

// What a directory holds while a backup runs is what a kill would leave there.
func TestABackupUnderWayHasNoFile(t *testing.T) {
	from, _ := install(t)
	dir, looks := t.TempDir(), 0
	from.Say = func(string, ...any) {
		looks++
		if entries, err := os.ReadDir(dir); err != nil || len(entries) > 0 {
			t.Errorf("the directory holds %v, %v", entries, err)
		}
	}
	_, err := Create(t.Context(), from, filepath.Join(dir, "backup.tar.gz"), false)
	if testkit.Must(t, err); looks == 0 {
		t.Error("the backup never said how far it was")
	}
}
