package cli

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/spiny-gateway/spiny/internal/adapter"
	"github.com/spiny-gateway/spiny/internal/adapter/makers"
	"github.com/spiny-gateway/spiny/internal/channels"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/ids"
)

func (a *app) channelsManifestCommand() *cobra.Command {
	offered := slices.DeleteFunc(makers.All(), func(m adapter.Maker) bool { return m.Manifest == nil })
	var names []string
	for _, maker := range offered {
		names = append(names, string(maker.Channel))
	}
	choices := strings.Join(names, "|")
	var id, address string
	cmd := &cobra.Command{
		Use:   "manifest " + choices,
		Short: "Print a manifest from which the chat service creates the app",
		Long: "The app connects by a socket, unless the account's mode is http. Then the service sends its events\n" +
			"to --url, or to the stack that --stack names.",
		RunE: func(cmd *cobra.Command, args []string) error {
			i := slices.Index(names, string(ids.ParseChannel(args[0])))
			if i < 0 {
				return usagef("only %s has a manifest; write: spiny channels manifest %[1]s", choices)
			}
			cfg, err := a.configInForce(cmd.Context())
			if err != nil {
				return err
			}
			request := adapter.ManifestRequest{Address: address}
			if request.Account, err = accountForManifest(cfg, offered[i].Channel, id); err != nil {
				return err
			}
			request.StackURL = a.webhookURL(adapter.Login{Config: request.Account})
			manifest, err := offered[i].Manifest(request)
			if err != nil {
				return err
			}
			return a.printJSON(manifest)
		},
		Args: cobra.ExactArgs(1),
	}
	cmd.Flags().StringVar(&id, "account", "", "the `account` (default: the channel's default account)")
	cmd.Flags().StringVar(&address, "url", "", "the gateway's public https `address`, or the whole request URL")
	return cmd
}

// accountForManifest needs no credentials, nor any settings of the channel, since the app is made first.
func accountForManifest(cfg *config.Config, channel ids.Channel, name string) (config.Account, error) {
	known := cfg.Channels[channel]
	id := ids.ParseAccount(cmp.Or(name, string(known.DefaultAccount)))
	if len(known.Accounts) == 0 {
		return config.Account{Channel: channel, ID: id}, nil
	}
	i := slices.IndexFunc(known.Accounts, func(account config.Account) bool { return account.ID == id })
	if i < 0 {
		return config.Account{}, fmt.Errorf("there is no %s account %q; see spiny channels list", channels.Of(channel).Title, id)
	}
	return known.Accounts[i], nil
}
