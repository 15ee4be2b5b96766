package skills

import (
	"os"
	"os/exec"
	"runtime"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/spiny-gateway/spiny/shared/config"
)

// gates is metadata.openclaw.
type gates struct {
	// Key replaces the name under skills.entries.
	Key      string `yaml:"skillKey"`
	Always   bool
	OS       words
	Events   words
	Requires struct {
		Bins, Env, Config words
		AnyBins           words `yaml:"anyBins"`
	}
}

// words is a list, which may also be written as text with commas.
type words []string

// UnmarshalYAML reads either form.
func (w *words) UnmarshalYAML(node *yaml.Node) error {
	if node.Kind == yaml.ScalarNode {
		*w = strings.Fields(strings.ReplaceAll(node.Value, ",", " "))
		return nil
	}
	return node.Decode((*[]string)(w))
}

// host is where an agent's turns run.
type host struct {
	os             string
	hasBin, hasEnv func(name string) bool
}

// lambda has none of the owner's programs or variables. It is described and not probed, so that
// the command line and the runner agree.
var lambda = host{os: "linux", hasBin: func(string) bool { return false }, hasEnv: func(string) bool { return false }}

var thisMachine = host{
	os: runtime.GOOS,
	hasBin: func(name string) bool {
		_, err := exec.LookPath(name)
		return err == nil
	},
	hasEnv: func(name string) bool { return os.Getenv(name) != "" },
}

// unmet returns what the skill needs and does not have, or nothing.
func (g gates) unmet(h host, cfg *config.Config) string {
	if len(g.OS) > 0 && !slices.ContainsFunc(g.OS, func(name string) bool { return strings.EqualFold(name, h.os) }) {
		return "runs only on " + strings.Join(g.OS, ", ")
	}
	if g.Always {
		return ""
	}
	var needs []string
	need := func(kind string, names words, has func(string) bool) {
		for _, name := range names {
			if !has(name) {
				needs = append(needs, "needs the "+kind+" "+name)
			}
		}
	}
	need("program", g.Requires.Bins, h.hasBin)
	if choices := g.Requires.AnyBins; len(choices) > 0 && !slices.ContainsFunc(choices, h.hasBin) {
		needs = append(needs, "needs one of the programs "+strings.Join(choices, ", "))
	}
	need("variable", g.Requires.Env, h.hasEnv)
	need("setting", g.Requires.Config, cfg.IsOn)
	return strings.Join(needs, "; ")
}
