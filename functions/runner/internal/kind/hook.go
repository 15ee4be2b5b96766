package kind

import (
	"cmp"
	"context"

	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/session"
)

// hook is a turn for an HTTP request to /hooks, which may choose its model and its timeout. Its
// answer goes to the chat that the request named, if it named one.
type hook struct{ plain }

func (h hook) Setup(_ context.Context, agent config.Agent, chosen session.Controls) (Setup, error) {
	s := h.setup(agent, chosen)
	s.TellsCapOnce = true
	if asked := h.Mail.Message.Hook; asked != nil {
		s.Agent = session.Controls{Model: asked.Model}.Apply(h.Config, s.Agent)
		s.Agent.Timeout = cmp.Or(asked.Timeout, s.Agent.Timeout)
	}
	return s, nil
}
