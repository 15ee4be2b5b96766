package logging_test

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/spiny-gateway/spiny/internal/logging"
)

func TestTailSeesEveryLineOnceThroughRotationsAndRestarts(t *testing.T) {
	const limit = 100 // ten lines
	path := filepath.Join(t.TempDir(), "logs", "gateway.log")
	tail := logging.NewTail(path)
	defer tail.Close()
	if lines, err := tail.Last(5); err != nil || len(lines) > 0 {
		t.Fatalf("before any log: %q, %v", lines, err)
	}
	var all []string
	for _, burst := range []int{3, 0, 7, 1, 19, 20, 4} {
		file, err := logging.OpenFile(path, limit)
		if err != nil {
			t.Fatal(err)
		}
		for range burst {
			all = append(all, fmt.Sprintf("line %04d", len(all)))
			fmt.Fprintln(file, all[len(all)-1])
		}
		if err := file.Close(); err != nil {
			t.Fatal(err)
		}
		got, err := tail.Next()
		if diff := cmp.Diff(all[len(all)-burst:], got, cmpopts.EquateEmpty()); diff != "" || err != nil {
			t.Fatalf("after %d lines: %v\n%s", len(all), err, diff)
		}
		if info, err := os.Stat(path); err != nil || info.Size() > limit || info.Mode().Perm() != 0o600 {
			t.Fatalf("the file is %+v, %v", info, err)
		}
	}
	late := logging.NewTail(path)
	defer late.Close()
	got, err := late.Last(12)
	if diff := cmp.Diff(all[len(all)-12:], got); diff != "" || err != nil {
		t.Errorf("the last lines: %v\n%s", err, diff)
	}
}
