package store

import (
	"fmt"
	"hash/fnv"
	"slices"
	"testing"

	"mcgw.example/mcgw/api/mcid"
)

func TestOneSessionsRowsAreNotFoundUnderAnothersPrefix(t *testing.T) {
	s := start(t, fileJournal(t))
	s.do(func(t *Txn) {
		for _, id := range []mcid.Session{"g1", "g10", "g"} {
			putSession(t, id)
			p := joined(id, mcid.ID("of-"+id))
			p.Queued = t.NewStamp()
			t.PutParticipant(p)
			t.PutWork(Work{Session: id, Order: t.NewStamp()})
			t.PutWork(Work{Session: id, Order: t.NewStamp()})
		}
	})
	v, want := s.View(), []mcid.ID{"of-g1"}
	check(t, "participants", users(v.Participants("g1", "")), want)
	check(t, "changes", users(v.ChangedSince("g1", 0)), want)
	check(t, "waiting", users(v.Waiting("g1")), want)
	check(t, "busy", slices.Collect(v.Busy()), []mcid.Session{"g", "g1", "g10"})
	check(t, "group", len(slices.Collect(v.Group("sip:g1@a"))), 1)
}

func TestACommandSeesItsOwnWritesAndOldViewsDoNot(t *testing.T) {
	s := start(t, fileJournal(t))
	s.do(func(t *Txn) { putSession(t, "s"); t.PutParticipant(joined("s", "ann")); t.Record(Event{Session: "s"}) })
	old := s.View()
	rows := fmt.Sprintf("%+v %+v", *old.Participant("s", "ann"), *old.Summary("s"))
	var seen []mcid.ID
	s.do(func(t *Txn) {
		ann := *t.Participant("s", "ann")
		ann.Match = false
		t.PutParticipant(ann)
		t.PutParticipant(joined("s", "bob"))
		t.Record(Event{Session: "s"})
		seen = users(t.Participants("s", ""))
	})
	check(t, "within the command", seen, []mcid.ID{"ann", "bob"})
	check(t, "the old view", fmt.Sprintf("%+v %+v", *old.Participant("s", "ann"), *old.Summary("s")), rows)
	select {
	case <-old.Superseded():
	default:
		t.Error("the old view is not superseded")
	}
}

func TestOnlyThePartThatChangedIsStamped(t *testing.T) {
	s := start(t, fileJournal(t))
	s.do(func(t *Txn) { t.PutParticipant(joined("s", "ann")); t.PutParticipant(joined("s", "bob")) })
	since, ann := s.View().Meta().Stamp, *s.View().Participant("s", "ann")
	want := ann.Changed
	ann.Match = false
	s.do(func(t *Txn) { t.PutParticipant(ann) })
	want.Match = s.View().Meta().Stamp
	check(t, "stamps", s.View().Participant("s", "ann").Changed, want)
	check(t, "changed since", users(s.View().ChangedSince("s", since)), []mcid.ID{"ann"})
}

func TestDigestsAreTheSumsThatTheProtocolDescribes(t *testing.T) {
	s := start(t, fileJournal(t))
	var want Tally
	for _, user := range []mcid.ID{"sip:ann@a.example", "sip:bob@a.example"} {
		s.do(func(t *Txn) { t.PutParticipant(joined("s", user)) })
		h := fnv.New64a()
		h.Write([]byte(user))
		want.MatchSum += h.Sum64()
		h.Write([]byte{0, 0, 0, 0, 0, 0, 0, 7})
		want.RequestSum += h.Sum64()
	}
	s.do(func(t *Txn) { t.PutParticipant(joined("s", "gone")) })
	s.do(func(t *Txn) { t.PutParticipant(Participant{Session: "s", User: "gone", System: "a"}) })
	got := s.View().Summary("s").Of("a")
	check(t, "sums", []uint64{got.MatchSum, got.RequestSum}, []uint64{want.MatchSum, want.RequestSum})
	check(t, "counts", []int{got.Rows, got.Joined, got.Matches}, []int{3, 2, 2})
}
