package accounts

import (
	"net/http"

	"github.com/spiny-gateway/spiny/shared/channel/discord"
	"github.com/spiny-gateway/spiny/shared/config"
)

func openDiscord(account config.Account, client *http.Client) Login {
	login := Login{Config: account, Adapter: discord.New(account, client), Connection: Always}
	if account.Discord.SlashCommandsOnly {
		login.Connection = Never
	}
	return login
}
