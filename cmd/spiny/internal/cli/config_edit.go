package cli

import (
	"context"
	"encoding/json"
	"fmt"
	"regexp"
	"strings"

	"github.com/spf13/cobra"

	"github.com/spiny-gateway/spiny/internal/json5"
	"github.com/spiny-gateway/spiny/shared/config"
)

// edit changes the config and prints the warnings that the change brought.
func (a *app) edit(ctx context.Context, change func(*config.Editor) error) (*config.Config, error) {
	cfg, warnings, err := config.Edit(ctx, a.options, change)
	if err != nil {
		return nil, err
	}
	a.redactor = cfg.Redactor
	for _, warning := range warnings {
		a.warnf("warning: %s", warning)
	}
	return cfg, nil
}

func (a *app) configGetCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "get PATH", Short: "Print a value as written, with secrets masked; . is the whole config", Args: cobra.ExactArgs(1)}
	asJSON := jsonFlag(cmd)
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		value, err := config.Redacted(a.options, args[0])
		if err != nil {
			return err
		}
		var text *string
		if !*asJSON && json.Unmarshal(value, &text) == nil && text != nil {
			a.printf("%s", *text)
			return nil
		}
		return a.printJSON(value)
	}
	return cmd
}

func (a *app) configSetCommand() *cobra.Command {
	return &cobra.Command{
		Use: "set PATH VALUE", Short: "Set a value, given as JSON5 or plain text", Args: cobra.ExactArgs(2),
		Example: "  spiny config set session.dmScope per-channel-peer\n  spiny config set -- 'bindings[0].match.peer.id' -100123",
		RunE: func(cmd *cobra.Command, args []string) error {
			value, err := parseValue(args[1])
			if err != nil {
				return err
			}
			return a.editPath(cmd.Context(), args[0], "Set", func(e *config.Editor, path json5.Path) error { return e.Set(path, value) })
		},
	}
}

func (a *app) configUnsetCommand() *cobra.Command {
	return &cobra.Command{
		Use: "unset PATH", Short: "Remove a value", Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			return a.editPath(cmd.Context(), args[0], "Removed", (*config.Editor).Delete)
		},
	}
}

func (a *app) editPath(ctx context.Context, text, done string, change func(*config.Editor, json5.Path) error) error {
	path, err := json5.ParsePath(text)
	if err != nil {
		return usageError{err}
	}
	if len(path) == 0 {
		return usagef("name a key, such as session.dmScope")
	}
	if _, err := a.edit(ctx, func(e *config.Editor) error { return change(e, path) }); err != nil {
		return err
	}
	a.printf("%s %s.", done, path)
	return nil
}

// exactNumber is a number that every JSON reader keeps. A phone number or a long id is not.
var exactNumber = regexp.MustCompile(`^-?\d{1,15}(\.\d+)?$`)

func parseValue(text string) (*json5.Node, error) {
	value, err := json5.Parse("VALUE", text)
	switch trimmed := strings.TrimSpace(text); {
	case err != nil && (strings.HasPrefix(trimmed, "{") || strings.HasPrefix(trimmed, "[")):
		return nil, usageError{fmt.Errorf("%w (to store it as text, put it in JSON quotes)", err)}
	case err != nil, value.End-value.Pos.Offset != len(trimmed) && value.Kind < json5.Array,
		value.Kind == json5.Number && !exactNumber.MatchString(value.Text):
		return json5.Text(text), nil //nolint:nilerr // What is not JSON5 is plain text.
	default:
		return value, nil
	}
}
