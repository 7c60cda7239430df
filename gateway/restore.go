package gateway

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"time"

	"mcgw.example/mcgw/gateway/config"
)

// Restore replaces the journal that a config names with a backup, and returns
// when that was taken. No gateway may be running on the journal. Unless
// overwrite is set, a journal that holds anything gives [store.ErrNotEmpty].
func Restore(
	ctx context.Context, cfg config.Config, backup io.Reader, overwrite bool, log *slog.Logger,
) (taken time.Time, err error) {
	if err := cfg.Validate(); err != nil {
		return taken, err
	}
	journal, err := openJournal(cfg.Resolved(), log)
	if err != nil {
		return taken, err
	}
	taken, err = journal.Restore(ctx, backup, overwrite)
	return taken, errors.Join(err, journal.Close())
}
