package cli

import (
	"cmp"
	"path/filepath"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"github.com/spiny-gateway/spiny/internal/importer"
	"github.com/spiny-gateway/spiny/shared/config"
)

func (a *app) importCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "import", Short: "Take over OpenClaw's sessions, approvals, keys and cron jobs", Args: cobra.NoArgs}
	from := cmd.Flags().String("from", "", "OpenClaw's state `directory` (default: Spiny's own)")
	dryRun, asJSON := cmd.Flags().Bool("dry-run", false, "only say what would be imported"), jsonFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		dir, err := filepath.Abs(cmp.Or(*from, config.StateDir(a.options)))
		if err != nil {
			return err
		}
		c, err := a.openCredentials(cmd.Context(), "")
		if err != nil {
			return err
		}
		verb := "imported"
		if *dryRun {
			verb = "would import"
		}
		report, err := importer.Run(cmd.Context(), importer.Options{
			From: dir, Platform: c.platform, Config: c.cfg, DryRun: *dryRun, Now: time.Now,
			Progress: func(what string) { a.warnf("%s %s", verb, what) },
		})
		if err != nil {
			return err
		}
		if *asJSON {
			err = a.printJSON(report)
		} else {
			err = a.printImport(report)
		}
		if err == nil && report.Failed > 0 {
			return errReported
		}
		return err
	}
	return cmd
}

func (a *app) printImport(r importer.Report) error {
	row := func(kind string, c importer.Count) []string {
		return []string{kind, strconv.Itoa(c.Imported), strconv.Itoa(c.Present)}
	}
	err := a.printTable([][]string{
		{"KIND", "NEW", "ALREADY HERE"},
		row("sessions", r.Sessions), row("archives", r.Archives), row("approvals", r.Approvals),
		row("auth profiles", r.Profiles), row("cron jobs", r.Jobs),
	})
	if len(r.Left) > 0 {
		a.printf("\nNot carried over:")
	}
	for _, left := range r.Left {
		a.printf("  %s: %s", left.What, left.Why)
	}
	if r.DryRun {
		a.printf("\nThis was a dry run; nothing was imported.")
	}
	return err
}
