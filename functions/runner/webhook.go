package runner

import (
	"cmp"

	"github.com/spiny-gateway/spiny/shared/session"
)

// applyWebhook gives the turn the model and the time that a request to /hooks asked for.
func (t *turn) applyWebhook() {
	if hook := t.message().Hook; hook != nil {
		t.agent = session.Controls{Model: hook.Model}.Apply(t.cfg, t.agent)
		t.agent.Timeout = cmp.Or(hook.Timeout, t.agent.Timeout)
	}
}
