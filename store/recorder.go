package store

import (
	"context"

	"mcgw.example/mcgw/store/internal/journal"
)

// Recorder follows a journal record by record, to keep what the store forgets.
// The journal is its queue: after a crash it is given again what it had not kept.
type Recorder interface {
	// Has reports whether it has been given the record that ended with this row.
	Has(Meta) bool
	// Record is given each record once it is durable and its commands are answered,
	// with the state after it, on a standby too. It must be quick, and must not keep
	// changes. Records that only a snapshot still holds are left out, which shows in
	// [Meta.Serial].
	Record(after *View, changes []Change)
	// Settle returns once all that it was given is safe, or it has given up on that.
	// Records are folded into a snapshot only then.
	Settle(context.Context)
}

// Row is a pointer to any of this package's rows, such as a [Participant].
type Row interface{ row }

// Change is what a record did to one row. Old is nil for a new row, and New for
// one that was deleted. An [Event] is only ever new.
type Change struct{ Old, New Row }

// SetRecorder gives the store a recorder. It comes before [Store.Run].
func (s *Store) SetRecorder(r Recorder) {
	s.recorder = r
	s.journal.BeforeFold(func(ctx context.Context) {
		s.AwaitRecorder()
		r.Settle(ctx)
	})
}

// AwaitRecorder returns once the recorder has been given every record whose commands are answered.
func (s *Store) AwaitRecorder() {
	s.recording.Lock()
	s.recording.Unlock() //nolint:staticcheck // It only waits for the record under way.
}

// isNews reports whether the recorder lacks a record, whose last entry is its Meta.
func (s *Store) isNews(record []journal.Entry) bool {
	if s.recorder == nil || len(record) == 0 {
		return false
	}
	_, last, _ := decode(record[len(record)-1]) // Loading it reports an error.
	m, ok := last.(*Meta)
	return ok && m.Serial != 0 && !s.recorder.Has(*m)
}

func (t *Txn) appendChanges(changes []Change) []Change {
	for _, w := range t.order {
		if table := w.key.table; table != summaries && table != events && table != profiles && table != memos {
			changes = append(changes, Change{w.old, w.row})
		}
	}
	for _, e := range t.recorded {
		changes = append(changes, Change{New: e})
	}
	return changes
}
