package cli

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/spiny-gateway/spiny/internal/attach"
	"github.com/spiny-gateway/spiny/internal/channels"
	"github.com/spiny-gateway/spiny/shared/channel"
	"github.com/spiny-gateway/spiny/shared/channel/accounts"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/stage"
)

// serviceTimeout bounds what a command asks of a chat service for one account.
const serviceTimeout = 20 * time.Second

func (a *app) channelsCommand() *cobra.Command {
	return group("channels", "Connect chat services", channelsLoginCommand(), a.channelsListCommand(), a.channelsStatusCommand(), a.channelsManifestCommand(), &cobra.Command{
		Use:   "register",
		Short: "Tell each chat service where to send its messages",
		Long: "With --stack, point the webhook of each account in the pushed config at that stack.\n" +
			"Without it, register the webhookUrl that the config gives.",
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return a.registerAll(cmd.Context()) },
	})
}

func loginsOf(cfg *config.Config) []accounts.Login {
	return accounts.For(platform.Platform{}, stage.NewHTTPClient())(cfg).Logins
}

func accountName(account config.Account) string {
	return fmt.Sprintf("%s/%s", account.Channel, account.ID)
}

// webhookURL is the account's public address on the installation that the command acts on, if any.
func (a *app) webhookURL(login accounts.Login) string {
	if a.deployment != nil {
		return strings.TrimSuffix(a.deployment.URL, "/") + login.Path()
	}
	return login.Hook.URL
}

// registerAll goes on past an account that fails, so that one revoked token stops no other bot.
func (a *app) registerAll(ctx context.Context) error {
	cfg, err := a.configInForce(ctx)
	if err != nil {
		return err
	}
	logins := loginsOf(cfg)
	if len(logins) == 0 {
		a.warnf("No account is switched on, so there is nothing to register.")
		return nil
	}
	var failures []error
	var registered, canPoll bool
	for _, login := range logins {
		name, url := accountName(login.Config), a.webhookURL(login)
		if _, err := attach.Menu(ctx, login); err != nil {
			a.warnf("Cannot set the command menu of %s: %v", name, err)
		}
		webhook, ok := login.Adapter.(channel.Webhook)
		if !ok || url == "" && !channels.Of(login.Config.Channel).MenuOnRegister {
			a.warnf("%s has no webhook, and is left as it is.", name)
			continue
		}
		attempt, cancel := context.WithTimeout(ctx, serviceTimeout)
		err := webhook.Register(attempt, url)
		cancel()
		if manual, ok := errors.AsType[*channel.ManualError](err); ok {
			a.printf("Register %s by hand:\n  %s", name, strings.ReplaceAll(manual.Steps, "\n", "\n  "))
			registered = true
			continue
		}
		if err != nil {
			failures = append(failures, fmt.Errorf("register %s: %w", name, err))
			continue
		}
		if url == "" {
			a.printf("Registered the commands of %s, and left its webhook as it is.", name)
			registered = true
			continue
		}
		a.printf("Registered %s at %s", name, url)
		_, connects := login.Adapter.(channel.Connector)
		registered, canPoll = true, canPoll || connects && login.Connection != accounts.Always
	}
	if a.deployment != nil {
		for _, advice := range append(connectorAdvice(cfg), firewallAdvice(cfg, a.deployment.Resources)...) {
			a.warnf("%s", advice)
		}
	} else if !registered && len(failures) == 0 {
		return errors.New("nothing was registered; name a deployed stack with --stack, or give an account a webhookUrl")
	}
	if canPoll && a.deployment != nil {
		a.warnf("A local gateway started on the same bot, polling or not, takes the webhook away from the stack. " +
			"Stop it, and run this command again if one has run.")
	}
	return errors.Join(failures...)
}
