package cli

import (
	"context"
	"fmt"
	"log/slog"
	"os"
	"sync/atomic"

	"github.com/spf13/cobra"

	"github.com/spiny-gateway/spiny/functions/ingress"
	"github.com/spiny-gateway/spiny/internal/attach"
	"github.com/spiny-gateway/spiny/internal/budget"
	"github.com/spiny-gateway/spiny/internal/link"
	"github.com/spiny-gateway/spiny/internal/logging"
	"github.com/spiny-gateway/spiny/shared/channel/accounts"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/deploy"
	"github.com/spiny-gateway/spiny/shared/platform/aws/stack"
	"github.com/spiny-gateway/spiny/shared/secret"
	"github.com/spiny-gateway/spiny/shared/stage"
)

func (a *app) connectCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "connect",
		Short: "Hold the chat services' sockets open for a deployed stack",
		Long: "Carry into a stack the messages that no webhook brings, and out of it the replies that must leave\n" +
			"over the same connection, until interrupted. It follows the pushed config. Run several if you\n" +
			"like: each account is connected by one, and another takes over when that one ends.",
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return a.connect(cmd.Context()) },
	}
}

func (a *app) connect(ctx context.Context) error {
	ports, err := link.ParsePorts(os.Getenv(link.PortsVariable))
	if err != nil {
		return fmt.Errorf("%s: %w", link.PortsVariable, err)
	}
	d, err := a.openDeployment(ctx)
	if err == nil {
		err = d.checkWritable()
	}
	if err != nil {
		return err
	}
	var (
		level    slog.LevelVar
		redactor atomic.Pointer[secret.Redactor]
	)
	redactor.Store(&secret.Redactor{})
	log := logging.New(a.stderr, logging.Options{
		Level: &level, Text: isTerminal(a.stderr), Redactor: func() secret.Redactor { return *redactor.Load() },
	})
	budget.LimitHeap()
	pushed := deploy.Source(d.platform, deploy.Channels, log)
	env := stage.NewEnv(d.platform, func(ctx context.Context) (*config.Config, error) {
		cfg, err := pushed(ctx)
		if err == nil {
			level.Set(cfg.LogLevel)
			redactor.Store(&cfg.Redactor)
		}
		return cfg, err
	}, log)
	if err := attach.Follow(ctx, env, ingress.New(env).Deliver, ports); err != nil {
		return fmt.Errorf("stack %s: %w", d.Name, err)
	}
	log.Info("stopped")
	return nil
}

// connectorAdvice has a line for each account that a stack does not hear by itself.
func connectorAdvice(cfg *config.Config) (lines []string) {
	for _, login := range loginsOf(cfg) {
		if login.Connection == accounts.Always {
			lines = append(lines, accountName(login.Config)+" needs a connector: keep `spiny connect` running, "+
				"unless the stack has the setting connector")
		}
	}
	return lines
}

// firewallAdvice has a line for each account whose server the stack's own connector may not call.
func firewallAdvice(cfg *config.Config, r stack.Resources) (lines []string) {
	for _, login := range loginsOf(cfg) {
		if port, blocked := attach.BlockedPort(login.Config, r.ConnectorPorts); blocked {
			lines = append(lines, fmt.Sprintf("%s connects to port %d, which the stack's connector may not call: "+
				"add it to the setting connectorPorts and deploy, or keep `spiny connect` running elsewhere", accountName(login.Config), port))
		}
	}
	return lines
}
