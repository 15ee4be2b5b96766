//go:build outside

package deploy

import (
	"os"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/config"
)

func TestOutsidePublishedConfigsArriveWhole(t *testing.T) {
	files, _ := filepath.Glob(filepath.Join(os.Getenv("SPINY_OUTSIDE"), "configs", "*.json*"))
	credential := regexp.MustCompile(`\$\{(\w*(?:TOKEN|KEY|SECRET|PASSWORD))\}`)
	tried := 0
	for _, file := range files {
		text, err := os.ReadFile(file)
		testkit.Must(t, err)
		set := map[string]string{"ANTHROPIC_API_KEY": "hush-model-key"}
		for _, match := range credential.FindAllStringSubmatch(string(text), -1) {
			set[match[1]] = "1:hush-" + match[1]
		}
		for name, env := range map[string]map[string]string{"unset": nil, "set": set} {
			t.Run(filepath.Base(file)+"/"+name, func(t *testing.T) {
				l := newLaptop(t, env).write("openclaw.json", string(text))
				if cfg, _ := config.Load(l.opts); cfg != nil {
					l.roundTrip()
					tried++
				} else if _, _, report := config.Export(l.opts); report.Err() == nil {
					t.Error("a config that does not load was exported")
				}
			})
		}
	}
	if t.Logf("%d round trips of %d files", tried, len(files)); tried == 0 {
		t.Fatal("set SPINY_OUTSIDE to the folder of outside cases")
	}
}
