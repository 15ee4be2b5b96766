// Package inspect is the gateway tool, with which an agent reads the gateway's status and config.
package inspect

import (
	"context"
	"encoding/json"
	"fmt"

	"github.com/spiny-gateway/spiny/functions/runner/internal/tool"
	"github.com/spiny-gateway/spiny/shared/status"
)

const maxConfigBytes = 24_000

type arguments struct {
	Action string `json:"action" jsonschema:"status or config.get"`
	Path   string `json:"path,omitempty" jsonschema:"part of the config, such as agents.list[0]"`
}

var gateway = tool.Definition[arguments]{
	Name: "gateway", Kind: tool.Reads,
	Description: "Read this gateway's status, or its config with credentials masked. Changes nothing.",
}

// Source offers the tool. Policy keeps it to owners.
func Source(_ context.Context, turn tool.Turn) []tool.Tool {
	return []tool.Tool{gateway.With(func(ctx context.Context, _ tool.Call, args arguments) (tool.Result, error) {
		text, err := read(ctx, turn, args)
		return tool.Result{Text: string(text)}, err
	})}
}

func read(ctx context.Context, turn tool.Turn, args arguments) ([]byte, error) {
	switch args.Action {
	case "status":
		report, err := status.Read(ctx, turn.Env.Platform, turn.Config, turn.Env.Now())
		if err != nil {
			return nil, err
		}
		return json.Marshal(report)
	case "config.get":
		view, err := turn.Config.Redacted(args.Path)
		if len(view) > maxConfigBytes {
			return nil, fmt.Errorf("that is %d bytes, over the limit of %d; give a narrower path, such as agents.defaults", len(view), maxConfigBytes)
		}
		return view, err
	}
	return nil, fmt.Errorf("there is no action %.40q: this tool only reads, with status and config.get; changes are made with the spiny command", args.Action)
}
