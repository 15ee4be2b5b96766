package accounts

import (
	"net/http"

	"github.com/spiny-gateway/spiny/shared/channel/slack"
	"github.com/spiny-gateway/spiny/shared/config"
)

func openSlack(account config.Account, client *http.Client) Login {
	if account.Slack.HTTP {
		return Login{Config: account, Adapter: slack.NewEvents(account, client), Hook: Hook{Path: account.Slack.WebhookPath}}
	}
	return Login{Config: account, Adapter: slack.NewSocket(account, client), Connection: Always}
}
