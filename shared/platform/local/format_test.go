package local

import (
	"errors"
	"os"
	"path/filepath"
	"testing"

	"github.com/spiny-gateway/spiny/shared/codec"
)

func TestAnEarlierReleaseThatStillRunsIsNotUpgradedUnderneath(t *testing.T) {
	dir := t.TempDir()
	s, err := Open(dir)
	must(t, err)
	must(t, s.Close())
	must(t, os.WriteFile(filepath.Join(dir, formatFile), []byte("1\n"), fileMode))
	earlier, err := (&Store{dir: dir}).takeOwnerLock("spiny gateway")
	must(t, err)

	_, err = Open(dir)
	format, _, _ := readFormat(dir)
	if owned, ok := errors.AsType[*OwnedError](err); !ok || owned.Purpose != "spiny gateway" || format != 1 {
		t.Fatalf("Open gave %v, and left format %d", err, format)
	}

	must(t, (&owner{lock: earlier}).release())
	s, err = Open(dir)
	must(t, err)
	must(t, s.Own("spiny gateway"))
	must(t, s.Close())
	if format, _, _ := readFormat(dir); format != codec.Version {
		t.Errorf("the format is %d", format)
	}
}
