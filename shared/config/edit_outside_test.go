//go:build outside

package config_test

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/spiny-gateway/spiny/internal/json5"
	"github.com/spiny-gateway/spiny/internal/test/configtest"
	"github.com/spiny-gateway/spiny/shared/config"
)

func TestOutsideEditsOfPublishedConfigs(t *testing.T) {
	files, _ := filepath.Glob(filepath.Join(os.Getenv("SPINY_OUTSIDE"), "configs", "*.json5"))
	if len(files) == 0 {
		t.Fatal("set SPINY_OUTSIDE to the folder of outside cases")
	}
	for _, file := range files {
		t.Run(filepath.Base(file), func(t *testing.T) {
			original, err := os.ReadFile(file)
			if err != nil {
				t.Fatal(err)
			}
			opts := editable(t, original)
			before, _ := config.Load(opts)
			after, _, err := config.Edit(t.Context(), opts, func(e *config.Editor) error {
				if err := e.AddAgent("newcomer", json5.NewObject()); err != nil {
					return err
				}
				_, err := e.Bind("newcomer", "telegram:newcomer")
				return err
			})
			edited, _ := os.ReadFile(opts.Path)
			if before == nil {
				configtest.Equal(t, true, err != nil)
				configtest.Equal(t, string(original), string(edited))
				return
			}
			if err != nil {
				t.Fatal(err)
			}
			configtest.Equal(t, len(before.Agents)+1, len(after.Agents))
			configtest.Equal(t, before.DefaultAgent().ID, after.DefaultAgent().ID)
			configtest.Equal(t, before.DefaultAgent().Workspace, after.DefaultAgent().Workspace)
			for _, b := range edited {
				if len(original) > 0 && original[0] == b {
					original = original[1:]
				}
			}
			configtest.Equal(t, "", string(original)) // every byte is still there, in order

			after, _, err = config.Edit(t.Context(), opts, func(e *config.Editor) error {
				_, _, err := e.DeleteAgent("newcomer")
				return err
			})
			if err != nil {
				t.Fatal(err)
			}
			configtest.Equal(t, agentIDs(before), agentIDs(after))
			configtest.Equal(t, len(before.Bindings), len(after.Bindings))
		})
	}
}
