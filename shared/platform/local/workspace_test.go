package local

import (
	"context"
	"os"
	"path/filepath"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/spiny-gateway/spiny/shared/platform"
)

func workspace(t *testing.T, dir string) platform.Blobs {
	t.Helper()
	return open(t, t.TempDir()).Platform().Workspace("main", dir)
}

func put(t *testing.T, b platform.Blobs, key, data string) {
	t.Helper()
	_, err := b.Put(t.Context(), key, []byte(data), always)
	must(t, err)
}

func writeFile(t *testing.T, path, data string) {
	t.Helper()
	must(t, os.WriteFile(path, []byte(data), 0o600))
}

func wantFile(t *testing.T, path, want string) {
	t.Helper()
	data, err := os.ReadFile(path)
	must(t, err)
	wantEqual(t, string(data), want)
}

func wantEntries(t *testing.T, dir string, want ...string) {
	t.Helper()
	entries, err := os.ReadDir(dir)
	must(t, err)
	var got []string
	for _, entry := range entries {
		got = append(got, entry.Name())
	}
	wantEqual(t, got, want)
}

func wantKeys(t *testing.T, b platform.Blobs, prefix string, want ...string) {
	t.Helper()
	infos, err := b.List(t.Context(), prefix)
	must(t, err)
	var got []string
	for _, info := range infos {
		got = append(got, info.Key)
	}
	wantEqual(t, got, want)
}

func wantRefused(t *testing.T, b platform.Blobs, key string) {
	t.Helper()
	_, err := b.Get(t.Context(), key)
	wantError(t, err, platform.ErrInvalid)
	_, err = b.Put(t.Context(), key, []byte("refused"), always)
	wantError(t, err, platform.ErrInvalid)
}

func link(t *testing.T, dir string, targets map[string]string) {
	t.Helper()
	for name, target := range targets {
		must(t, os.Symlink(target, filepath.Join(dir, name)))
	}
}

func TestWorkspaceAppearsAtTheFirstPut(t *testing.T) {
	t.Parallel()
	parent := t.TempDir()
	dir := filepath.Join(parent, "agents", "main")
	w := workspace(t, dir)
	_, err := w.Get(t.Context(), "SOUL.md")
	wantError(t, err, platform.ErrNotFound)
	must(t, w.Delete(t.Context(), "SOUL.md"))
	wantKeys(t, w, "")
	wantEntries(t, parent)

	put(t, w, "SOUL.md", "kind")
	wantEntries(t, dir, "SOUL.md")
}

func TestWorkspaceRespectsEditsByHand(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	w, path := workspace(t, dir), filepath.Join(dir, "run.sh")
	tag, err := w.Put(t.Context(), "run.sh", []byte("one"), always)
	must(t, err)
	writeFile(t, path, "two")
	must(t, os.Chmod(path, 0o775))
	_, err = w.Put(t.Context(), "run.sh", []byte("three"), platform.IfMatch(tag))
	wantError(t, err, platform.ErrConflict)

	put(t, w, "run.sh", "four")
	info, err := os.Stat(path)
	must(t, err)
	wantEqual(t, info.Mode(), 0o775)
	wantEntries(t, dir, "run.sh")
}

func TestLinksWithinAWorkspaceWork(t *testing.T) {
	t.Parallel()
	dir, alias := t.TempDir(), filepath.Join(t.TempDir(), "alias")
	must(t, os.Symlink(dir, alias))
	w := workspace(t, alias)
	put(t, w, "notes/a", "first")
	link(t, dir, map[string]string{
		"relative": "notes/a", "absolute": filepath.Join(alias, "notes/a"), "folder": "notes",
		"dangling": "notes/new", "notes/up": "..",
	})
	for _, key := range []string{"relative", "absolute", "folder/a", "notes/up/notes/a"} {
		blob, err := w.Get(t.Context(), key)
		must(t, err)
		_, err = w.Put(t.Context(), key, []byte(key), platform.IfMatch(blob.ETag))
		must(t, err)
		wantFile(t, filepath.Join(dir, "notes/a"), key)
	}
	wantKeys(t, w, "", "absolute", "folder/a", "notes/a", "relative")
	put(t, w, "dangling", "new")
	must(t, w.Delete(t.Context(), "relative"))
	wantKeys(t, w, "folder/", "folder/a", "folder/new")
	wantKeys(t, w, "rel")
}

func TestLinksOutOfAWorkspaceAreRefused(t *testing.T) {
	t.Parallel()
	dir := filepath.Join(t.TempDir(), "work")
	other := dir + "-other"
	must(t, os.Mkdir(dir, 0o700))
	must(t, os.Mkdir(other, 0o700))
	writeFile(t, filepath.Join(other, "private"), "theirs")
	link(t, dir, map[string]string{
		"relative": "../work-other/private", "absolute": filepath.Join(other, "private"), "folder": other,
		"dangling": "../work-other/new", "circle": "circle", "chain": "relative",
	})
	w := workspace(t, dir)
	for _, key := range []string{"relative", "absolute", "folder/private", "folder/new/file", "dangling", "circle", "chain"} {
		wantRefused(t, w, key)
	}
	for _, prefix := range []string{"folder/", "../", "/"} {
		_, err := w.List(t.Context(), prefix)
		wantError(t, err, platform.ErrInvalid)
	}
	wantKeys(t, w, "")
	wantError(t, w.Delete(t.Context(), "folder/private"), platform.ErrInvalid)
	must(t, w.Delete(t.Context(), "absolute"))
	wantEntries(t, other, "private")
	wantFile(t, filepath.Join(other, "private"), "theirs")
}

func TestOnlyOrdinaryFilesAreBlobs(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	w := workspace(t, dir)
	put(t, w, "dir/file", "")
	must(t, unix.Mkfifo(filepath.Join(dir, "pipe"), 0o600))
	wantRefused(t, w, "pipe")
	wantRefused(t, w, "dir/"+temporaryPrefix+"x")
	wantRefused(t, workspace(t, ""), "a")
	wantKeys(t, w, "", "dir/file")
	wantKeys(t, w, "pipe/")
	for _, key := range []string{"dir", "dir/file/below", "pipe/below"} {
		_, err := w.Put(t.Context(), key, nil, always)
		wantError(t, err, platform.ErrInvalid)
	}
	must(t, os.Truncate(filepath.Join(dir, "dir/file"), platform.MaxBlobBytes+1))
	_, err := w.Get(t.Context(), "dir/file")
	wantError(t, err, platform.ErrInvalid)
}

func TestPutGivesUpWaitingWithItsContext(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	w := workspace(t, dir)
	held, err := os.Open(dir)
	must(t, err)
	defer held.Close()
	must(t, withLock(t.Context(), held, func() error {
		ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
		defer cancel()
		_, err := w.Put(ctx, "a", nil, always)
		wantError(t, err, context.DeadlineExceeded)
		return nil
	}))
	wantEntries(t, dir)
}
