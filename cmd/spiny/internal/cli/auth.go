package cli

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"log/slog"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/spiny-gateway/spiny/internal/textfile"
	"github.com/spiny-gateway/spiny/shared/auth"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/deploy"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/secret"
)

// credentials is an installation's keys, and the agents that a command was asked about.
type credentials struct {
	cfg      *config.Config
	platform platform.Platform
	keyring  *auth.Keyring
	agents   []config.Agent
}

// openCredentials reads a stack's provider keys too, since a cool-down is found by its key.
func (a *app) openCredentials(ctx context.Context, agent string) (c credentials, err error) {
	if c.platform, err = a.openPlatform(ctx); err != nil {
		return c, err
	}
	log := slog.New(slog.DiscardHandler) // Its warnings are what these commands list.
	if a.stack == "" {
		c.cfg, err = a.loadConfig()
	} else {
		c.cfg, err = deploy.Source(c.platform, deploy.Everything, log)(ctx)
	}
	if err != nil {
		return c, err
	}
	a.redactor, c.agents, c.keyring = c.cfg.Redactor, c.cfg.EveryAgent(), auth.NewKeyring(c.platform, time.Now, log)
	if agent != "" {
		if err := requireAgent(c.cfg, ids.ParseAgent(agent)); err != nil {
			return c, err
		}
		found, _ := c.cfg.Agent(ids.ParseAgent(agent))
		c.agents = []config.Agent{found}
	}
	return c, c.keyring.Refresh(ctx, c.cfg, 0)
}

// credentialsReport makes a command that shows one table, or its JSON, about every agent or one.
func credentialsReport[T any](a *app, name, short string, heading []string, describe func(credentials, config.Agent) ([]T, [][]string)) *cobra.Command {
	cmd := &cobra.Command{Use: name, Short: short, Args: cobra.NoArgs}
	only, asJSON := cmd.Flags().String("agent", "", "only the agent with this `id`"), jsonFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		c, err := a.openCredentials(cmd.Context(), *only)
		if err != nil {
			return err
		}
		listed, table := []T{}, [][]string{heading}
		for _, agent := range c.agents {
			items, rows := describe(c, agent)
			listed, table = append(listed, items...), append(table, rows...)
		}
		if *asJSON {
			return a.printJSON(listed)
		}
		return a.printTable(table)
	}
	return cmd
}

func (a *app) authCommand() *cobra.Command {
	list := credentialsReport(a, "list", "List each agent's auth profiles, without their keys",
		[]string{"AGENT", "PROFILE", "TYPE", "ORIGIN", "STATUS"}, describeProfiles)
	return group("auth", "Give agents their own keys for model providers", a.authSetCommand(), list)
}

type profileOutput struct {
	auth.Profile
	// Inherited marks a profile of "main" that is lent to the agent.
	Inherited bool `json:"inherited"`
}

func describeProfiles(c credentials, agent config.Agent) (listed []profileOutput, rows [][]string) {
	for _, p := range c.keyring.Profiles(c.cfg, agent.ID) {
		origin, inherited := string(p.Origin), p.Agent != agent.ID
		if inherited {
			origin += ", from main"
		}
		p.Agent, p.ID = agent.ID, c.cfg.Redactor.Redact(p.ID)
		listed = append(listed, profileOutput{p, inherited})
		rows = append(rows, []string{string(agent.ID), p.ID, p.Type, origin, cmp.Or(p.Problem, "ok")})
	}
	return listed, rows
}

func (a *app) authSetCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "set PROVIDER [KEY]", Short: "Store an agent's API key for a provider", Args: cobra.RangeArgs(1, 2),
		Long: "Store an agent's API key for a provider. Without KEY, it is asked for or read from standard\n" +
			"input, which keeps it out of the shell's history.",
	}
	name := cmd.Flags().String("agent", "", "the agent's `id` (default: the default agent)")
	profile, asJSON := cmd.Flags().String("profile", "default", "the profile's `name`, to keep several keys for a provider"), jsonFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		c, err := a.openCredentials(cmd.Context(), *name)
		if err != nil {
			return err
		}
		agent, provider := c.cfg.DefaultAgent(), ids.Provider(strings.ToLower(args[0]))
		if *name != "" {
			agent = c.agents[0]
		}
		if _, known := c.cfg.KeySource(provider); !known {
			// It is not quoted, as it may be the key in the wrong place.
			return usagef("the first argument is no known provider; name one such as anthropic, or add it under models.providers")
		}
		key, err := a.readKey(cmd.Context(), args[1:])
		if err != nil {
			return fmt.Errorf("read the key: %w", err)
		}
		saved, err := auth.Save(cmd.Context(), c.platform.Secrets, agent.ID, provider, *profile, secret.New(key))
		if err != nil {
			return err
		}
		if order := c.cfg.Auth.Order[provider]; len(order) > 0 && !slices.Contains(order, saved.ID) {
			a.warnf("warning: it is not used until auth.order.%s lists %s", provider, saved.ID)
		}
		if *asJSON {
			return a.printJSON(saved)
		}
		a.printf("Stored %s for agent %s. A running gateway uses it within %s.", saved.ID, agent.ID, auth.RefreshPeriod)
		return nil
	}
	return cmd
}

// readKey gives way to an interrupt, and then leaves the terminal as it found it.
func (a *app) readKey(ctx context.Context, given []string) (string, error) {
	if len(given) > 0 {
		return given[0], nil
	}
	read := func() ([]byte, error) { return io.ReadAll(io.LimitReader(a.stdin, 4*auth.MaxKeyBytes)) }
	if file, ok := a.stdin.(*os.File); ok {
		if state, err := term.GetState(int(file.Fd())); err == nil {
			defer func() { _ = term.Restore(int(file.Fd()), state) }()
			a.warnf("Paste the key and press Enter. It is not shown.")
			read = func() ([]byte, error) { return term.ReadPassword(int(file.Fd())) }
		}
	}
	var (
		data []byte
		done = make(chan error, 1)
	)
	go func() {
		var err error
		data, err = read()
		done <- err
	}()
	select {
	case err := <-done:
		return textfile.Decode(data), err
	case <-ctx.Done():
		return "", ctx.Err()
	}
}
