// Package cli is the spiny command line. Results go to standard output and warnings to standard
// error; the exit status is 0, 1 on failure and 2 on wrong usage.
package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/spiny-gateway/spiny/shared/platform/aws/stack"
)

// Main runs the command named by the process's arguments and returns its exit status.
func Main() int { return run(openAWS) }

func run(openStack stackOpener) int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop) // a second signal ends the process at once

	a := &app{stdin: os.Stdin, stdout: os.Stdout, stderr: os.Stderr, openStack: openStack}
	defer a.close()
	cmd, err := a.root().ExecuteContextC(ctx)
	if err == nil {
		return 0
	}
	if errors.Is(err, errReported) {
		return 1
	}
	a.warnf("spiny: %v", err)
	if _, usage := errors.AsType[usageError](err); usage || !a.started {
		a.warnf("Run '%s --help' for usage.", cmd.CommandPath())
		return 2
	}
	return 1
}

func (a *app) root() *cobra.Command {
	root := group("spiny", "A multi-agent chat gateway that answers every message it acknowledged",
		a.gatewayCommand(), a.agentsCommand(), a.routeCommand(), a.toolsCommand(), a.configCommand(), a.versionCommand())
	for _, cmd := range []*cobra.Command{a.agentCommand(), a.sessionsCommand(), a.subagentsCommand(), a.sandboxCommand(), a.usageCommand(), a.skillsCommand(), a.pairingCommand(), a.channelsCommand(), a.dlqCommand()} {
		root.AddCommand(a.onStack(cmd, "this machine"))
	}
	root.AddCommand(a.onStack(a.authCommand(), "this machine"), a.onStack(a.modelsCommand(), "this machine"))
	root.AddCommand(a.onStack(a.pushCommand(), stack.DefaultName), a.onStack(a.pullCommand(), stack.DefaultName))
	root.AddCommand(a.onStack(a.connectCommand(), stack.DefaultName))
	root.AddCommand(a.onStack(a.traceCommand(), "this machine"), a.onStack(a.doctorCommand(), "this machine"))
	root.AddCommand(a.onStack(a.cronCommand(), "this machine"))
	root.AddCommand(a.initCommand())
	root.AddCommand(a.onStack(a.importCommand(), "this machine"))
	root.AddCommand(overURL(a.onStack(a.statusCommand(), "this machine")), a.onStack(a.logsCommand(), "this machine"))
	root.AddCommand(a.onStack(a.backupCommand(), "this machine"), a.onStack(a.restoreCommand(), "this machine"))
	root.SilenceErrors, root.SilenceUsage = true, true
	root.Version = version()
	root.SetIn(a.stdin)
	root.SetOut(a.stdout)
	root.SetErr(a.stderr)
	root.PersistentFlags().StringVar(&a.options.Path, "config", "",
		"config `file` (default $OPENCLAW_CONFIG_PATH, or openclaw.json in the state directory)")
	root.PersistentFlags().StringVar(&a.options.StateDir, "state-dir", "",
		"state `directory` (default $OPENCLAW_STATE_DIR, or ~/.openclaw)")
	root.PersistentPreRunE = func(cmd *cobra.Command, _ []string) error {
		if err := errors.Join(cmd.ValidateRequiredFlags(), cmd.ValidateFlagGroups()); err != nil {
			return err
		}
		a.started = true
		return nil
	}
	a.completeFlags(root)
	refuseUnknownShells(root)
	return root
}

// group makes a command that only holds others, and refuses a word that is none of them.
func group(name, short string, children ...*cobra.Command) *cobra.Command {
	cmd := &cobra.Command{
		Use: name, Short: short, Args: cobra.ArbitraryArgs, SuggestionsMinimumDistance: 2,
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) == 0 {
				return cmd.Help()
			}
			if near := cmd.SuggestionsFor(args[0]); len(near) > 0 {
				return usagef("unknown command %q; did you mean %q?", args[0], near[0])
			}
			return usagef("unknown command %q", args[0])
		},
	}
	cmd.AddCommand(children...)
	return cmd
}

// errReported fails a command that has already said why.
var errReported = errors.New("failed")

type usageError struct{ error }

// usagef reports wrong usage that only the command itself can see.
func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }
