package cli

import (
	"context"
	"fmt"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/spiny-gateway/spiny/internal/backup"
)

func (a *app) backupCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "backup FILE", Short: "Save sessions, workspaces and all other state in one archive", Args: cobra.ExactArgs(1)}
	withSecrets := cmd.Flags().Bool("secrets", false, "include the stored credentials, unencrypted")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		from, err := a.openInstallation(cmd.Context())
		if err != nil {
			return err
		}
		tally, err := backup.Create(cmd.Context(), from, args[0], *withSecrets)
		if err != nil {
			return err
		}
		if *withSecrets {
			a.warnf("warning: %s holds %s, unencrypted; keep it as you would keep them", args[0], counted(tally.Secrets, "stored credential"))
		} else {
			a.warnf("Stored credentials are left out; --secrets includes them. The config is never included.")
		}
		a.printf("Saved %s in %s.", describeTally(tally), args[0])
		return nil
	}
	return cmd
}

func (a *app) restoreCommand() *cobra.Command {
	var options backup.Options
	cmd := &cobra.Command{
		Use: "restore FILE", Short: "Bring back what 'backup' saved, here or on a stack", Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error { return a.restore(cmd.Context(), args[0], options) },
	}
	cmd.Flags().BoolVar(&options.Force, "force", false, "replace what the target holds with other content")
	cmd.Flags().BoolVar(&options.DryRun, "dry-run", false, "verify the archive and compare it with the target, and write nothing")
	return cmd
}

func (a *app) restore(ctx context.Context, path string, options backup.Options) error {
	archive, err := os.Open(path) //nolint:gosec // the user names the file
	if err != nil {
		return fmt.Errorf("%w; name a file that `spiny backup` wrote", err)
	}
	defer archive.Close()
	to, err := a.openInstallation(ctx)
	if err != nil {
		return err
	}
	if a.deployment != nil && !options.DryRun {
		if err := a.deployment.checkWritable(); err != nil {
			return fmt.Errorf("nothing was restored: %w", err)
		}
	}
	if a.stack == "" && !options.DryRun {
		// Owning the state also keeps a gateway from starting on half of it.
		if err := a.store.Own("spiny restore"); err != nil {
			return fmt.Errorf("nothing was restored: %w", err)
		}
	}
	result, err := backup.Restore(ctx, to, archive, options)
	if err != nil {
		return err
	}
	verb := "Would restore"
	if !options.DryRun {
		verb = "Restored"
		a.warnf("warning: the source and this installation must not both keep running, or both answer waiting messages and run scheduled jobs")
	}
	a.printf("%s %s from %s; %d replaced, %s with work waiting.", verb, describeTally(result.Tally),
		result.CreatedAt.Local().Format(time.DateTime), result.Replaced, counted(result.Rung, "session"))
	return nil
}

func (a *app) openInstallation(ctx context.Context) (backup.Installation, error) {
	cfg, err := a.configInForce(ctx)
	if err != nil {
		return backup.Installation{}, err
	}
	p, err := a.openPlatform(ctx)
	return backup.Installation{Platform: p, Config: cfg, Say: a.warnf}, err
}

func describeTally(t backup.Tally) string {
	return fmt.Sprintf("%s, %s, %s and %s",
		counted(t.Items, "item"), counted(t.Blobs, "blob"), counted(t.Files, "workspace file"), counted(t.Secrets, "credential"))
}
