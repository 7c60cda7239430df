package gateway

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"time"

	"mcgw.example/mcgw/gateway/config"
	"mcgw.example/mcgw/gateway/internal/history"
	"mcgw.example/mcgw/gateway/internal/telemetry"
)

// Restore replaces the journal that a config names with a backup, and returns
// when that was taken. No gateway may be running on the journal. Unless
// overwrite is set, a journal that holds anything gives [store.ErrNotEmpty].
//
// A history in the backup is put in place too, and the log says how. No history
// that is there already is lost.
func Restore(
	ctx context.Context, cfg config.Config, backup io.Reader, overwrite bool, log *slog.Logger,
) (taken time.Time, err error) {
	if err := cfg.Validate(); err != nil {
		return taken, err
	}
	journal, err := openJournal(cfg.Resolved(), telemetry.NewTroubles(log), log)
	if err != nil {
		return taken, err
	}
	past := history.Restore(cfg.Resolved().Storage.Dir)
	defer past.Close()
	taken, err = journal.RestoreWith(ctx, backup, overwrite, past)
	if err == nil {
		var done string
		if done, err = past.Commit(ctx); err == nil {
			log.Warn("restored the journal; " + done)
		} else {
			err = fmt.Errorf("the journal was restored, but not the history: %w", err)
		}
	}
	return taken, errors.Join(err, journal.Close())
}
