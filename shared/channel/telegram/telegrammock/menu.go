package telegrammock

import (
	"regexp"
	"slices"

	"github.com/go-telegram/bot/models"
)

var commandName = regexp.MustCompile(`^[a-z0-9_]{1,32}$`)

type menuParams struct {
	Commands []models.BotCommand `json:"commands"`
}

func (b *Bot) setMyCommands(p menuParams) (any, *refusal) {
	var names []string
	for _, c := range p.Commands {
		if !commandName.MatchString(c.Command) || c.Description == "" || len(c.Description) > 256 {
			return nil, badRequest("BOT_COMMAND_INVALID")
		}
		names = append(names, c.Command)
	}
	b.change(func() { b.menu = names })
	return true, nil
}

// Menu returns the names in the bot's command menu.
func (b *Bot) Menu() []string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return slices.Clone(b.menu)
}
