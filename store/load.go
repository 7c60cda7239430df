package store

import (
	"context"
	"sync"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/store/internal/journal"
)

const (
	// loadWrites is how many rows are gathered for go-memdb while loading.
	loadWrites = 1000
	// loadAhead is by how many records and chunks the rows may be ahead of the profiles.
	loadAhead = 16
)

// load builds the state afresh, and returns when this process may append.
func (s *Store) load(ctx context.Context) (*View, journal.Writer, error) {
	s.profiles.Reset()
	s.db = newDB()
	s.publish(emptyView(s.db), nil)

	// Filing profiles is half of the work, so it has a goroutine of its own.
	queue := make(chan []profileChange, loadAhead)
	var filing sync.WaitGroup
	defer filing.Wait()
	defer close(queue)
	filing.Go(func() { s.file(queue) })

	t := begin(s.db, s.View())
	apply := func(entries []journal.Entry) error {
		news := t.meta.Term != 0 && s.isNews(entries) // A snapshot ends with the first Meta.
		if news || len(t.order) >= loadWrites {
			t = begin(s.db, t.commit(s.db))
		}
		t.recorded = nil
		changes, err := t.load(entries)
		if len(changes) > 0 {
			queue <- changes
		}
		if err != nil || !news {
			return err
		}
		view := t.commit(s.db)
		s.recorder.Record(view, t.appendChanges(nil))
		t = begin(s.db, view)
		return nil
	}
	jw, err := s.journal.Acquire(ctx, apply, func() { s.state.Store("standby") })
	return t.commit(s.db), jw, err
}

// profileChange is a profile to put, or else a user to forget.
type profileChange struct {
	put    *adhocv1.Profile
	forget mcid.ID
}

func (s *Store) file(queue <-chan []profileChange) {
	for changes := range queue {
		for _, c := range changes {
			if c.put != nil {
				s.profiles.PutProfile(c.put)
			} else {
				s.profiles.Delete(c.forget)
			}
		}
	}
}

// load applies entries from the journal, and returns those that are about profiles.
func (t *Txn) load(entries []journal.Entry) (changes []profileChange, _ error) {
	t.loading = true
	for _, e := range entries {
		k, r, err := decode(e)
		if err != nil {
			return nil, err
		}
		delete(t.unlinked, k)
		switch r := r.(type) {
		case *Meta:
			t.meta = *r
			if err := t.link(); err != nil {
				return nil, err
			}
		case *Criteria:
			migrate(r)
			t.loadCriteria(r)
		case *polygonRow:
			t.loadPolygon(r.Message)
		case *Event:
			t.loadEvent(r)
		case *profile:
			changes = append(changes, profileChange{put: r.Message})
		case nil:
			switch k.table {
			case profiles:
				changes = append(changes, profileChange{forget: mcid.ID(k.name)})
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
	return changes, nil
}
