package gateway

import (
	"bytes"
	"context"
	"fmt"
	"log/slog"
	"os"

	"mcgw.example/mcgw/gateway/config"
)

// logs are a gateway's main log and its audit log, which no level silences.
type logs struct {
	main, audit *slog.Logger
	level       slog.LevelVar
	auditFile   *os.File
}

func openLogs(cfg config.Config, base *slog.Logger) (*logs, error) {
	l := &logs{}
	l.setLevel(cfg.Log.Level)
	l.main = slog.New(leveled{base.Handler(), &l.level}).With("system", cfg.System.ID)
	if cfg.Log.AuditFile != "" {
		var err error
		l.auditFile, err = os.OpenFile(cfg.Log.AuditFile, os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o600)
		if err != nil {
			return nil, fmt.Errorf("log.audit_file: %w", err)
		}
		base = slog.New(slog.NewJSONHandler(auditWriter{l}, nil))
	}
	l.audit = base.With("system", cfg.System.ID, "log", "audit")
	return l, nil
}

func (l *logs) setLevel(name string) {
	_ = l.level.UnmarshalText([]byte(name)) // The config has been validated.
}

func (l *logs) close() error {
	if l == nil || l.auditFile == nil {
		return nil
	}
	return l.auditFile.Close()
}

// auditWriter writes to the audit file. A record that does not fit, as on a full
// disk, goes to the main log: it must neither be lost nor stop a call.
type auditWriter struct{ *logs }

func (w auditWriter) Write(record []byte) (int, error) {
	n, err := w.auditFile.Write(record)
	if err != nil {
		w.main.Error("cannot write to log.audit_file", "error", err, "record", string(bytes.TrimSpace(record)))
	}
	return n, err
}

// leveled drops the records that are below a level.
type leveled struct {
	slog.Handler
	level slog.Leveler
}

func (h leveled) Enabled(ctx context.Context, level slog.Level) bool {
	return level >= h.level.Level() && h.Handler.Enabled(ctx, level)
}

func (h leveled) WithAttrs(attrs []slog.Attr) slog.Handler {
	return leveled{h.Handler.WithAttrs(attrs), h.level}
}

func (h leveled) WithGroup(name string) slog.Handler {
	return leveled{h.Handler.WithGroup(name), h.level}
}
