//go:build sandbox

package e2e

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/internal/test/testkit"
)

// TestFullDiskLosesNothing runs itself again under bubblewrap, with its temporary files on a small tmpfs.
func TestFullDiskLosesNothing(t *testing.T) {
	t.Parallel()
	const variable = "SPINY_TEST_SMALL_DISK"
	disk := os.Getenv(variable)
	if disk == "" {
		disk = t.TempDir()
		inner := exec.CommandContext(t.Context(), "bwrap", "--die-with-parent", "--dev-bind", "/", "/", "--size", "33554432", "--tmpfs", disk,
			os.Args[0], "-test.v", "-test.run=^"+t.Name()+"$")
		inner.Env = append(os.Environ(), variable+"="+disk, "TMPDIR="+disk, "GOTMPDIR="+disk, "SPINY_BINARY="+harness.Binary(t))
		output, err := inner.CombinedOutput()
		if err != nil {
			t.Fatalf("%v\n%s", err, output)
		}
		harness.Contains(t, "output", string(output), "--- PASS: "+t.Name()+"/restarted")
		return
	}
	for name, restart := range map[string]bool{"running on": false, "restarted": true} {
		t.Run(name, func(t *testing.T) {
			outlastFullDisk(t, restart, func(s *harness.Spiny) func() {
				filler := filepath.Join(disk, "filler")
				if err := os.WriteFile(filler, make([]byte, 32<<20), 0o600); !errors.Is(err, syscall.ENOSPC) {
					t.Fatalf("fill the disk: got %v, want ENOSPC", err)
				}
				return func() {
					for _, command := range []string{"status", "doctor"} {
						p := s.Spawn(command)
						harness.Equal(t, "exit status of "+command, p.Wait(), 1)
						harness.Contains(t, command, p.Stdout()+p.Stderr(), diskAdvice)
					}
					testkit.Must(t, os.Remove(filler))
					s.Run("status")
				}
			})
		})
	}
}
