package store

import (
	"context"
	"crypto/tls"
	"io"
	"log/slog"
	"time"

	"mcgw.example/mcgw/store/internal/journal"
)

// ErrNotEmpty is returned by [Journal.Restore] rather than discard state unasked.
var ErrNotEmpty = journal.ErrNotEmpty

// Journal is where a store's rows are durable.
type Journal struct{ journal journal.Journal }

// OpenFile opens the embedded journal in a directory, and locks it.
func OpenFile(dir string, log *slog.Logger) (*Journal, error) {
	return opened(journal.OpenFile(dir, log))
}

// Etcd says where in an etcd cluster a journal is.
type Etcd struct {
	Endpoints []string
	Prefix    string
	// Lease is how long a leader serves without word from etcd. Standbys wait for a third of it.
	Lease time.Duration
	// Listen, if set, is a TCP address on which this process listens for as long as it
	// lives. Standbys take the lead as soon as that port closes.
	Listen string
	// TLS, if set, secures the connections.
	TLS *tls.Config
	// RenewTLS, if set beside TLS, gives the settings for each new connection.
	RenewTLS func() *tls.Config
	// IgnoreProxy connects directly, whatever HTTPS_PROXY says.
	IgnoreProxy bool
	// Trouble, if set, is told what about etcd's set-up will stop the journal, and "" when nothing will.
	Trouble func(detail string)
}

// OpenEtcd opens a journal that several processes share. It does not wait for
// a connection.
func OpenEtcd(e Etcd, log *slog.Logger) (*Journal, error) {
	return opened(journal.OpenEtcd(journal.EtcdConfig(e), log))
}

func opened(j journal.Journal, err error) (*Journal, error) {
	if err != nil {
		return nil, err
	}
	return &Journal{j}, nil
}

// OpenMemory returns a journal for simulations, which outlives the stores that
// run on it. After a call of failNext the next append fails, having taken
// effect or not.
func OpenMemory() (j *Journal, failNext func(applied bool)) {
	memory := journal.NewMemory()
	return &Journal{memory}, memory.FailNext
}

// Close releases the file or the connection.
func (j *Journal) Close() error { return j.journal.Close() }

// Backup writes all that is stored, as of one commit. Commands go on meanwhile.
func (s *Store) Backup(ctx context.Context, w io.Writer) error { return s.BackupWith(ctx, w, nil) }

// BackupWith is Backup with an annex: whatever that function writes, once the rows are written.
func (s *Store) BackupWith(ctx context.Context, w io.Writer, annex func(io.Writer) error) error {
	writer := s.writer.Load()
	if writer == nil {
		return errNotLeading
	}
	return writer.journal.Backup(ctx, w, annex)
}

// Restore replaces the journal's content with a backup, and returns when that
// was taken. No store may be running on the journal.
//
// The result is a new store, so that partners resync.
func (j *Journal) Restore(ctx context.Context, backup io.Reader, overwrite bool) (taken time.Time, err error) {
	return j.RestoreWith(ctx, backup, overwrite, nil)
}

// RestoreWith is Restore, and copies the backup's annex to a writer. That copy is
// sound only if there is no error.
func (j *Journal) RestoreWith(ctx context.Context, backup io.Reader, overwrite bool, annex io.Writer) (taken time.Time, err error) {
	edit := func(e journal.Entry) (journal.Entry, error) {
		_, r, err := decode(e)
		if m, ok := r.(*Meta); ok {
			m.renew(nil)
			e.Value, err = encoding.Marshal(m)
		}
		return e, err
	}
	return journal.Restore(ctx, j.journal, backup, journal.RestoreOptions{Overwrite: overwrite, Edit: edit, Annex: annex})
}
