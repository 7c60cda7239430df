// Package history keeps the record of the past in SQLite, and answers from it.
//
// It follows the journal as the store's recorder. Each record is turned into notes
// in memory (notes.go), which one goroutine writes every few seconds, or as soon
// as somebody asks (write.go). The journal is the queue that makes this safe: it
// folds no record that is not written, and after a kill it gives the rest again.
// Where records are missing all the same, the history stores a gap, and goes on
// from the whole state (checkpoint.go).
//
// Nothing here can fail a command or keep it waiting. While the database cannot be
// written, the notes wait, up to a limit, and a trouble says why.
package history

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/api/wake"
	"mcgw.example/mcgw/gateway/internal/adhoc"
	"mcgw.example/mcgw/gateway/internal/telemetry"
	"mcgw.example/mcgw/store"
)

const (
	// writeInterval is how long notes wait, unless there are writeBytes of them.
	writeInterval = 5 * time.Second
	writeBytes    = 1 << 20
	// waitingBytes is how many may wait for a database that fails. Beyond it, they become a gap.
	waitingBytes = 64 << 20
	// patience is how long anybody waits for a write, as the disk may hang.
	patience = 10 * time.Second
	// lossShown is for how long a loss stays among the troubles.
	lossShown = time.Hour
	// readers is how many queries run at once. Each may hold a whole session in memory.
	readers = 2
)

var (
	errDisabled = errors.New("history.disabled is set")
	errOpening  = errors.New("its file is being reopened; try again")
)

// History is one process's record of the past.
type History struct {
	terms    func() *adhoc.Terms
	troubles *telemetry.Troubles
	store    *store.Store
	// due wakes the writer.
	due     chan struct{}
	reading chan struct{}
	cache   cache
	// copying lets one backup at a time make its copy.
	copying sync.Mutex
	opened  store.Instant

	mu sync.Mutex
	// db is nil while the database cannot be opened.
	db *database
	// failure is why the last attempt to write failed, if it did.
	failure error
	// noted is the last record that notes were taken of, and latest the state after it.
	noted  position
	latest *store.View
	// waiting holds the notes that are not written yet, oldest first, and bytes their size.
	waiting []*batch
	bytes   int
	// attempted is closed at the end of the next attempt to write that has yet to begin.
	attempted chan struct{}
	// rolledBack is the ID of a store whose journal has less than the history has had from it.
	rolledBack string
	// loss is what was last lost, and when.
	loss   string
	lostAt time.Time
}

// position names a record of the journal.
type position struct {
	store  string
	serial uint64
	at     store.Instant
	stamp  store.Stamp
	term   uint64
	// peak is the latest time that any record has had, as the clock can be set back.
	peak store.Instant
}

// next returns the position of the record that ends with a row.
func (p position) next(m store.Meta) position {
	return position{m.StoreID, m.Serial, m.At, m.Stamp, m.Term, max(p.peak, m.At)}
}

// columns are those of the table progress that hold a position, in the order of fields.
const columns = `store, serial, at, stamp, term, peak`

func (p *position) fields() []any {
	return []any{&p.store, &p.serial, &p.at, &p.stamp, &p.term, &p.peak}
}

// Open returns the history in the config's storage.dir, as the recorder of a store that does not run
// yet. It does not fail: a database that cannot be opened is a trouble, and is tried again by [History.Run].
func Open(s *store.Store, terms func() *adhoc.Terms, troubles *telemetry.Troubles) *History {
	h := &History{
		terms: terms, troubles: troubles, store: s, opened: store.At(time.Now()),
		due: make(chan struct{}, 1), reading: make(chan struct{}, readers), attempted: make(chan struct{}),
	}
	if h.Disabled() {
		h.failure = errDisabled
		return h
	}
	s.SetRecorder(h)
	db, err := h.database()
	if err == nil {
		h.noted = db.written
	}
	h.conclude(err)
	return h
}

// Disabled reports whether the config says to keep no history.
func (h *History) Disabled() bool { return h.terms().Config().History.Disabled }

// Recording reports whether the history is being written.
func (h *History) Recording() bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.failure == nil
}

// Run writes notes until ctx ends, and then the last of them.
func (h *History) Run(ctx context.Context) {
	if h.Disabled() {
		return
	}
	ticker := time.NewTicker(writeInterval)
	defer ticker.Stop()
	for last := false; !last; {
		due := h.due
		if !h.Recording() {
			due = nil // An attempt can be costly, so it waits for its time.
		}
		select {
		case <-ctx.Done():
		case <-ticker.C:
		case <-due:
		}
		last = ctx.Err() != nil // Notes may come during an attempt that began before the end.
		h.attempt(context.WithoutCancel(ctx))
	}
}

// Close lets go of the database. It comes after [History.Run], if that was called.
func (h *History) Close() error {
	h.mu.Lock()
	db := h.db
	h.db = nil
	h.mu.Unlock()
	return db.close()
}

// Settle implements [store.Recorder].
func (h *History) Settle(ctx context.Context) { _ = h.settle(ctx) } // A trouble has said why.

// Written is Settle, and reports whether all is on disk.
func (h *History) Written(ctx context.Context) bool { return h.settle(ctx) == nil }

// settle waits until all that has been committed is written, or says why it is not.
func (h *History) settle(ctx context.Context) error {
	h.store.AwaitRecorder()
	h.mu.Lock()
	attempted, failure, idle := h.attempted, h.failure, len(h.waiting) == 0
	h.mu.Unlock()
	if failure != nil || idle {
		return failure
	}
	wake.Up(h.due)
	select {
	case <-attempted:
	case <-time.After(patience):
		return fmt.Errorf("a write has not finished in %v", patience)
	case <-ctx.Done():
		return ctx.Err()
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.failure
}

// lose tells the operator of something that is not on record, or no longer.
func (h *History) lose(what string) {
	h.loss, h.lostAt = what, time.Now()
}

// conclude takes the outcome of an attempt to open or write, and keeps the trouble true.
func (h *History) conclude(err error) {
	h.mu.Lock()
	h.failure = err
	loss, shown := h.loss, time.Since(h.lostAt) < lossShown
	h.mu.Unlock()
	switch self := h.terms().Self; {
	case err != nil:
		h.troubles.Raise(telemetry.History, self, "the history cannot be written, and calls go on without it: "+err.Error())
	case shown:
		h.troubles.Raise(telemetry.History, self, loss)
	default:
		h.troubles.Clear(telemetry.History, self)
	}
}

// Status says how the history is doing, or is nil if it is disabled.
func (h *History) Status() *adminv1.History {
	if h.Disabled() {
		return nil
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	status := &adminv1.History{Recording: h.failure == nil}
	if db := h.db; db != nil {
		status.SizeBytes, status.GapCount, status.WrittenTime = db.size, int32(db.gaps), adhoc.Timestamp(db.written.at)
		if len(h.waiting) == 0 {
			status.WrittenTime = timestamppb.Now()
		}
	}
	return status
}

func instant(t *timestamppb.Timestamp) store.Instant {
	if t == nil {
		return 0
	}
	return store.At(t.AsTime())
}
