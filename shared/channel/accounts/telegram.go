package accounts

import (
	"net"
	"net/http"
	"strconv"

	"github.com/spiny-gateway/spiny/shared/channel/telegram"
	"github.com/spiny-gateway/spiny/shared/config"
)

func openTelegram(account config.Account, client *http.Client) Login {
	login := Login{Config: account, Adapter: telegram.New(account, client), Connection: Locally}
	if t := account.Telegram; t.WebhookURL != "" {
		login.Connection = Never
		login.Hook = Hook{URL: t.WebhookURL, Path: t.WebhookPath, Listen: net.JoinHostPort(t.WebhookHost, strconv.Itoa(t.WebhookPort))}
	}
	return login
}
