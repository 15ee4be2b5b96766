package telegram

import (
	"context"

	"github.com/go-telegram/bot/models"

	"github.com/spiny-gateway/spiny/shared/command"
)

// SetCommands implements [channel.Menu]. It replaces the bot's default menu.
func (b *Bot) SetCommands(ctx context.Context, commands []command.Spec) error {
	var menu []models.BotCommand
	for _, spec := range commands {
		menu = append(menu, models.BotCommand{Command: string(spec.Name), Description: spec.Help})
	}
	if failed := b.api.call(ctx, "setMyCommands", map[string][]models.BotCommand{"commands": menu}, nil); failed != nil {
		return b.explain(failed)
	}
	return nil
}
