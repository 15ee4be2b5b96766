package cli

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/spiny-gateway/spiny/shared/platform/aws/stack"
)

func (a *app) gatewayURLCommand() *cobra.Command {
	return a.onStack(&cobra.Command{
		Use: "url", Short: "Print the addresses of a stack's Control UI and API", Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			d, err := a.openDeployment(cmd.Context())
			if err != nil {
				return err
			}
			if d.API.URL == "" {
				return fmt.Errorf("the stack %s has no API yet; run `make deploy`", d.Name)
			}
			_, err = fmt.Fprintf(a.stdout, "Control UI and API: %s\nWebSocket:          %s\nFor the token, run: spiny gateway token --stack %s\n",
				d.API.URL, d.API.Socket, d.Name)
			return err
		},
	}, stack.DefaultName)
}
