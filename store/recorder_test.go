package store

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"strings"
	"sync"
	"testing"

	"mcgw.example/mcgw/api/mcid"
)

// scribe is a recorder that puts each record into words.
type scribe struct {
	mu      sync.Mutex
	has     uint64
	records []string
	// settling, if set, is asked by each call of Settle for the word to return.
	settling chan chan struct{}
}

func (s *scribe) Has(m Meta) bool { return m.Serial <= s.has }

func (s *scribe) Record(after *View, changes []Change) {
	words := fmt.Sprint(after.Meta().Serial)
	for _, c := range changes {
		switch row := c.New.(type) {
		case *Participant:
			words += fmt.Sprintf(" %s(new: %v)", row.User, c.Old == nil)
		case *Event:
			words += fmt.Sprint(" ", row.Type, row.Users, row.Others)
		case nil:
			words += fmt.Sprintf(" no %T", c.Old)
		}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.records = append(s.records, words)
}

func (s *scribe) Settle(ctx context.Context) {
	proceed := make(chan struct{})
	select {
	case s.settling <- proceed:
	case <-ctx.Done():
	}
	select {
	case <-proceed:
	case <-ctx.Done():
	}
}

func TestARecorderIsGivenAfterACrashWhatItWasGivenBefore(t *testing.T) {
	j, live := fileJournal(t), &scribe{}
	s := start(t, j, live)
	s.do(func(t *Txn) { putSession(t, "s"); t.PutParticipant(joined("s", "ann")) })
	s.do(func(t *Txn) {
		t.Record(Event{Session: "s", Type: "lazy", Users: []mcid.ID{"ann"}, Others: []mcid.ID{"bob"}})
		t.Lazy()
	})
	check(t, "the users in memory", s.View().Summary("s").Events[0].Others, nil)
	s.do(func(t *Txn) {
		p := joined("s", "ann")
		p.MarkedBy = "bob"
		t.PutParticipant(p)
		t.Record(Event{Session: "s", Type: "brief"})
		t.DropEvents("s", t.Meta().Stamp)
	})
	s.do(func(t *Txn) { t.DeleteParticipant(t.Participant("s", "ann")) })
	s.stop()
	check(t, "live", live.records, []string{"1", "2 ann(new: true)", "3 lazy[ann] [bob] ann(new: false) brief[] []", "4 no *store.Participant"})

	again := &scribe{has: 2}
	s = start(t, j, again)
	check(t, "the events that were dropped", s.View().Summary("s").Events, nil)
	s.stop()
	check(t, "replayed", again.records, []string{"3 ann(new: false) lazy[ann] [bob] brief[] []", "4 no *store.Participant", "5"})
}

func TestNoRecordIsFoldedBeforeTheRecorderHasSettled(t *testing.T) {
	j, r := fileJournal(t), &scribe{settling: make(chan chan struct{})}
	s := start(t, j, r)
	large := func(t *Txn) { t.Record(Event{Session: "s", Detail: strings.Repeat("x", 9<<20)}) }
	s.do(large)
	proceed := <-r.settling
	s.do(func(t *Txn) { t.PutParticipant(joined("s", "ann")) }) // Commands go on meanwhile.
	close(proceed)
	s.do(large)
	s.do(large)
	<-r.settling // So the first fold is complete. The second never gets its word.
	s.stop()

	again := &scribe{}
	start(t, j, again).stop()
	check(t, "the first record that is left", again.records[0], "3 ann(new: true)")
}

func TestCrowdedSessionsKeepFewEvents(t *testing.T) {
	j, _ := OpenMemory()
	s := start(t, j)
	fill := func(id mcid.Session, n int) {
		s.do(func(t *Txn) {
			putSession(t, id)
			for range n {
				t.Record(Event{Session: id})
			}
		})
	}
	for i := range crowdedEvents / keptEvents {
		fill(mcid.Session(fmt.Sprint(i)), keptEvents)
	}
	fill("late", 100)
	fill("0", 1)
	kept := func() []int {
		return []int{len(s.View().Summary("late").Events), len(s.View().Summary("0").Events), len(s.View().Summary("1").Events)}
	}
	check(t, "kept", kept(), []int{fewEvents, fewEvents, keptEvents})
	s.stop()
	s = start(t, j)
	check(t, "kept after a restart", kept(), []int{fewEvents, fewEvents, keptEvents})
}

func TestABackupsAnnexComesBackOrIsPassedOver(t *testing.T) {
	s, annex := start(t, fileJournal(t)), strings.Repeat("annex", 100_000)
	s.do(func(t *Txn) { putSession(t, "s") })
	var backup, got bytes.Buffer
	check(t, "backing up", s.BackupWith(t.Context(), &backup, func(w io.Writer) error {
		_, err := io.Copy(w, struct{ io.Reader }{strings.NewReader(annex)})
		return err
	}), nil)
	must(fileJournal(t).RestoreWith(t.Context(), bytes.NewReader(backup.Bytes()), false, &got))
	check(t, "the annex", got.String() == annex, true)
	j := fileJournal(t)
	must(j.Restore(t.Context(), bytes.NewReader(backup.Bytes()), false))
	check(t, "sessions", sessionIDs(start(t, j).View()), []mcid.Session{"s"})

	backup.Bytes()[backup.Len()/2]++
	if _, err := fileJournal(t).Restore(t.Context(), &backup, false); err == nil {
		t.Error("a damaged annex went unnoticed")
	}
}
