package cli

import (
	"context"
	"fmt"
	"log/slog"
	"sync/atomic"

	"github.com/spf13/cobra"

	"github.com/spiny-gateway/spiny/functions/ingress"
	"github.com/spiny-gateway/spiny/internal/attach"
	"github.com/spiny-gateway/spiny/internal/logging"
	"github.com/spiny-gateway/spiny/shared/channel/accounts"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/deploy"
	"github.com/spiny-gateway/spiny/shared/secret"
	"github.com/spiny-gateway/spiny/shared/stage"
)

func (a *app) connectCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "connect",
		Short: "Hold the chat services' sockets open for a deployed stack",
		Long: "Carry into a stack the messages that no webhook brings, such as Discord's and those of Slack's\n" +
			"Socket Mode, until interrupted. It follows the pushed config. Run one for a stack.",
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return a.connect(cmd.Context()) },
	}
}

func (a *app) connect(ctx context.Context) error {
	d, err := a.openDeployment(ctx)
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
	pushed := deploy.Source(d.platform, deploy.Channels, log)
	env := stage.NewEnv(d.platform, func(ctx context.Context) (*config.Config, error) {
		cfg, err := pushed(ctx)
		if err == nil {
			level.Set(cfg.LogLevel)
			redactor.Store(&cfg.Redactor)
		}
		return cfg, err
	}, log)
	if err := attach.Follow(ctx, env, ingress.New(env).Deliver); err != nil {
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
