package files

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/spiny-gateway/spiny/functions/runner/internal/tool"
	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/stage"
)

const plain = `{agents: {defaults: {workspace: "~/w"}}}`

// world is a home directory, and a turn of its default agent.
type world struct {
	tool.Turn
	t    *testing.T
	home string
}

type args map[string]any

func newWorld(t *testing.T, settings string) *world {
	w := &world{t: t, home: t.TempDir()}
	w.put("conf/settings.json5", settings)
	w.put(".env", "NAME=value\n")
	w.put("conf/part.json5", "{}")
	cfg, report := config.Load(config.Options{
		Path: "conf/settings.json5", Home: w.home, WorkDir: w.home, Env: func(string) (string, bool) { return "", false },
	})
	testkit.Must(t, report.Err())
	p, agent := testkit.Platform(t), cfg.DefaultAgent()
	w.Turn = tool.Turn{
		Env: stage.Env{Platform: p}, Config: cfg, Agent: agent, Session: "agent:main:main",
		Workspace: p.Workspace(agent.ID, agent.Workspace),
	}
	return w
}

func (w *world) put(name, content string) {
	path := filepath.Join(w.home, name)
	testkit.Must(w.t, os.MkdirAll(filepath.Dir(path), 0o700))
	testkit.Must(w.t, os.WriteFile(path, []byte(content), 0o600))
}

func (w *world) link(name, target string) {
	testkit.Must(w.t, os.Symlink(filepath.Join(w.home, target), filepath.Join(w.home, name)))
}

const absent = "(absent)"

func (w *world) holds(name, want string) {
	w.t.Helper()
	got, err := os.ReadFile(filepath.Join(w.home, name))
	if os.IsNotExist(err) {
		got = []byte(absent)
	}
	if string(got) != want {
		w.t.Errorf("%s holds %q, want %q", name, got, want)
	}
}

func (w *world) call(name string, a args) (string, error) {
	text, err := json.Marshal(a)
	testkit.Must(w.t, err)
	for _, offered := range Source(w.t.Context(), w.Turn) {
		if offered.Name == name {
			result, err := offered.Run(w.t.Context(), tool.Call{Arguments: string(text)})
			return result.Text, err
		}
	}
	return "", os.ErrNotExist
}

func (w *world) gives(name string, a args, want string) {
	w.t.Helper()
	if got, err := w.call(name, a); err != nil || !strings.Contains(got, want) {
		w.t.Errorf("%s %.80v = %.300q, %v; want %q", name, a, got, err, want)
	}
}

func (w *world) refuses(name string, a args, want string) {
	w.t.Helper()
	if got, err := w.call(name, a); err == nil || !strings.Contains(err.Error(), want) {
		w.t.Errorf("%s %.80v = %.300q, %v; want an error with %q", name, a, got, err, want)
	}
}

func at(path string) args      { return args{"path": path} }
func writeAt(path string) args { return args{"path": path, "content": "written"} }

func patch(body ...string) args {
	return args{"input": beginPatch + "\n" + strings.Join(body, "\n") + "\n" + endPatch + "\n"}
}
