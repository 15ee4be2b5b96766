package cli

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/spiny-gateway/spiny/shared/channel"
	"github.com/spiny-gateway/spiny/shared/channel/accounts"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/stage"
)

const registerTimeout = 20 * time.Second

func (a *app) channelsCommand() *cobra.Command {
	return group("channels", "Connect chat services", &cobra.Command{
		Use:   "register",
		Short: "Tell each chat service where to send its messages",
		Long: "With --stack, point the webhook of each account in the pushed config at that stack.\n" +
			"Without it, register the webhookUrl that the config gives.",
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return a.registerAll(cmd.Context()) },
	})
}

// registerAll goes on past an account that fails, so that one revoked token stops no other bot.
func (a *app) registerAll(ctx context.Context) error {
	cfg, err := a.configInForce(ctx)
	if err != nil {
		return err
	}
	logins := accounts.For(platform.Platform{}, stage.NewHTTPClient())(cfg).Logins
	if len(logins) == 0 {
		a.warnf("No account is switched on, so there is nothing to register.")
		return nil
	}
	var failures []error
	var registered, canPoll bool
	for _, login := range logins {
		name := fmt.Sprintf("%s/%s", login.Config.Channel, login.Config.ID)
		url := login.Hook.URL
		if a.deployment != nil {
			url = strings.TrimSuffix(a.deployment.URL, "/") + login.Path()
		}
		webhook, ok := login.Adapter.(channel.Webhook)
		if !ok || url == "" {
			a.warnf("%s has no webhook, and is left as it is.", name)
			continue
		}
		attempt, cancel := context.WithTimeout(ctx, registerTimeout)
		err := webhook.Register(attempt, url)
		cancel()
		if err != nil {
			failures = append(failures, fmt.Errorf("register %s: %w", name, err))
			continue
		}
		a.printf("Registered %s at %s", name, url)
		_, connects := login.Adapter.(channel.Connector)
		registered, canPoll = true, canPoll || connects
	}
	if !registered && len(failures) == 0 {
		return errors.New("nothing was registered; name a deployed stack with --stack, or give an account a webhookUrl")
	}
	if canPoll && a.deployment != nil {
		a.warnf("A local gateway started on the same bot, polling or not, takes the webhook away from the stack. " +
			"Stop it, and run this command again if one has run.")
	}
	return errors.Join(failures...)
}
