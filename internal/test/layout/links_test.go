package layout

import (
	"io/fs"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/spiny-gateway/spiny/internal/channels"
	"github.com/spiny-gateway/spiny/internal/test/fixture"
)

const module = "github.com/spiny-gateway/spiny/"

func dependencies(t *testing.T, pkg string) []string {
	t.Helper()
	out, err := exec.CommandContext(t.Context(), "go", "list", "-deps", module+pkg).Output()
	if err != nil {
		t.Fatalf("go list %s: %v", pkg, err)
	}
	return strings.Fields(string(out))
}

// heavyHalves returns the channels whose adapter or link a program has.
func heavyHalves(t *testing.T, program string) (names []string) {
	t.Helper()
	linked := dependencies(t, program)
	for _, name := range channels.Names() {
		if slices.Contains(linked, module+"shared/channel/"+name) {
			names = append(names, name)
		}
	}
	return names
}

func TestAProgramLinksOnlyTheChannelsThatItRuns(t *testing.T) {
	var overHTTP []string
	for kind := range channels.All() {
		if !kind.Link {
			overHTTP = append(overHTTP, string(kind.Name))
		}
	}
	want := map[string][]string{"cmd/spiny": channels.Names(), "cmd/spiny-worker": nil}
	functions, _ := fs.Glob(os.DirFS(fixture.Root(t)), "functions/*/lambda")
	for _, function := range functions {
		want[function] = nil
	}
	for _, stage := range []string{"ingress", "router", "runner"} {
		want["functions/"+stage+"/lambda"] = overHTTP
	}
	for program, names := range want {
		if diff := cmp.Diff(names, heavyHalves(t, program)); diff != "" {
			t.Errorf("%s (-runs +links):\n%s", program, diff)
		}
	}
}

func TestTheLightHalvesLinkNoSDK(t *testing.T) {
	allowed := []string{module, "golang.org/x/", "github.com/yuin/goldmark", "github.com/rivo/uniseg"}
	for _, pkg := range dependencies(t, "internal/channels") {
		first, _, _ := strings.Cut(pkg, "/")
		foreign := strings.Contains(first, ".") && !slices.ContainsFunc(allowed, func(prefix string) bool { return strings.HasPrefix(pkg, prefix) })
		if foreign || pkg == "net/http" {
			t.Errorf("a channel's light half links %s; leave that to its adapter", pkg)
		}
	}
}
