package sessions

import (
	"context"
	"errors"
	"strings"
	"time"

	"github.com/spiny-gateway/spiny/functions/runner/internal/tool"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/session"
)

type statusArguments struct {
	Session string `json:"sessionKey,omitempty" jsonschema:"This session by default"`
	Model   string `json:"model,omitempty" jsonschema:"Only if asked to: the session's model from its next turn, or 'default'"`
}

var statusTool = tool.Definition[statusArguments]{
	Name: "session_status", Kind: tool.Idempotent,
	Description: "Show the time and a session's model, usage and cost, or change its model.",
}

type status struct {
	Session       ids.Session   `json:"sessionKey"`
	Time          string        `json:"time"`
	Model         string        `json:"model"`
	ContextWindow int           `json:"contextWindow"`
	Running       bool          `json:"running"`
	Spent         session.Spent `json:"spent"`
}

func (c caller) status(ctx context.Context, _ tool.Call, args statusArguments) (tool.Result, error) {
	found, err := c.find(ctx, args.Session)
	if err != nil {
		return tool.Result{}, retried(err)
	}
	agent, _ := c.Config.Agent(found.Key.Agent())
	if name := strings.TrimSpace(args.Model); name != "" {
		if err := c.setModel(ctx, found.Key, agent, name); err != nil {
			return tool.Result{}, retried(err)
		}
	}
	controls, err := c.sessions.Controls(ctx, found.Key)
	if err != nil {
		return tool.Result{}, retried(err)
	}
	model := controls.Apply(c.Config, agent).Model
	return asJSON(status{
		Session: found.Key, Time: c.env.Now().In(agent.TimeZone).Format(time.RFC1123),
		Model: model.Ref(), ContextWindow: model.ContextWindow, Running: found.Turn.Open(), Spent: found.Spent,
	})
}

func (c caller) setModel(ctx context.Context, key ids.Session, agent config.Agent, name string) error {
	if !c.Owner {
		return refusalError{errors.New("the sender is not an owner, so the model cannot be changed; leave out model")}
	}
	var ref string
	if !strings.EqualFold(name, "default") {
		chosen, err := c.Config.ChooseModel(agent, name)
		if err != nil {
			return refusalError{err}
		}
		ref = chosen.Ref()
	}
	for {
		write, err := c.sessions.ChangeControls(ctx, key, func(c *session.Controls) { c.Model = ref })
		if err == nil {
			err = c.env.Platform.Table.Write(ctx, write)
		}
		if !errors.Is(err, platform.ErrConflict) {
			return err
		}
	}
}
