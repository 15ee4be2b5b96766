package cli

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/spiny-gateway/spiny/functions/api"
	"github.com/spiny-gateway/spiny/internal/channels"
	"github.com/spiny-gateway/spiny/shared/ids"
)

// channelsLoginCommand takes OpenClaw's flags, so that someone who follows its guides learns what to do instead.
func channelsLoginCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "login", Short: "Explain what to set in place of a QR login, which is not supported yet", Args: cobra.NoArgs}
	name := cmd.Flags().String("channel", string(firstWithLogin()), "the `channel`")
	cmd.Flags().String("account", "", "the `account`; the advice is the same for all")
	cmd.RunE = func(*cobra.Command, []string) error {
		channel := ids.ParseChannel(*name)
		if warning := api.ChannelWarning(channel); warning != "" {
			return usagef("%s", warning)
		}
		advice := channels.Of(channel).LoginAdvice
		if advice == "" {
			return fmt.Errorf("there is no login for %q; a channel's credentials go in the config (see docs/channels)", channel)
		}
		return errors.New(advice)
	}
	return cmd
}

func firstWithLogin() ids.Channel {
	for kind := range channels.All() {
		if kind.LoginAdvice != "" {
			return kind.Name
		}
	}
	return ""
}
