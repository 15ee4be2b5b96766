package doctor

import (
	"context"
	"fmt"

	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/eventhook"
	"github.com/spiny-gateway/spiny/shared/platform"
)

// EventScripts finds the event scripts that are switched on and would not run.
func EventScripts(ctx context.Context, p platform.Platform, cfg *config.Config) (findings []Finding) {
	warn := func(where string, err error) {
		if err != nil {
			findings = append(findings, Finding{Warning, "hooks", where, err.Error(),
				"Mend the hook, or set hooks.internal.entries.<name>.enabled: false."})
		}
	}
	for _, agent := range cfg.EveryAgent() {
		where := fmt.Sprintf("agent %s, %s/", agent.ID, eventhook.Folder)
		scripts, problems, err := eventhook.Find(ctx, p, cfg, agent)
		warn(where, err)
		for _, problem := range problems {
			warn(where+problem.Hook, problem.Err)
		}
		if len(scripts) > 0 {
			warn(where, eventhook.Refusal(p, cfg, agent, agent.Sandbox.Mode == config.SandboxAll))
		}
	}
	return findings
}
