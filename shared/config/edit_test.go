package config_test

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"testing"

	"github.com/spiny-gateway/spiny/internal/json5"
	"github.com/spiny-gateway/spiny/internal/test/configtest"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/ids"
)

// editable returns options that name a file of the test's own.
func editable(t *testing.T, content []byte) config.Options {
	t.Helper()
	opts := configtest.NewHome(t).Options()
	opts.Path = filepath.Join(t.TempDir(), "openclaw.json")
	if err := os.WriteFile(opts.Path, content, 0o600); err != nil {
		t.Fatal(err)
	}
	return opts
}

func TestEditorsAtOnceLoseNothing(t *testing.T) {
	opts := editable(t, []byte("// nothing yet"))
	var editors sync.WaitGroup
	for i := range 12 {
		editors.Go(func() {
			_, _, err := config.Edit(t.Context(), opts, func(e *config.Editor) error {
				return e.AddAgent(ids.Agent(fmt.Sprint("a", i)), json5.NewObject())
			})
			if err != nil {
				t.Error(err)
			}
		})
	}
	editors.Wait()
	cfg, report := config.Load(opts)
	if err := report.Err(); err != nil {
		t.Fatal(err)
	}
	configtest.Equal(t, 13, len(cfg.Agents))
}

func TestEditKeepsEncodingAndLineEndings(t *testing.T) {
	wide := func(text string) []byte {
		data := []byte{0xff, 0xfe}
		for _, b := range []byte(text) {
			data = append(data, b, 0)
		}
		return data
	}
	opts := editable(t, wide("{\r\n\t\"gateway\": {\r\n\t\t\"port\": 1\r\n\t}\r\n}\r\n"))
	_, _, err := config.Edit(t.Context(), opts, func(e *config.Editor) error {
		return e.Set(json5.Path{"gateway", "bind"}, json5.Text("loopback"))
	})
	got, _ := os.ReadFile(opts.Path)
	if want := wide("{\r\n\t\"gateway\": {\r\n\t\t\"port\": 1,\r\n\t\t\"bind\": \"loopback\"\r\n\t}\r\n}\r\n"); err != nil || !bytes.Equal(got, want) {
		t.Fatalf("got %q, %v", got, err)
	}
}
