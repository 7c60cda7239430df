package cli

import (
	"bufio"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"time"

	"github.com/spf13/cobra"

	"mcgw.example/mcgw/gateway"
	"mcgw.example/mcgw/store"
)

func restoreCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "restore FILE",
		Short: "Take a stopped gateway back to a backup",
		Long: `Replace the journal that the config names, embedded or on etcd, with a backup.
Stop every gateway of the system first.

Whatever happened after the backup is forgotten, but stays in the history. Nothing
changes unless the whole backup is sound. FILE may be - for standard input.`,
		Example: "  mcgw restore monday.backup --config mcgw.yaml\n  mcgw restore monday.backup --overwrite",
		Args:    cobra.ExactArgs(1),
	}
	configFlag(cmd)
	overwrite := cmd.Flags().Bool("overwrite", false, "discard what the journal holds now")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		cfg, err := loadConfig(cmd)
		if err != nil {
			return err
		}
		backup := cmd.InOrStdin()
		if args[0] != "-" {
			file, err := os.Open(args[0])
			if err != nil {
				return err
			}
			defer file.Close()
			backup = file
		}
		log := slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), &slog.HandlerOptions{Level: slog.LevelWarn}))
		giveBack := keepOwner(cfg.Storage.Dir)
		taken, err := gateway.Restore(cmd.Context(), cfg, bufio.NewReader(backup), *overwrite, log)
		switch err = errors.Join(err, giveBack()); {
		case errors.Is(err, store.ErrNotEmpty):
			return fmt.Errorf("the journal of %s is not empty, and nothing was changed; "+
				"give --overwrite to discard what it holds", cfg.System.ID)
		case err != nil:
			return fmt.Errorf("cannot restore %s: %w", args[0], err)
		}
		_, err = fmt.Fprintf(cmd.OutOrStdout(), `System %s went back to %s UTC, %v ago. Whatever happened since is forgotten.
Start the gateway. Its partners and its MC server will resync with it.
Then check "mcgw sessions list": a session of ours that has ended since is active again,
unless a partner saw it end.
`, cfg.System.ID, taken.Format(time.DateTime), time.Since(taken).Round(time.Second))
		return err
	}
	return cmd
}
