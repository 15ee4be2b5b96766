package cli

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/spf13/cobra"

	"github.com/spiny-gateway/spiny/shared/channel"
	"github.com/spiny-gateway/spiny/shared/channel/accounts"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/ids"
)

const (
	maxProbesAtOnce = 16
	// byWebhook is the one transport that holds no connection.
	byWebhook = "webhook"
)

type accountOutput struct {
	Channel ids.Channel `json:"channel"`
	Account ids.Account `json:"account"`
	Enabled bool        `json:"enabled"`
	// Reason says why the account is off.
	Reason      string `json:"reason,omitempty"`
	Transport   string `json:"transport,omitempty"`
	WebhookPath string `json:"webhookPath,omitempty"`

	config config.Account
	login  accounts.Login
}

type statusOutput struct {
	accountOutput
	Probed   bool     `json:"probed"`
	Identity string   `json:"identity,omitempty"`
	Problems []string `json:"problems"`
	// Connection is set for an account that polls or holds a socket.
	Connection *connectionOutput `json:"connection,omitempty"`
}

// everyAccount describes the accounts of the config in force, those that are off too.
func (a *app) everyAccount(ctx context.Context) ([]accountOutput, error) {
	cfg, err := a.configInForce(ctx)
	if err != nil {
		return nil, err
	}
	logins := map[string]accounts.Login{}
	for _, login := range loginsOf(cfg) {
		logins[accountName(login.Config)] = login
	}
	all := []accountOutput{}
	for _, name := range slices.Sorted(maps.Keys(cfg.Channels)) {
		for _, account := range cfg.Channels[name].Accounts {
			out := accountOutput{Channel: name, Account: account.ID, config: account}
			if out.login, out.Enabled = logins[accountName(account)]; out.Enabled {
				out.Transport, out.WebhookPath = a.transport(out.login)
			} else if out.Reason = a.harmless(account.Fault); out.Reason == "" {
				out.Reason = "switched off in the config"
			}
			all = append(all, out)
		}
	}
	if len(all) == 0 {
		a.warnf("The config has no account; add one under channels.")
	}
	return all, nil
}

// transport says how an account's messages reach the installation that the command acts on.
func (a *app) transport(login accounts.Login) (name, webhookPath string) {
	path := login.Path()
	if a.deployment == nil && login.Hook.Path != "" {
		path = login.Hook.Path
	}
	_, hasWebhook := login.Adapter.(channel.Webhook)
	switch {
	case login.Connection == accounts.Always && hasWebhook:
		return "socket", path
	case login.Connection == accounts.Always:
		return "socket", ""
	case login.Connection == accounts.Locally && a.deployment == nil:
		return "polling", ""
	default:
		return byWebhook, path
	}
}

func (a *app) channelsListCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "list", Short: "List the accounts, and how their messages arrive", Args: cobra.NoArgs}
	asJSON := jsonFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		all, err := a.everyAccount(cmd.Context())
		if err != nil {
			return err
		}
		if *asJSON {
			return a.printJSON(all)
		}
		if len(all) == 0 {
			return nil
		}
		rows := [][]string{{"ACCOUNT", "STATE", "TRANSPORT", "WEBHOOK", "REASON"}}
		for _, out := range all {
			state := "off"
			if out.Enabled {
				state = "on"
			}
			rows = append(rows, []string{accountName(out.config), state, out.Transport, out.WebhookPath, out.Reason})
		}
		return a.printTable(rows)
	}
	return cmd
}

func (a *app) channelsStatusCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "status", Short: "Show what is wrong with each account, and fail if anything is", Args: cobra.NoArgs}
	probe := cmd.Flags().Bool("probe", false, "also ask each chat service, changing nothing")
	asJSON := jsonFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		all, err := a.everyAccount(cmd.Context())
		if err != nil {
			return err
		}
		statuses := a.examine(cmd.Context(), all, *probe)
		if *asJSON {
			err = a.printJSON(statuses)
		} else {
			a.printStatuses(statuses)
		}
		if err == nil && slices.ContainsFunc(statuses, func(s statusOutput) bool { return len(s.Problems) > 0 }) {
			return errReported
		}
		return err
	}
	return cmd
}

func (a *app) examine(ctx context.Context, all []accountOutput, probe bool) []statusOutput {
	statuses := make([]statusOutput, len(all))
	slots := make(chan struct{}, maxProbesAtOnce)
	var probes sync.WaitGroup
	for i, out := range all {
		status := &statuses[i]
		*status = statusOutput{accountOutput: out, Problems: []string{}}
		if out.config.Fault != "" {
			status.Problems = append(status.Problems, out.Reason)
		}
		if out.Enabled && out.Transport != byWebhook {
			a.noteConnection(ctx, status)
		}
		prober, ok := out.login.Adapter.(channel.Prober)
		if !ok || !probe {
			continue
		}
		slots <- struct{}{}
		probes.Go(func() {
			defer func() { <-slots }()
			ctx, cancel := context.WithTimeout(ctx, serviceTimeout)
			defer cancel()
			health := prober.Probe(ctx, a.webhookURL(out.login))
			status.Probed, status.Identity = true, a.harmless(health.Identity)
			for _, problem := range health.Problems {
				status.Problems = append(status.Problems, a.harmless(problem))
			}
		})
	}
	probes.Wait()
	return statuses
}

func (a *app) printStatuses(statuses []statusOutput) {
	for _, s := range statuses {
		verdict, identity := "configured, not probed", s.Identity
		if s.Connection != nil {
			identity = cmp.Or(identity, s.Connection.Identity)
		}
		switch {
		case len(s.Problems) > 0:
			verdict = counted(len(s.Problems), "problem")
		case !s.Enabled:
			verdict = s.Reason
		case s.Probed:
			verdict = "ok"
		case identity != "":
			verdict = "connected"
		}
		if details := strings.Trim(identity+", "+s.Transport, ", "); details != "" {
			verdict += fmt.Sprintf(" (%s)", details)
		}
		a.printf("%s: %s", accountName(s.config), verdict)
		if s.Connection != nil {
			a.printf("  %s", a.describeConnection(*s.Connection))
		}
		for _, problem := range s.Problems {
			a.printf("  - %s", problem)
		}
	}
}
