package config_test

import (
	"strings"
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/configtest"
)

func TestChains(t *testing.T) {
	cfg, warnings := configtest.NewHome(t, "ANTHROPIC_API_KEY=key").Load(`{agents: {
		defaults: {model: {primary: "anthropic/a", fallbacks: ["anthropic/b", "a"]}},
		list: [{id: "inherits"}, {id: "own", model: "c"}, {id: "single", model: "c", fallback: "d"}, {id: "none", model: {fallbacks: []}}],
	}}`)
	configtest.Equal(t, nil, warnings)
	got := map[string]string{}
	for _, agent := range cfg.Agents {
		for _, m := range agent.Chain() {
			got[string(agent.ID)] += m.ID
		}
	}
	configtest.Equal(t, map[string]string{"inherits": "ab", "own": "c", "single": "cd", "none": "a"}, got)
}

func TestChooseModel(t *testing.T) {
	for settings, want := range map[string]string{
		``:                             "opus haiku gpt openai/other",
		`models: {"openai/other": {}}`: "opus openai/other",
		`models: {"openai/other": {}}, modelPolicy: {allow: ["haiku"]}`: "opus haiku",
		`modelPolicy: {allow: ["openai/*"]}`:                            "opus gpt openai/other",
		`modelPolicy: {allow: ["${UNSET}"]}`:                            "opus",
	} {
		cfg, _ := configtest.NewHome(t, "ANTHROPIC_API_KEY=key").Load(`{agents: {defaults: {model: "opus", ` + settings + `}}}`)
		var chosen []string
		for _, name := range []string{"opus", "haiku", "gpt", "openai/other", "nobody/model"} {
			if _, err := cfg.ChooseModel(cfg.DefaultAgent(), name); err == nil {
				chosen = append(chosen, name)
			}
		}
		configtest.Equal(t, want, strings.Join(chosen, " "))
	}
}
