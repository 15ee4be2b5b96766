package cli

import (
	"context"
	"io"
	"log/slog"
	"os"
	"sync"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/spiny-gateway/spiny/internal/gateway"
	"github.com/spiny-gateway/spiny/internal/logging"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/routing"
	"github.com/spiny-gateway/spiny/shared/secret"
)

func (a *app) gatewayCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "gateway",
		Short: "Run the gateway in the foreground",
		Long: "Run every stage in this process until interrupted. Logs go to standard error: as text on\n" +
			"a terminal, and as JSON otherwise.",
		Args: cobra.NoArgs,
	}
	port := cmd.Flags().Uint16("port", 0, "listen on this port, not gateway.port; 0 picks a free one")
	chat := cmd.Flags().Bool("chat", false, "also chat with the default agent, a line of standard input at a time")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		cfg, report, err := a.loadConfig()
		if err != nil {
			return err
		}
		if cmd.Flags().Changed("port") {
			cfg.Gateway.Port = int(*port)
		}
		store, err := a.openStore()
		if err != nil {
			return err
		}
		level := cfg.LogLevel
		if *chat && level == slog.LevelInfo {
			level = slog.LevelWarn // a line for each step would bury the conversation
		}
		o := gateway.Options{Store: store, Config: cfg, Log: a.logger(level)}
		for _, line := range report.Summary() {
			o.Log.Warn(line)
		}
		if *chat {
			return a.runWithChat(cmd.Context(), o)
		}
		if cfg.DefaultAgent().Model.API == config.Echo {
			o.Log.Warn("no model is configured, so replies are only a wiring check; set ANTHROPIC_API_KEY, OPENAI_API_KEY or OPENROUTER_API_KEY")
		}
		return gateway.Run(cmd.Context(), o)
	}
	return cmd
}

// runWithChat runs the gateway until the chat on standard input ends.
func (a *app) runWithChat(ctx context.Context, o gateway.Options) error {
	ctx, stop := context.WithCancel(ctx)
	var (
		chatting sync.WaitGroup
		chatErr  error
	)
	o.Ready = func(url string) {
		agent := o.Config.DefaultAgent()
		a.warnf("Spiny is listening on %s.\nYou are talking to %s (%s). Its files are in %s.\nCtrl-D stops the gateway.",
			url, agent.ID, agent.Model.Ref(), agent.Workspace)
		chatting.Go(func() {
			defer stop()
			chatErr = a.chat(ctx, o.Store.Platform(), o.Config, routing.MainSession(o.Config, agent.ID))
		})
	}
	err := gateway.Run(ctx, o)
	stop()
	chatting.Wait()
	if err != nil {
		return err
	}
	return chatErr
}

func (a *app) logger(level slog.Level) *slog.Logger {
	return logging.New(a.stderr, logging.Options{
		Level: level, Text: isTerminal(a.stderr), Redactor: func() secret.Redactor { return a.redactor },
	})
}

func isTerminal(w io.Writer) bool {
	file, ok := w.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}
