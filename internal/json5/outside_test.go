//go:build outside

package json5_test

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/spiny-gateway/spiny/internal/json5"
)

func TestOutsideJSON5ProjectCases(t *testing.T) {
	paths, err := filepath.Glob(filepath.Join(os.Getenv("SPINY_OUTSIDE"), "json5-tests", "*", "*"))
	if err != nil || len(paths) == 0 {
		t.Fatalf("found no cases; set SPINY_OUTSIDE to the folder of outside cases (%v)", err)
	}
	mustParse := map[string]bool{".json": true, ".json5": true, ".txt": false, ".js": false}
	for _, path := range paths {
		want, isCase := mustParse[filepath.Ext(path)]
		if !isCase {
			continue
		}
		t.Run(filepath.Base(path), func(t *testing.T) {
			src, err := os.ReadFile(path)
			if err != nil {
				t.Fatal(err)
			}
			if _, err := json5.Parse(path, string(src)); (err == nil) != want {
				t.Errorf("must parse: %v; got error %v", want, err)
			}
		})
	}
}
