package journal

import (
	"context"
	"errors"
	"io"
)

// Entry sets the value of one key, or deletes the key if Value is empty.
type Entry struct {
	Key, Value []byte
}

// Journal is one system's durable state, in a local file or in etcd.
type Journal interface {
	// Acquire passes all that is stored to apply, oldest first, and goes on
	// passing what another process appends until this process is the only
	// writer. It calls standby whenever it has caught up but must wait.
	//
	// The entries given to apply are valid only during the call. After an
	// error the caller must discard what it was given before trying again.
	Acquire(ctx context.Context, apply func([]Entry) error, standby func()) (Writer, error)
	// BeforeFold has later writers call settle before they fold records into a
	// snapshot. No record that is appended after the call has begun is folded.
	BeforeFold(settle func(context.Context))
	// Close releases the file or the connection.
	Close() error
}

// Writer is the sole right to append to a journal.
type Writer interface {
	// Append makes the entries durable, all or none, and keeps no reference
	// to them. After an error the outcome is unknown and the Writer is spent.
	Append(ctx context.Context, entries []Entry) error
	// Lost is closed when another process may have become the writer.
	Lost() <-chan struct{}
	// Backup writes the state as of one record, and then whatever annex writes,
	// if that is set. It may run beside Append.
	Backup(ctx context.Context, w io.Writer, annex func(io.Writer) error) error
	// Release gives up the right, so that a standby can take over at once.
	Release() error
}

// Errors that no retry will cure.
var (
	ErrDamaged     = errors.New("the journal is damaged")
	ErrNewerFormat = errors.New("the journal was written by a newer mcgw")
	ErrInUse       = errors.New("the journal is in use by another process")
)
