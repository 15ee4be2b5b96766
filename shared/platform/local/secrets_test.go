package local

import (
	"io/fs"
	"os"
	"path/filepath"
	"testing"

	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/platform/platformtest"
	"github.com/spiny-gateway/spiny/shared/secret"
)

func TestSecrets(t *testing.T) {
	t.Parallel()
	s := open(t, t.TempDir())
	platformtest.Secrets(t, func(*testing.T) platform.Secrets { return s.Platform().Secrets })
}

func TestOnlyTheUserCanReadASecret(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	must(t, open(t, dir).Platform().Secrets.Put(t.Context(), "bots/token", secret.New("value")))
	for name, want := range map[string]fs.FileMode{"secrets": 0o700, "secrets/bots": 0o700, "secrets/bots/token@secret": 0o600} {
		info, err := os.Stat(filepath.Join(dir, name))
		must(t, err)
		wantEqual(t, info.Mode().Perm(), want)
	}
}
