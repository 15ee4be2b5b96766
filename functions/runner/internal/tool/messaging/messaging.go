// Package messaging is the message tool, with which an agent writes to a chat of its choice.
package messaging

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/spiny-gateway/spiny/functions/runner/internal/tool"
	"github.com/spiny-gateway/spiny/internal/channels"
	"github.com/spiny-gateway/spiny/internal/render"
	"github.com/spiny-gateway/spiny/shared/destination"
	"github.com/spiny-gateway/spiny/shared/outbox"
	"github.com/spiny-gateway/spiny/shared/platform"
)

type arguments struct {
	Action  string `json:"action,omitempty" jsonschema:"Only send"`
	Message string `json:"message" jsonschema:"Markdown"`
	Channel string `json:"channel,omitempty" jsonschema:"Omit for the current one"`
	Target  string `json:"target,omitempty" jsonschema:"Chat id or phone number; omit for the current chat"`
	Account string `json:"accountId,omitempty" jsonschema:"Omit for your own"`
	Thread  string `json:"threadId,omitempty"`
}

var definition = tool.Definition[arguments]{
	Name:        "message",
	Description: "Send a message to a chat on " + channels.InWords("or") + ". Your final reply reaches the current chat without this.",
	Kind:        tool.Transacts,
	Aliases:     map[string]string{"to": "target", "text": "message"},
}

// Source is the [tool.Source] of the message tool.
func Source(_ context.Context, turn tool.Turn) []tool.Tool {
	return []tool.Tool{definition.With(func(ctx context.Context, _ tool.Call, args arguments) (tool.Result, error) {
		return send(ctx, turn, args)
	})}
}

func send(ctx context.Context, turn tool.Turn, args arguments) (tool.Result, error) {
	if args.Action != "" && !strings.EqualFold(args.Action, "send") {
		return tool.Result{}, fmt.Errorf("the action %.32q is not supported; the only one is send", args.Action)
	}
	if render.IsBlank(args.Message) {
		return tool.Result{}, errors.New("the message is empty")
	}
	to, err := destination.Resolve(
		destination.Asker{Config: turn.Config, Agent: turn.Agent.ID, Owner: turn.Owner, Message: turn.Message},
		destination.Request{Channel: args.Channel, Target: args.Target, Account: args.Account, Thread: args.Thread})
	if err != nil {
		return tool.Result{}, err
	}
	write, err := turn.Outbox.Prepare(ctx, outbox.Reply{To: to, Markdown: turn.Config.Redactor.Redact(args.Message), About: turn.Message.Key()})
	if err != nil {
		return tool.Result{}, fmt.Errorf("store the message: %w", err)
	}
	return tool.Result{
		Text:    fmt.Sprintf("Queued for %s chat %s, from the account %s.", to.Channel, to.Chat, to.Account),
		Effects: []platform.Write{write},
	}, nil
}
