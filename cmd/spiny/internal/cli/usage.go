package cli

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/spend"
)

const maxUsageDays = int(spend.Life / (24 * time.Hour))

var usageColumns = []string{"day", "agent", "model"}

type usageOutput struct {
	Since    string       `json:"since"`
	Until    string       `json:"until"`
	TimeZone string       `json:"timeZone"`
	Rows     []spend.Row  `json:"rows"`
	Total    spend.Totals `json:"total"`
}

func (a *app) usageCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "usage", Short: "Show tokens and cost, by default for this month", Args: cobra.NoArgs}
	only := cmd.Flags().String("agent", "", "count only this agent")
	cmd.Flags().String("since", "", "the first `day`, such as 2026-12-01")
	cmd.Flags().Int("days", 0, "count the last `N` days, today included")
	by := cmd.Flags().StringSlice("by", usageColumns, "what to group by: any of day, agent and model")
	asJSON := jsonFlag(cmd)
	cmd.MarkFlagsMutuallyExclusive("since", "days")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if len(*by) == 0 || slices.ContainsFunc(*by, func(name string) bool { return !slices.Contains(usageColumns, name) }) {
			return usagef("--by takes day, agent or model, or several with commas")
		}
		cfg, err := a.configInForce(cmd.Context())
		if err != nil {
			return err
		}
		now := time.Now().In(cfg.Budget.Zone)
		from, err := firstUsageDay(cmd, now)
		if err != nil {
			return err
		}
		p, err := a.openPlatform(cmd.Context())
		if err != nil {
			return err
		}
		rows, err := spend.NewLedger(p).Rows(cmd.Context(), from, now)
		if err != nil {
			return err
		}
		if *only != "" {
			agent := ids.ParseAgent(*only)
			rows = slices.DeleteFunc(rows, func(r spend.Row) bool { return r.Agent != agent })
			// An agent that left the config still has its spend.
			if err := requireAgent(cfg, agent); err != nil && len(rows) == 0 {
				return err
			}
		}
		out := usageOutput{Since: from.Format(time.DateOnly), Until: now.Format(time.DateOnly), TimeZone: now.Location().String()}
		out.Rows = spend.Group(rows, func(r spend.Row) spend.Row {
			return spend.Row{Day: keptIf(*by, "day", r.Day), Agent: keptIf(*by, "agent", r.Agent), Model: keptIf(*by, "model", r.Model)}
		})
		for _, row := range out.Rows {
			out.Total = out.Total.Plus(row.Totals)
		}
		if *asJSON {
			return a.printJSON(out)
		}
		return a.printUsage(out, *by)
	}
	return cmd
}

func keptIf[T ~string](by []string, column string, value T) T {
	if slices.Contains(by, column) {
		return value
	}
	return ""
}

// firstUsageDay returns a date, which is in UTC so that no change of the clocks can shift it.
func firstUsageDay(cmd *cobra.Command, now time.Time) (time.Time, error) {
	today := time.Date(now.Year(), now.Month(), now.Day(), 0, 0, 0, 0, time.UTC)
	switch flags := cmd.Flags(); {
	case flags.Changed("since"):
		day, err := time.Parse(time.DateOnly, flags.Lookup("since").Value.String())
		if err != nil || day.After(today) || day.Before(today.Add(-spend.Life)) {
			return day, usagef("--since takes one of the last %d days, such as %s", maxUsageDays, today.Format(time.DateOnly))
		}
		return day, nil
	case flags.Changed("days"):
		days, err := flags.GetInt("days")
		if err != nil || days < 1 || days > maxUsageDays {
			return today, usagef("--days takes a number from 1 to %d", maxUsageDays)
		}
		return today.AddDate(0, 0, 1-days), nil
	default:
		return today.AddDate(0, 0, 1-today.Day()), nil
	}
}

func (a *app) printUsage(out usageOutput, by []string) error {
	if len(out.Rows) == 0 {
		a.warnf("No model calls since %s.", out.Since)
		return nil
	}
	columns := slices.DeleteFunc(slices.Clone(usageColumns), func(name string) bool { return !slices.Contains(by, name) })
	heading := strings.Fields(strings.ToUpper(strings.Join(columns, " ")))
	table := [][]string{append(heading, "CALLS", "INPUT", "OUTPUT", "CACHE READ", "CACHE WRITE", "COST")}
	for _, row := range out.Rows {
		labels := slices.DeleteFunc([]string{row.Day, string(row.Agent), row.Model}, func(s string) bool { return s == "" })
		table = append(table, append(labels, usageCells(row.Totals)...))
	}
	table = append(table, slices.Concat([]string{"total"}, make([]string, len(columns)-1), usageCells(out.Total)))
	if err := a.printTable(table); err != nil {
		return err
	}
	if n := out.Total.UnpricedTokens; n > 0 {
		a.warnf("The cost leaves out %d tokens of models with no known price. Give those a cost under models.providers.", n)
	}
	if n := out.Total.EstimatedCalls; n > 0 {
		a.warnf("Calls whose tokens are estimated, as the provider reported none: %d.", n)
	}
	return nil
}

func usageCells(t spend.Totals) []string {
	cost := fmt.Sprintf("$%.4f", t.USD)
	switch {
	case t.UnpricedTokens > 0 && t.USD == 0:
		cost = "unknown"
	case t.UnpricedTokens > 0:
		cost += " + unknown"
	}
	u := t.Usage
	return []string{strconv.Itoa(t.Calls), strconv.Itoa(u.Input), strconv.Itoa(u.Output), strconv.Itoa(u.CacheRead), strconv.Itoa(u.CacheWrite), cost}
}
