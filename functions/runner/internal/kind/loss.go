package kind

import (
	"context"

	"github.com/spiny-gateway/spiny/shared/session"
	"github.com/spiny-gateway/spiny/shared/subagent"
)

const lossWords = "Its stored work was damaged, and was set aside."

// ReportLoss is [Kind.Report] for a turn that is given up without its journal. The scope's mail is zero
// if that cannot be read either. A sub-agent's run is then still known by its session.
func (k *Kinds) ReportLoss(ctx context.Context, s Scope) error {
	if id, isChild := subagent.RunOf(s.Session); isChild && s.Mail.Message.EventID == "" {
		return k.runs.Announce(ctx, id, subagent.Error, lossWords)
	}
	kind := k.Of(s)
	if _, err := kind.Setup(ctx, s.Agent, session.Controls{}); err != nil {
		return err
	}
	return kind.Report(ctx, session.Failed, lossWords)
}
