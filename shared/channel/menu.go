package channel

import (
	"context"

	"github.com/spiny-gateway/spiny/shared/command"
)

// Menu is an account whose service offers the bot's commands as a person types.
type Menu interface {
	SetCommands(ctx context.Context, commands []command.Spec) error
}
