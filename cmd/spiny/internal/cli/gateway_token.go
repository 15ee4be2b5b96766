package cli

import (
	"context"
	"fmt"
	"io"
	"net/url"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/spiny-gateway/spiny/internal/gateway"
	"github.com/spiny-gateway/spiny/shared/token"
)

func (a *app) gatewayTokenCommand() *cobra.Command {
	return a.onStack(&cobra.Command{
		Use: "token", Short: "Print the token that opens the API and the Control UI", Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			cfg, err := a.configInForce(cmd.Context())
			if err != nil {
				return err
			}
			p, err := a.openPlatform(cmd.Context())
			if err != nil {
				return err
			}
			found, err := token.Ensure(cmd.Context(), p, cfg)
			if err == nil {
				_, err = fmt.Fprintln(a.stdout, found.Reveal()) // printf would mask it
			}
			return err
		},
	}, "this machine")
}

// printSignIn shows a link with the token in its fragment, which a browser sends to no server.
// Output that is being saved gets no token.
func (a *app) printSignIn(ctx context.Context, o gateway.Options, root string) {
	root = strings.NewReplacer("//0.0.0.0:", "//127.0.0.1:", "//[::]:", "//127.0.0.1:").Replace(root)
	found, err := token.Find(ctx, o.Store.Platform().Secrets, o.Config)
	if err != nil || isRegularFile(a.stderr) {
		a.warnf("Control UI: %s/ (`spiny gateway token` prints its token)", root)
		return
	}
	fmt.Fprintf(a.stderr, "Control UI: %s/#token=%s\n", root, strings.ReplaceAll(url.QueryEscape(found.Reveal()), "+", "%20"))
}

func isRegularFile(w io.Writer) bool {
	file, ok := w.(*os.File)
	if !ok {
		return false
	}
	info, err := file.Stat()
	return err != nil || info.Mode().IsRegular()
}
