package store

import (
	"context"
	"errors"

	"mcgw.example/mcgw/store/internal/journal"
)

const (
	// loadWrites is how many rows are gathered for go-memdb while loading.
	loadWrites = 1000
	// loadAhead is by how many records and chunks the rows may be ahead of the profiles. It lets the
	// rows that follow a whole roster load beside it, at the price of a passing copy of that roster.
	loadAhead = 4096
)

// load builds the state afresh, and returns when this process may append.
func (s *Store) load(ctx context.Context) (*View, journal.Writer, error) {
	s.profiles.Reset()
	s.db = newDB()
	s.publish(emptyView(s.db), nil)

	// Profiles are half of the work, so they have a goroutine of their own.
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	queue, filed := make(chan []journal.Entry, loadAhead), make(chan error)
	go func() { filed <- s.file(queue, fail) }()

	t := begin(s.db, s.View())
	apply := func(entries []journal.Entry) error {
		news := t.meta.Term != 0 && s.isNews(entries) // A snapshot ends with the first Meta.
		if news || len(t.order) >= loadWrites {
			t = begin(s.db, t.commit(s.db))
		}
		t.recorded = nil
		if found := profilesIn(entries); len(found) > 0 {
			queue <- found
		}
		if err := t.load(entries); err != nil || !news {
			return err
		}
		view := t.commit(s.db)
		s.recorder.Record(view, t.appendChanges(nil))
		t = begin(s.db, view)
		return nil
	}
	jw, err := s.journal.Acquire(ctx, apply, func() { s.state.Store("standby") })
	close(queue)
	view := t.commit(s.db)
	if damage := <-filed; damage != nil && err == nil {
		return nil, nil, errors.Join(damage, jw.Release())
	} else if damage != nil {
		return nil, nil, damage
	}
	return view, jw, err
}

// load applies entries from the journal, but for profiles.
func (t *Txn) load(entries []journal.Entry) error {
	t.loading = true
	for _, e := range entries {
		if isProfile(e) {
			continue
		}
		k, r, err := decode(e)
		if err != nil {
			return err
		}
		delete(t.unlinked, k)
		switch r := r.(type) {
		case *Meta:
			t.meta = *r
			if err := t.link(); err != nil {
				return err
			}
		case *Criteria:
			migrate(r)
			t.loadCriteria(r)
		case *polygonRow:
			t.loadPolygon(r.Message)
		case *Event:
			t.loadEvent(r)
		case nil:
			switch k.table {
			case polygons:
				t.unloadPolygon(k)
			case events:
				t.unloadEvent(k)
			default:
				t.delete(k)
			}
		default:
			migrate(r)
			t.put(r)
		}
	}
	return nil
}
