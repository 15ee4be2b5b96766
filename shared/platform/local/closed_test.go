package local_test

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/eventhook"
	"github.com/spiny-gateway/spiny/shared/platform/local"
	"github.com/spiny-gateway/spiny/shared/skills"
)

// asOrdinaryUser makes file modes count, which they do not for root. It holds for the whole process.
func asOrdinaryUser(t *testing.T) {
	if os.Geteuid() != 0 {
		return
	}
	const nobody = 65534
	t.Setenv("TMPDIR", "/tmp") // root's own may be private
	if err := syscall.Seteuid(nobody); err != nil {
		t.Skipf("root cannot become another user here: %v", err)
	}
	t.Cleanup(func() { testkit.Must(t, syscall.Seteuid(0)) })
}

func TestClosedDirectoryIsPassedOverAndNamed(t *testing.T) {
	asOrdinaryUser(t)
	home := t.TempDir()
	const skill = "---\ndescription: d\nmetadata: {openclaw: {events: [command]}}\n---\n"
	for name, text := range map[string]string{
		".openclaw/openclaw.json":     `{agents: {defaults: {workspace: "~/w"}}, hooks: {internal: {enabled: true}}}`,
		".openclaw/skills/x/SKILL.md": skill, "w/skills/closed/SKILL.md": skill, "w/skills/open/SKILL.md": skill,
		"w/hooks/closed/HOOK.md": skill, "w/hooks/open/HOOK.md": skill, "w/hooks/open/handler": "#!/bin/sh\n",
		"store/blobs/sandboxes/closed/a": "",
	} {
		testkit.Must(t, os.MkdirAll(filepath.Dir(filepath.Join(home, name)), 0o700))
		testkit.Must(t, os.WriteFile(filepath.Join(home, name), []byte(text), 0o600))
	}
	for _, name := range []string{".openclaw/skills", "w/skills/closed", "w/hooks/closed", "store/blobs/sandboxes/closed"} {
		testkit.Must(t, os.Chmod(filepath.Join(home, name), 0))
		t.Cleanup(func() { testkit.Must(t, os.Chmod(filepath.Join(home, name), 0o700)) })
	}
	cfg, report := config.Load(config.Options{Home: home, Env: func(string) (string, bool) { return "", false }})
	testkit.Must(t, report.Err())
	store, err := local.Open(filepath.Join(home, "store"))
	testkit.Must(t, err)
	t.Cleanup(func() { testkit.Must(t, store.Close()) })
	p, agent := store.Platform(), cfg.DefaultAgent()

	files, err := p.Workspace(agent.ID, agent.Workspace).List(t.Context(), "")
	if len(files) != 3 || !errors.Is(err, fs.ErrPermission) || !strings.Contains(err.Error(), `"hooks/closed", "skills/closed"`) {
		t.Errorf("List = %v, %v; want the three open files, and the closed directories named", files, err)
	}

	scripts, problems, err := eventhook.Find(t.Context(), p, cfg, agent)
	if err != nil || len(scripts) != 1 || len(problems) != 1 || !strings.Contains(problems[0].Err.Error(), "hooks/closed") {
		t.Errorf("Find = %v, %v, %v; want the open script, and the closed one as a problem", scripts, problems, err)
	}

	found, err := skills.NewCatalog(p, time.Now).List(t.Context(), cfg, agent)
	testkit.Must(t, err)
	var got []string
	for _, s := range found {
		got = append(got, s.Name+":"+string(s.Status))
		if s.Status == skills.Invalid && !strings.Contains(s.Reason, "permission denied") {
			t.Errorf("%s is invalid because %s", s.Name, s.Reason)
		}
	}
	if want := "closed:invalid open:ready skills:invalid"; strings.Join(got, " ") != want {
		t.Errorf("skills = %v, want %s", got, want)
	}

	if err := store.Sweep(t.Context()); err != nil {
		t.Errorf("Sweep = %v", err)
	}
}
