package runner

import (
	"context"

	"github.com/spiny-gateway/spiny/functions/runner/internal/prompt"
	"github.com/spiny-gateway/spiny/shared/access"
	"github.com/spiny-gateway/spiny/shared/workspace"
)

func (t *turn) systemPrompt(ctx context.Context) (string, error) {
	files, err := workspace.Load(ctx, t.env.Platform.Workspace(t.agent.ID, t.agent.Workspace), t.agent)
	if err != nil {
		return "", err
	}
	origin := t.message().Origin
	account, _ := t.cfg.Account(origin.Channel, origin.Account)
	return t.cfg.Redactor.Redact(prompt.System(prompt.Input{
		Agent: t.agent, Files: files, Origin: origin,
		GroupPrompt: access.Group(account.Access, origin).SystemPrompt,
	})), nil
}
