package journal

import (
	"context"
	"errors"
	"fmt"
	"io"
	"sync"
	"sync/atomic"
	"time"
)

// storage is a back end for as long as this process is its only writer.
type storage interface {
	// append stores the record that follows the last one, and keeps no reference to it.
	append(ctx context.Context, number uint64, record []byte) error
	// image returns what is stored now. It can be read until the next compaction.
	image() image
	// release lets another writer in.
	release() error
}

// maxKeptBuffer keeps one huge record from pinning its memory for ever.
const maxKeptBuffer = 1 << 20

// writer is the Writer of every back end.
type writer struct {
	storage   storage
	compactor *compactor // nil if the storage needs none

	// term ends, with the reason as its cause, when this process stops being the writer.
	term       context.Context
	end        context.CancelCauseFunc
	background sync.WaitGroup
	release    func() error
	failed     atomic.Bool

	mu   sync.Mutex // held while appending
	last uint64
	buf  []byte
}

func newWriter(s storage) *writer {
	w := &writer{storage: s, last: s.image().last}
	w.term, w.end = context.WithCancelCause(context.Background())
	w.release = sync.OnceValue(func() error {
		w.end(errReleased)
		w.background.Wait()
		w.mu.Lock()
		defer w.mu.Unlock()
		return s.release()
	})
	return w
}

// compactWith has c run from when the writer is seated until its term ends.
func (w *writer) compactWith(c *compactor) *writer {
	w.compactor = c
	return w
}

func (w *writer) Append(ctx context.Context, entries []Entry) error {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.failed.Load() {
		return errors.New("an earlier append failed; the journal must be acquired again")
	}
	record := encodeRecord(w.buf, w.last+1, entries)
	if cap(record) <= maxKeptBuffer {
		w.buf = record
	}
	err := errors.Join(context.Cause(w.term), ctx.Err())
	if err == nil {
		err = w.storage.append(ctx, w.last+1, record)
	}
	if err != nil {
		w.failed.Store(true)
		return err
	}
	w.last++
	if w.compactor != nil {
		w.compactor.appended(entries)
	}
	return nil
}

func (w *writer) Lost() <-chan struct{} { return w.term.Done() }

func (w *writer) Release() error { return w.release() }

func (w *writer) Backup(ctx context.Context, out io.Writer, annex func(io.Writer) error) error {
	if err := context.Cause(w.term); err != nil {
		return err
	}
	backup, err := w.backUpState(ctx, out)
	if err != nil {
		return err
	}
	return backup.finish(annex)
}

// backUpState holds up compaction, which the annex need not.
func (w *writer) backUpState(ctx context.Context, out io.Writer) (*backupWriter, error) {
	if w.compactor != nil {
		if err := w.compactor.readers.Acquire(ctx, 1); err != nil {
			return nil, err
		}
		defer w.compactor.readers.Release(1)
	}
	im := w.storage.image()
	backup, err := startBackup(out, time.Now())
	if err == nil {
		_, err = writeSnapshot(0, im.live(ctx), backup.put)
	}
	switch {
	case err == nil:
		return backup, nil
	case w.term.Err() != nil:
		return nil, fmt.Errorf("the backup is incomplete: %w; take another", context.Cause(w.term))
	case w.compactor != nil && w.storage.image().through != im.through:
		return nil, fmt.Errorf("the backup held up compaction for over %v and is incomplete; "+
			"take another, to a faster destination", backupGrace)
	}
	return nil, fmt.Errorf("the backup is incomplete: %w", err)
}

// seat lets a Journal do one thing at a time: acquire, have a writer, or restore.
type seat struct {
	mu     sync.Mutex
	busy   bool
	closed bool
	writer *writer
	settle func(context.Context)
}

func (s *seat) beforeFold(settle func(context.Context)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.settle = settle
}

func (j *fileJournal) BeforeFold(settle func(context.Context)) { j.seat.beforeFold(settle) }
func (j *etcdJournal) BeforeFold(settle func(context.Context)) { j.seat.beforeFold(settle) }

// BeforeFold does nothing, as a journal in memory never folds its records.
func (*Memory) BeforeFold(func(context.Context)) {}

// occupy runs f, after releasing an earlier writer that is spent, and seats the writer that f may return.
func (s *seat) occupy(f func() (*writer, error)) (Writer, error) {
	if err := s.take(); err != nil {
		return nil, err
	}
	w, err := f()
	s.mu.Lock()
	defer s.mu.Unlock()
	s.busy = false
	if w == nil {
		return nil, err
	}
	if s.closed {
		return nil, errors.Join(errClosed, w.Release())
	}
	if s.writer = w; w.compactor != nil {
		w.compactor.settle = s.settle
		w.background.Go(func() { w.compactor.run(w.term) })
	}
	return w, nil
}

func (s *seat) take() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	w := s.writer
	switch {
	case s.closed:
		return errClosed
	case s.busy || w != nil && !w.failed.Load() && w.term.Err() == nil:
		return fmt.Errorf("%w: a gateway is running on it; stop that first", ErrInUse)
	case w != nil:
		_ = w.Release() // whatever it could not give up, the back end waits for or reports next
	}
	s.busy, s.writer = true, nil
	return nil
}

// vacate releases the writer, if there is one, and with final set admits no other.
func (s *seat) vacate(final bool) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	w := s.writer
	s.closed, s.writer = final, nil
	if w == nil {
		return nil
	}
	return w.Release()
}
