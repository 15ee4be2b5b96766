package cli

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"os"

	"github.com/spf13/cobra"

	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/deploy"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/platform/aws"
	"github.com/spiny-gateway/spiny/shared/platform/aws/ecs"
	"github.com/spiny-gateway/spiny/shared/platform/aws/stack"
)

const stackVariable = "SPINY_STACK"

// deployment is a stack, opened with the user's AWS credentials.
type deployment struct {
	stack.Resources
	platform platform.Platform
}

// stackOpener finds a deployed stack by its name.
type stackOpener func(ctx context.Context, name string) (deployment, error)

func openAWS(ctx context.Context, name string) (deployment, error) {
	resources, err := aws.Discover(ctx, name)
	if err != nil {
		return deployment{}, err
	}
	p, err := aws.Open(ctx, resources)
	if err == nil {
		err = ecs.Sandboxes("cli")(ctx, resources, &p)
	}
	return deployment{resources, p}, err
}

// onStack lets a command, and those below it, act on a deployed stack.
func (a *app) onStack(cmd *cobra.Command, otherwise string) *cobra.Command {
	cmd.PersistentFlags().StringVar(&a.stack, "stack", os.Getenv(stackVariable),
		fmt.Sprintf("act on the deployed stack of this `name` (default $%s, or %s)", stackVariable, otherwise))
	cmd.PersistentFlags().Lookup("stack").DefValue = ""
	return cmd
}

// openDeployment is the only way to AWS, so a local command never looks for credentials.
func (a *app) openDeployment(ctx context.Context) (deployment, error) {
	if a.deployment == nil {
		d, err := a.openStack(ctx, cmp.Or(a.stack, stack.DefaultName))
		if err != nil {
			return deployment{}, err
		}
		if err := deploy.CheckFormat(ctx, d.platform.Blobs); err != nil {
			return deployment{}, fmt.Errorf("stack %s: %w", d.Name, err)
		}
		d.protectEarlierFormat()
		a.deployment = &d
	}
	return *a.deployment, nil
}

// configInForce returns the config of the installation that the command acts on. Of a stack's
// secrets it reads only those of the channels, since no command calls a model there.
func (a *app) configInForce(ctx context.Context) (*config.Config, error) {
	if a.stack == "" {
		return a.loadConfig()
	}
	d, err := a.openDeployment(ctx)
	if err != nil {
		return nil, err
	}
	cfg, err := deploy.Source(d.platform, deploy.Channels, a.logger(slog.LevelWarn))(ctx)
	if err != nil {
		return nil, fmt.Errorf("stack %s: %w", d.Name, err)
	}
	a.redactor = cfg.Redactor
	return cfg, nil
}

// openLink joins the local state to the stack. The bucket names the link, because a stack that
// was removed and deployed again has a new one, with none of the files.
func (a *app) openLink(ctx context.Context) (deploy.Link, deployment, error) {
	d, err := a.openDeployment(ctx)
	if err != nil {
		return deploy.Link{}, d, err
	}
	store, err := a.openStore()
	if err != nil {
		return deploy.Link{}, d, err
	}
	return deploy.Link{Local: store.Platform(), Remote: d.platform, Name: d.Bucket}, d, nil
}
