package config_test

import (
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/configtest"
	"github.com/spiny-gateway/spiny/shared/config"
)

func TestPerSessionIsTheOlderSpellingOfScope(t *testing.T) {
	for _, c := range []struct {
		defaults, own string
		want          config.SandboxScope
	}{
		{"", "", config.SandboxPerAgent},
		{"perSession: true", "", config.SandboxPerSession},
		{"perSession: true", "perSession: false", config.SandboxShared},
		{"", `perSession: "maybe"`, config.SandboxPerSession},
		{`scope: "agent"`, "perSession: false", config.SandboxPerAgent},
	} {
		cfg, _ := configtest.NewHome(t).Load(`{agents: {defaults: {sandbox: {` + c.defaults + `}}, list: [{id: "a", sandbox: {` + c.own + `}}]}}`)
		if got := cfg.Agents[0].Sandbox.Scope; got != c.want {
			t.Errorf("{%s} and then {%s} gave the scope %s, want %s", c.defaults, c.own, got, c.want)
		}
	}
}
