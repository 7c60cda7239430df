// Package store keeps a gateway's state: immutable rows in go-memdb, one write
// path, and a journal that holds every change before anybody sees it.
//
// Readers take a [View]. Writers hand a command to [Store.Do]. Whoever must
// act on changes holds a [Watcher], and finds what it owes in the rows.
package store

import (
	"context"
	"crypto/rand"
	"errors"
	"log/slog"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/hashicorp/go-memdb"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/wake"
	"mcgw.example/mcgw/store/internal/journal"
)

const (
	appendTimeout = 10 * time.Second
	// A failed term is tried again at once, and further ones at this interval.
	retryInterval = time.Second
	// termGap is more stamps than lazy commands can use between two appends.
	termGap = 1_000_000
)

// Profiles is where the users' profiles live. The store only journals them.
type Profiles interface {
	PutProfile(*adhocv1.Profile)
	Delete(mcid.ID)
	Reset()
}

// Store is one gateway process's copy of its system's state.
type Store struct {
	journal  journal.Journal
	profiles Profiles
	log      *slog.Logger

	db     *memdb.MemDB // Only Run's goroutine uses it.
	view   atomic.Pointer[View]
	writer atomic.Pointer[writer]
	state  atomic.Value // A string.

	recorder Recorder
	// recording is held from the append of a record until the recorder has it.
	recording sync.Mutex

	mu       sync.Mutex
	watchers []*Watcher
}

// New returns a store on a journal. It is empty and refuses commands until
// [Store.Run] has taken the lead.
func New(j *Journal, profiles Profiles, log *slog.Logger) *Store {
	s := &Store{journal: j.journal, profiles: profiles, log: log}
	s.view.Store(emptyView(newDB()))
	s.state.Store("loading")
	return s
}

func emptyView(db *memdb.MemDB) *View {
	return &View{committed: db.Txn(false), next: make(chan struct{})}
}

// View returns the latest committed state.
func (s *Store) View() *View { return s.view.Load() }

// State returns "loading", "standby", "leader", "stopped", or what is wrong.
func (s *Store) State() string { return s.state.Load().(string) }

// Run loads the journal, follows it while another process leads, and then
// serves commands. It calls lead for each term of leadership, with a context
// that ends with the term, and waits for it.
//
// After a failed append it cannot know what is stored, so it ends the term and
// starts over from the journal. It returns when ctx ends, or with an error if
// the journal cannot be read.
func (s *Store) Run(ctx context.Context, lead func(term context.Context)) error {
	defer s.state.Store("stopped")
	for {
		began := time.Now()
		err := s.serveTerm(ctx, lead)
		switch {
		case errors.Is(err, journal.ErrDamaged), errors.Is(err, journal.ErrNewerFormat):
			return err
		case ctx.Err() != nil:
			return nil
		case errors.Is(err, errRenewed):
			s.state.Store("loading")
			continue
		}
		s.log.Error("not serving: the journal failed and will be read again", "error", err)
		s.state.Store("journal failed: " + err.Error())
		if !wake.After(ctx, retryInterval-time.Since(began)) {
			return nil
		}
	}
}

func (s *Store) serveTerm(ctx context.Context, lead func(context.Context)) (err error) {
	loaded, jw, err := s.load(ctx)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, jw.Release()) }()

	term, end := context.WithCancel(ctx)
	defer end()
	w := &writer{Store: s, journal: jw, term: term, waiting: [2]chan *command{make(chan *command), make(chan *command)}}
	if err := w.begin(loaded); err != nil {
		return err
	}
	s.publish(loaded, nil)
	s.writer.Store(w)
	s.state.Store("leader")

	var leading sync.WaitGroup
	leading.Go(func() { lead(term) })
	err = w.run()
	s.writer.Store(nil)
	end()
	leading.Wait()
	return err
}

// begin appends the first record of a term, and has the loaded state show it.
func (w *writer) begin(loaded *View) error {
	w.recording.Lock()
	defer w.recording.Unlock()
	loaded.meta.beginTerm()
	err := w.append(&loaded.meta)
	if err == nil && w.recorder != nil {
		w.recorder.Record(loaded, nil)
	}
	return err
}

func (m *Meta) beginTerm() {
	if m.StoreID == "" {
		m.StoreID = newStoreID()
	} else {
		m.Stamp += termGap
	}
	m.Format = format
	m.Term++
	m.editLineage(func(l *lineage) { l.Began, l.Base = At(time.Now()), m.Revision })
}

func newStoreID() string { return strings.ToLower(rand.Text()[:16]) }
