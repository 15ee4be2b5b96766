package runner

import (
	"context"

	"github.com/spiny-gateway/spiny/functions/runner/internal/model"
)

// ask is the only way in which a turn calls a model.
func (t *turn) ask(ctx context.Context, req model.Request) (model.Reply, error) {
	return t.models.Complete(ctx, t.agent.Model, req)
}
