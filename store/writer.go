package store

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"runtime"
	"runtime/debug"
	"time"

	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/store/internal/journal"
)

const (
	// batchWrites is the size at which a batch takes no more commands, so that an
	// urgent one never waits long.
	batchWrites = 400
	// urgentRun is how many urgent batches may pass while other commands wait.
	urgentRun = 8
)

// Priority says which commands the writer takes first.
type Priority uint8

// The priorities.
const (
	Normal Priority = iota
	Urgent
)

var (
	errNotLeading = refusal.New(refusal.Unavailable, "this gateway is not leading; try again, or try another address")
	errNotStored  = refusal.New(refusal.Unavailable,
		"the gateway could not write its journal, and the request may or may not have taken effect; try again")
)

type command struct {
	priority Priority
	run      func(*Txn) error
	err      error
	done     chan struct{}
}

// Do runs a command in the one write path, and returns once its writes are
// durable and visible. If the command returns an error its writes are dropped.
//
// A command must be quick, do no I/O, and be safe to run again: when it shares
// a transaction with one that fails after writing, it is.
func (s *Store) Do(ctx context.Context, priority Priority, run func(*Txn) error) error {
	w := s.writer.Load()
	if w == nil {
		return errNotLeading
	}
	c := &command{priority: priority, run: run, done: make(chan struct{})}
	select {
	case w.waiting[priority] <- c:
		<-c.done
		return c.err
	case <-w.term.Done():
		return errNotLeading
	case <-ctx.Done():
		return ctx.Err()
	}
}

// writer is the write path for one term of leadership.
type writer struct {
	*Store
	journal journal.Writer
	term    context.Context
	// The channels are unbuffered, so a command that is taken is always answered.
	waiting [2]chan *command
	// entries wait for the next append; their values lie in buffer.
	entries []journal.Entry
	buffer  bytes.Buffer
	// changes are the same as rows, for the recorder.
	changes []Change
}

// run commits batches until the term ends or the journal fails.
func (w *writer) run() error {
	id := w.View().meta.StoreID
	for run := 0; w.View().meta.StoreID == id; {
		order := [...]Priority{Urgent, Normal}
		if run >= urgentRun {
			order = [...]Priority{Normal, Urgent}
		}
		c := w.poll(order[:]...)
		if c == nil {
			select {
			case c = <-w.waiting[Urgent]:
			case c = <-w.waiting[Normal]:
			case <-w.journal.Lost():
				return errors.New("another process may have taken the lead")
			case <-w.term.Done():
				return nil
			}
		}
		if run++; c.priority == Normal {
			run = 0
		}
		if err := w.batch(c); err != nil || w.term.Err() != nil {
			return err
		}
		// Let those whom the commit has woken run now: they would otherwise wait
		// on this thread while it sleeps in the next sync.
		runtime.Gosched()
	}
	return errRenewed
}

// poll returns a command that is waiting with one of the priorities, if any is.
func (w *writer) poll(priorities ...Priority) *command {
	for _, priority := range priorities {
		select {
		case c := <-w.waiting[priority]:
			return c
		default:
		}
	}
	return nil
}

// behind returns the command that follows c in its batch, if one is waiting.
// Nothing routine follows an urgent one, which would have to wait for it.
func (w *writer) behind(c *command) *command {
	if c.priority == Urgent {
		return w.poll(Urgent)
	}
	return w.poll(Urgent, Normal)
}

// batch runs c and those that wait behind it in one transaction.
func (w *writer) batch(c *command) error {
	var taken, kept []*command
	t, durable := begin(w.db, w.View()), false
	for ; c != nil; c = w.behind(c) {
		taken = append(taken, c)
		if w.attempt(t, c) {
			kept = append(kept, c)
		} else {
			t, kept = w.startOver(t, kept)
			durable = durable || len(kept) > 0
		}
		if durable = durable || t.writes > 0 && !t.lazy; len(t.order) >= batchWrites {
			break
		}
	}
	if durable {
		w.recording.Lock()
		defer w.recording.Unlock()
	}
	var err error
	if durable || len(t.order) > 0 {
		err = w.commit(t, durable)
	}
	t.db.Abort()
	for _, c := range taken {
		if err != nil {
			c.err = errNotStored
		}
		close(c.done)
	}
	if err == nil && w.recorder != nil {
		if w.changes = t.appendChanges(w.changes); durable {
			w.recorder.Record(w.View(), w.changes)
			clear(w.changes)
			w.changes = w.changes[:0]
		}
	}
	return err
}

// attempt runs a command, and reports whether the transaction is still good.
func (w *writer) attempt(t *Txn, c *command) (good bool) {
	t.writes, t.cause, t.keep, t.lazy = 0, "", false, false
	defer func() {
		if p := recover(); p != nil {
			w.log.Error("a command failed and was undone", "panic", p, "stack", string(debug.Stack()))
			c.err, good = errors.New("internal error; nothing was changed"), false
		}
	}()
	c.err = c.run(t)
	return c.err == nil || t.writes == 0 || t.keep
}

// startOver undoes a command that failed after writing. go-memdb has no
// savepoints, so it runs the earlier commands again in a new transaction.
func (w *writer) startOver(spoilt *Txn, commands []*command) (*Txn, []*command) {
	spoilt.db.Abort()
	t := begin(w.db, w.View())
	for i, c := range commands {
		if !w.attempt(t, c) {
			return w.startOver(t, append(commands[:i], commands[i+1:]...))
		}
	}
	return t, commands
}

// commit journals a transaction, and only then lets anybody see it.
func (w *writer) commit(t *Txn, durable bool) error {
	for _, write := range t.order {
		if table := write.key.table; table != peers && table != outages && table != memos {
			t.meta.Revision = w.View().meta.Revision + 1
		}
		if write.key.table != summaries {
			if err := w.encode(write.key, write.row); err != nil {
				return err
			}
		}
	}
	if durable {
		if err := w.append(&t.meta); err != nil {
			return err
		}
	}
	for _, write := range t.order {
		if p, ok := write.row.(*profile); ok {
			w.profiles.PutProfile(p.Message)
		} else if write.key.table == profiles {
			w.profiles.Delete(mcid.ID(write.key.name))
		}
	}
	w.publish(t.commit(w.db), t.order)
	return nil
}

func (w *writer) encode(k key, r row) error {
	start := w.buffer.Len()
	if r != nil {
		if err := encoding.MarshalToBuffer(r, &w.buffer); err != nil {
			return fmt.Errorf("encoding row %q: %w", k.bytes(), err)
		}
	}
	w.entries = append(w.entries, journal.Entry{Key: k.bytes(), Value: w.buffer.Bytes()[start:]})
	return nil
}

func (w *writer) append(m *Meta) error {
	m.Serial, m.At, m.durable = m.Serial+1, At(time.Now()), m.Revision
	if err := w.encode(m.key(), m); err != nil {
		return err
	}
	// A stop does not cut an append short, which would leave its outcome unknown.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(w.term), appendTimeout)
	defer cancel()
	err := w.journal.Append(ctx, w.entries)
	clear(w.entries)
	w.entries = w.entries[:0]
	w.buffer.Reset()
	return err
}
