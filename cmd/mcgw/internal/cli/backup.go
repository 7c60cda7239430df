package cli

import (
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"mcgw.example/mcgw/cmd/mcgw/internal/ops/backup"
)

func backupCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "backup FILE",
		Short: "Save a running gateway's state to a file",
		Long: `Save the sessions, the profiles and the history of a running gateway, as of one
moment, while it goes on serving. This needs an operator's token. The config,
certificates and current positions are not part of it.

FILE appears only once it is complete and has been read back, and only its owner
can read it. --timeout bounds each pause in the stream, not the whole.`,
		Example: "  mcgw backup monday.backup\n  mcgw backup /var/backups/mcgw/latest --overwrite",
		Args:    cobra.ExactArgs(1),
	}
	desk := deskFlags(cmd)
	overwrite := cmd.Flags().Bool("overwrite", false, "replace FILE if it exists")
	withoutHistory := cmd.Flags().Bool("without-history", false, "leave out the history, which can be far larger than the rest")
	cmd.RunE = desk.run(func(c call, args []string) error {
		if args[0] == "-" || args[0] == "" {
			return &exitError{exitUsage, errors.New("name a file: a backup is checked before anything else can read it")}
		}
		saved, err := backup.Save(c.ctx, c.client, args[0], backup.Options{Overwrite: *overwrite, WithoutHistory: *withoutHistory, Silence: c.timeout})
		if err != nil {
			return fmt.Errorf("no backup was made: %w", err)
		}
		if saved.Warning != "" {
			warn(cmd, saved.Warning)
		}
		if c.json {
			return writeJSON(cmd.OutOrStdout(), saved)
		}
		return c.write(fmt.Sprintf("Saved the state of %s UTC to %s (%d bytes).\n",
			saved.Taken.Format(time.DateTime), saved.File, saved.Bytes))
	})
	return cmd
}
