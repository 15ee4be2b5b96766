package runner

import (
	"context"

	"github.com/spiny-gateway/spiny/functions/runner/internal/model"
	"github.com/spiny-gateway/spiny/shared/config"
)

// ask is the only way in which a turn calls a model.
func (t *turn) ask(ctx context.Context, req model.Request) (response, error) {
	return (&failover{turn: t, req: req}).run(ctx)
}

// response is a reply and the model that gave it.
type response struct {
	model.Reply
	by config.Model
	// missed tells the trace what was tried first.
	missed string
}

// call makes one call to one model with one key. An error that is no [*model.Error] ends the chain.
func (t *turn) call(ctx context.Context, m config.Model, req model.Request) (model.Reply, error) {
	return t.metered(ctx, m, req)
}
