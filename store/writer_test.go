package store

import (
	"errors"
	"slices"
	"strconv"
	"testing"
	"testing/synctest"

	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/refusal"
)

// hold occupies the writer until the function that it returns is called, so that
// the commands which arrive meanwhile share a batch.
func (r *running) hold() (release func()) {
	gate := make(chan struct{})
	r.submit(Normal, func(*Txn) error { <-gate; return nil })
	return func() { close(gate); synctest.Wait() }
}

func (r *running) submit(priority Priority, run func(*Txn) error) <-chan error {
	result := make(chan error, 1)
	go func() { result <- r.Do(r.t.Context(), priority, run) }()
	synctest.Wait()
	return result
}

func adds(id mcid.Session, err error) func(*Txn) error {
	return func(t *Txn) error { putSession(t, id); return err }
}

func TestACommandThatFailsIsUndoneAndSpoilsNoOtherInItsBatch(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		j, _ := OpenMemory()
		s, refused := start(t, j), errors.New("refused")
		release := s.hold()
		before := s.submit(Normal, adds("before", nil))
		failing := s.submit(Normal, adds("failing", refused))
		panicking := s.submit(Normal, func(t *Txn) error { putSession(t, "panicking"); panic("bug") })
		kept := s.submit(Normal, func(t *Txn) error { t.Keep(); return adds("kept", refused)(t) })
		after := s.submit(Normal, adds("after", nil))
		release()

		if <-before != nil || <-after != nil || !errors.Is(<-failing, refused) || !errors.Is(<-kept, refused) || <-panicking == nil {
			t.Error("a command got another's result")
		}
		want := []mcid.Session{"before", "kept", "after"}
		check(t, "sessions", sessionIDs(s.View()), want)
		check(t, "commits", s.View().Meta().Revision, 1)
		s.stop()
		check(t, "sessions after a restart", sessionIDs(start(t, j).View()), want)
	})
}

func TestUrgentCommandsOvertakeThoseThatWait(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		j, _ := OpenMemory()
		s := start(t, j)
		release := s.hold()
		s.submit(Normal, adds("routine", nil))
		s.submit(Urgent, adds("emergency", nil))
		release()
		check(t, "order", sessionIDs(s.View()), []mcid.Session{"emergency", "routine"})
	})
}

func TestAfterAnAppendOfUnknownOutcomeTheJournalDecides(t *testing.T) {
	for applied, want := range map[bool][]mcid.Session{false: {"first"}, true: {"first", "doubtful"}} {
		synctest.Test(t, func(t *testing.T) {
			j, failNext := OpenMemory()
			s := start(t, j)
			s.do(func(t *Txn) { putSession(t, "first") })
			before := s.View()

			failNext(applied)
			if err := s.Do(t.Context(), Normal, adds("doubtful", nil)); !refusal.Is(err, refusal.Unavailable) {
				t.Errorf("the command was answered with %v", err)
			}
			synctest.Wait()
			if err := s.Do(t.Context(), Normal, adds("meanwhile", nil)); !refusal.Is(err, refusal.Unavailable) {
				t.Errorf("a command before the reload was answered with %v", err)
			}
			check(t, "what is visible before the reload", sessionIDs(s.View()), []mcid.Session{"first"})

			<-s.terms
			check(t, "sessions", sessionIDs(s.View()), want)
			check(t, "term", s.View().Meta().Term, before.Meta().Term+1)
			check(t, "store", s.View().Meta().StoreID, before.Meta().StoreID)
		})
	}
}

func TestLazyWritesRideWithTheNextAppendAndTheirStampsAreNeverReused(t *testing.T) {
	j := fileJournal(t)
	s := start(t, j)
	s.do(func(t *Txn) { t.Lazy(); putSession(t, "carried") })
	s.do(func(t *Txn) { putSession(t, "durable") })
	s.do(func(t *Txn) { t.Lazy(); putSession(t, "forgotten") })
	check(t, "visible at once", sessionIDs(s.View()), []mcid.Session{"carried", "durable", "forgotten"})
	used := s.View().Meta().Stamp
	s.stop()

	s = start(t, j)
	check(t, "after a crash", sessionIDs(s.View()), []mcid.Session{"carried", "durable"})
	if got := s.View().Meta().Stamp; got < used {
		t.Errorf("stamps went back from %d to %d", used, got)
	}
}

func TestACommandThatOnlyReadsCommitsNothing(t *testing.T) {
	s := start(t, fileJournal(t))
	s.do(func(t *Txn) { putSession(t, "s"); t.PutParticipant(joined("s", "ann")) })
	before := s.View()
	s.do(func(t *Txn) { t.PutParticipant(*t.Participant("s", "ann")) })
	if s.View() != before {
		t.Error("putting an unchanged participant made a commit")
	}
}

func TestAWatcherHoldsEachSessionOnceHoweverOftenItChanges(t *testing.T) {
	s := start(t, fileJournal(t))
	s.do(func(t *Txn) { putSession(t, "old") })
	all, determining := s.Watch(), s.WatchDeterminations()
	defer all.Close()
	defer determining.Close()
	take := func(w *Watcher) []mcid.Session {
		_, changed := w.Take()
		return slices.Sorted(slices.Values(changed))
	}
	check(t, "at first", take(determining), []mcid.Session{"old"})
	check(t, "pending until done", determining.Pending(), 1)
	determining.Done()
	check(t, "pending once done", determining.Pending(), 0)

	s.do(func(t *Txn) { putSession(t, "new"); t.PutDetermination(Determination{Session: "new"}) })
	for i := range 20 {
		s.do(func(t *Txn) { t.PutParticipant(joined("old", mcid.ID(strconv.Itoa(i)))) })
	}
	check(t, "every change", take(all), []mcid.Session{"new", "old"})
	check(t, "determinations", take(determining), []mcid.Session{"new"})
}
