package cli

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"os"
	"os/signal"
	"sync"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/spiny-gateway/spiny/internal/gateway"
	"github.com/spiny-gateway/spiny/internal/logging"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/secret"
)

func (a *app) gatewayRestartCommand() *cobra.Command {
	return &cobra.Command{
		Use: "restart", Short: "Have the running gateway stop cleanly and start again in the same process", Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if _, err := a.loadConfig(); err != nil {
				return fmt.Errorf("nothing was restarted: %w", err)
			}
			store, err := a.openStore()
			if err != nil {
				return err
			}
			ready, err := gateway.Restart(cmd.Context(), store)
			if err == nil {
				a.printf("The gateway has restarted (process %d) and listens on %s.", ready.PID, ready.URL)
			}
			return err
		},
	}
}

// takeSignals turns signals into requests. A hang-up still ends a gateway whose terminal has closed.
func (a *app) takeSignals(ctx context.Context, r *gateway.Reloading) (context.Context, context.CancelFunc) {
	ctx, stop := context.WithCancel(ctx)
	signals, reload, restart := make(chan os.Signal, 4), make(chan struct{}, 1), make(chan struct{}, 1)
	signal.Notify(signals, syscall.SIGHUP, gateway.RestartSignal)
	r.Reload, r.Restart = reload, restart
	onTerminal := isTerminal(a.stderr)
	go func() {
		for {
			request := reload
			select {
			case <-ctx.Done():
				return
			case got := <-signals:
				if got == gateway.RestartSignal {
					request = restart
				} else if onTerminal && !isTerminal(a.stderr) {
					stop()
					return
				}
			}
			select {
			case request <- struct{}{}:
			default: // one is waiting already
			}
		}
	}()
	return ctx, stop
}

// startAgain replaces this process with the program that is now at its path.
func (a *app) startAgain(program string) error {
	if err := a.store.Close(); err != nil {
		return fmt.Errorf("close the state: %w", err)
	}
	err := syscall.Exec(program, os.Args, os.Environ()) //nolint:gosec // the same command line as was run
	return fmt.Errorf("start %s again: %w", program, err)
}

// gatewayLogger writes to standard error and, as JSON, to the log file. Where both take the same
// lines, each is made once.
func (a *app) gatewayLogger(cfg *config.Config, level slog.Leveler, chat bool) (log *slog.Logger, closeFile func()) {
	plain := logging.Options{Level: level, Redactor: func() secret.Redactor { return cfg.Redactor }}
	console := plain
	if console.Text = chat || isTerminal(a.stderr); chat {
		console.Level = besideChat{level}
	}
	log = logging.New(a.stderr, console)
	file, err := logging.OpenFile(cfg.LogPath(), cfg.Running.LogFileBytes)
	if err != nil {
		log.Warn("cannot write the log file, so `spiny logs` will miss this run; check logging.file", "err", err)
		return log, func() {}
	}
	kept := &bestEffort{w: file, console: log}
	closeFile = func() { _ = file.Close() } // nothing is buffered
	if !console.Text && !chat {
		return logging.New(io.MultiWriter(kept, a.stderr), plain), closeFile
	}
	return slog.New(slog.NewMultiHandler(logging.New(kept, plain).Handler(), log.Handler())), closeFile
}

// besideChat leaves out the line for each step, which would bury the conversation.
type besideChat struct{ level slog.Leveler }

func (b besideChat) Level() slog.Level {
	if level := b.level.Level(); level != slog.LevelInfo {
		return level
	}
	return slog.LevelWarn
}

// bestEffort keeps a full disk from silencing the console too.
type bestEffort struct {
	w       io.Writer
	console *slog.Logger
	told    sync.Once
}

func (b *bestEffort) Write(line []byte) (int, error) {
	if _, err := b.w.Write(line); err != nil {
		b.told.Do(func() { b.console.Warn("cannot write the log file", "err", err) })
	}
	return len(line), nil
}
