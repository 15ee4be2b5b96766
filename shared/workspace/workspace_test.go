package workspace_test

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"sync"
	"syscall"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/platform/local"
	"github.com/spiny-gateway/spiny/shared/workspace"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func open(t testing.TB, dir string) platform.Blobs {
	t.Helper()
	store, err := local.Open(t.TempDir())
	must(t, err)
	t.Cleanup(func() { must(t, store.Close()) })
	return store.Platform().Workspace("main", dir)
}

func dirWith(t *testing.T, files map[string]string) string {
	t.Helper()
	dir := t.TempDir()
	for name, text := range files {
		must(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600))
	}
	return dir
}

func load(t *testing.T, blobs platform.Blobs, agent config.Agent) []workspace.File {
	t.Helper()
	files, err := workspace.Load(t.Context(), blobs, agent)
	must(t, err)
	return files
}

func wantNames(t *testing.T, files []workspace.File, state workspace.State, want ...string) {
	t.Helper()
	var got []string
	for _, f := range files {
		if f.State == state {
			got = append(got, f.Name)
		}
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("files in state %d (-want +got):\n%s", state, diff)
	}
}

var starters = []string{"AGENTS.md", "SOUL.md", "IDENTITY.md", "USER.md"}

func TestLoadKeepsOrderDecodesAndSkipsBlankFiles(t *testing.T) {
	dir := dirWith(t, map[string]string{
		"MEMORY.md": "memory", "USER.md": "caf\xe9", "TOOLS.md": "\xff\xfeh\x00i\x00",
		"AGENTS.md": "\xef\xbb\xbfone\r\ntwo", "SOUL.md": " \r\n", "notes.md": "other",
	})
	want := []workspace.File{
		{Name: "AGENTS.md", Text: "one\ntwo"},
		{Name: "TOOLS.md", Text: "hi"},
		{Name: "IDENTITY.md", State: workspace.Missing},
		{Name: "USER.md", Text: "café"},
		{Name: "HEARTBEAT.md", State: workspace.Missing},
		{Name: "BOOTSTRAP.md", State: workspace.Missing},
		{Name: "MEMORY.md", Text: "memory"},
	}
	if diff := cmp.Diff(want, load(t, open(t, dir), config.Agent{})); diff != "" {
		t.Error(diff)
	}
}

func TestLoadSeedsANewWorkspace(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "new")
	wantNames(t, load(t, open(t, dir), config.Agent{}), workspace.Present, starters...)
	_, err := os.Stat(filepath.Join(dir, "SOUL.md"))
	must(t, err)
}

func TestLoadFinishesASeedingThatWasCutOff(t *testing.T) {
	blobs := open(t, t.TempDir())
	must(t, workspace.Seed(t.Context(), blobs, config.Agent{}))
	must(t, blobs.Delete(t.Context(), workspace.User))
	wantNames(t, load(t, blobs, config.Agent{}), workspace.Present, starters...)
}

func TestNothingIsSeededUnasked(t *testing.T) {
	for name, tc := range map[string]struct {
		files map[string]string
		agent config.Agent
	}{
		"skipBootstrap": {agent: config.Agent{SkipBootstrap: true}},
		"a blank file":  {files: map[string]string{"SOUL.md": ""}},
		"only a memory": {files: map[string]string{"MEMORY.md": "x"}},
	} {
		t.Run(name, func(t *testing.T) {
			dir := dirWith(t, tc.files)
			blobs := open(t, dir)
			must(t, workspace.Seed(t.Context(), blobs, tc.agent))
			load(t, blobs, tc.agent)
			if entries, err := os.ReadDir(dir); err != nil || len(entries) != len(tc.files) {
				t.Errorf("the workspace holds %v, %v", entries, err)
			}
		})
	}
}

// intercepted runs a function, which may fail the call, ahead of each Get or Put.
type intercepted struct {
	platform.Blobs
	get, put func() error
}

func (i intercepted) Get(ctx context.Context, key string) (platform.Blob, error) {
	if i.get != nil {
		return platform.Blob{}, i.get()
	}
	return i.Blobs.Get(ctx, key)
}

func (i intercepted) Put(ctx context.Context, key string, data []byte, cond platform.BlobCondition) (platform.ETag, error) {
	if err := i.put(); err != nil {
		return "", err
	}
	return i.Blobs.Put(ctx, key, data, cond)
}

func TestSeedKeepsAFileWrittenMeanwhile(t *testing.T) {
	dir := t.TempDir()
	blobs := intercepted{Blobs: open(t, dir), put: sync.OnceValue(func() error {
		return os.WriteFile(filepath.Join(dir, "SOUL.md"), []byte("mine"), 0o600)
	})}
	must(t, workspace.Seed(t.Context(), blobs, config.Agent{}))
	files := load(t, blobs, config.Agent{})
	wantNames(t, files, workspace.Present, starters...)
	if files[1].Text != "mine" {
		t.Errorf("SOUL.md = %q", files[1].Text)
	}
}

func TestUnreadableFilesAreMarked(t *testing.T) {
	dir := dirWith(t, map[string]string{"AGENTS.md": "rules", "MEMORY.md": ""})
	outside := dirWith(t, map[string]string{"private": "another agent's"})
	must(t, os.Symlink(filepath.Join(outside, "private"), filepath.Join(dir, "SOUL.md")))
	must(t, os.Truncate(filepath.Join(dir, "MEMORY.md"), platform.MaxBlobBytes+1))
	files := load(t, open(t, dir), config.Agent{})
	wantNames(t, files, workspace.Unreadable, "SOUL.md", "MEMORY.md")
	wantNames(t, files, workspace.Present, "AGENTS.md")
}

func TestAWorkspaceThatCannotBeSeededIsMarked(t *testing.T) {
	for name, blobs := range map[string]platform.Blobs{
		"below a file": open(t, filepath.Join(dirWith(t, map[string]string{"file": ""}), "file", "workspace")),
		"read-only":    intercepted{Blobs: open(t, t.TempDir()), put: func() error { return syscall.EROFS }},
	} {
		t.Run(name, func(t *testing.T) {
			wantNames(t, load(t, blobs, config.Agent{}), workspace.Unseeded, starters...)
			if workspace.Seed(t.Context(), blobs, config.Agent{}) == nil {
				t.Error("Seed hid the failure")
			}
		})
	}
}

func TestOnlyAPassingFailureFailsLoad(t *testing.T) {
	closed := intercepted{get: func() error { return fs.ErrPermission }}
	if files := load(t, closed, config.Agent{}); files[0].State != workspace.Unreadable {
		t.Errorf("without permission: %+v", files[0])
	}
	outage := errors.New("storage is down")
	if _, err := workspace.Load(t.Context(), intercepted{get: func() error { return outage }}, config.Agent{}); !errors.Is(err, outage) {
		t.Errorf("in an outage: %v", err)
	}
}

func BenchmarkLoad(b *testing.B) {
	blobs := open(b, b.TempDir())
	must(b, workspace.Seed(b.Context(), blobs, config.Agent{}))
	for b.Loop() {
		_, err := workspace.Load(b.Context(), blobs, config.Agent{})
		must(b, err)
	}
}
