package store

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"reflect"
	"strings"
	"testing"

	"google.golang.org/protobuf/proto"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/store/internal/journal"
)

// fill sets every stored field of a row to something other than zero, so that a
// field that is added without a tag, or with a used one, fails the round trip.
func fill(v reflect.Value, next *int) {
	*next++
	switch v.Kind() {
	case reflect.Struct:
		for _, field := range v.Fields() {
			fill(field, next)
		}
	case reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
		switch p := v.Interface().(type) {
		case proto.Message:
			p.ProtoReflect().SetUnknown([]byte{0xf8, 0x07, byte(*next % 128)})
		case *Criteria: // The criteria before, which have none before them.
			*p = Criteria{Version: 1, Terms: Wrap(&adhocv1.Criteria{Labels: []string{"earlier"}})}
		default:
			fill(v.Elem(), next)
		}
	case reflect.Slice:
		v.Set(reflect.MakeSlice(v.Type(), 1, 1))
		fill(v.Index(0), next)
	case reflect.String:
		v.SetString(fmt.Sprintf("text\xff%d", *next)) // Key material is not UTF-8.
	case reflect.Bool:
		v.SetBool(true)
	default:
		v.Set(reflect.ValueOf(*next%100 + 1).Convert(v.Type()))
	}
}

func TestEveryFieldOfEveryRowSurvivesARestart(t *testing.T) {
	j := fileJournal(t)
	s := start(t, j)
	s.do(func(t *Txn) {
		n := 0
		for _, table := range []table{sessions, participants, criteria, determinations, legs, uplinks, pieces, work, peers, outages, memos, events} {
			r := newRow(table)
			if fill(reflect.ValueOf(r).Elem(), &n); table == events {
				t.Record(*r.(*Event))
			} else {
				t.put(r)
			}
		}
		t.PutProfile(&adhocv1.Profile{User: "kept"})
		t.PutProfile(&adhocv1.Profile{User: "forgotten"})
		t.SetPrimed()
	})
	s.do(func(t *Txn) { t.DeleteProfile("forgotten") })
	want := dump(s.View())
	check(t, "profiles", s.roster.names(), []mcid.ID{"kept"})
	s.stop()

	s = start(t, j)
	check(t, "rows", dump(s.View()), want)
	check(t, "profiles after the restart", s.roster.names(), []mcid.ID{"kept"})
	check(t, "primed", s.View().Meta().Primed, true)
}

func TestRowsOfFormat1AreMigratedAsTheyLoad(t *testing.T) {
	j := fileJournal(t)
	s := start(t, j)
	refused := Wrap(&adhocv1.SystemResult{Refusal: &adhocv1.Refusal{Reason: "INVALID"}})
	s.do(func(t *Txn) {
		putSession(t, "s")
		t.PutParticipant(Participant{Session: "s", User: "barred", OptOut: adhocv1.Reason_REASON_BARRED})
		t.PutParticipant(Participant{Session: "s", User: "left", OptOut: adhocv1.Reason_REASON_LEFT})
		t.PutCriteria(Criteria{Session: "s", Version: 3})
		t.PutDetermination(Determination{Session: "s", Version: 3})
		t.PutLeg(Leg{Session: "s", System: "b", Version: 3, Answered: 2})
		t.PutLeg(Leg{Session: "s", System: "c", Version: 3, Answered: 3, Result: refused})
	})
	s.stop()

	v := start(t, j).View()
	barred := v.Participant("s", "barred")
	check(t, "the choice of one who was barred", barred.OptOut, 0)
	check(t, "what is held against that user", barred.Withheld, adhocv1.Obstacle_OBSTACLE_BARRED)
	check(t, "the choice of one who left", v.Participant("s", "left").OptOut, adhocv1.Reason_REASON_LEFT)
	check(t, "the versions chosen, evaluated and accepted",
		[]uint64{v.Criteria("s").Chosen, v.Determination("s").Accepted, v.Leg("s", "b").Accepted, v.Leg("s", "c").Accepted},
		[]uint64{3, 3, 2, 0})
}

func TestASessionKeepsItsLatestEventsAndAPurgeLeavesNothing(t *testing.T) {
	j := fileJournal(t)
	s := start(t, j)
	s.do(func(t *Txn) {
		putSession(t, "s")
		t.PutLeg(Leg{Session: "s", System: "b"})
		t.PutWork(Work{Session: "s", Order: 1})
		for _, user := range []mcid.ID{"ann", "bob", "cy"} {
			t.PutParticipant(joined("s", user))
		}
	})
	for range 5 {
		s.do(func(t *Txn) {
			for range 270 {
				t.Record(Event{Session: "s"})
			}
		})
	}
	want := s.View().Summary("s").Events
	check(t, "first and last", []uint64{want[0].Number, want[len(want)-1].Number}, []uint64{351, 1350})
	s.stop()

	s = start(t, j)
	check(t, "events after a restart", s.View().Summary("s").Events, want)
	s.do(func(t *Txn) { t.Purge("s", 2) })
	check(t, "after one piece", users(s.View().Participants("s", "")), []mcid.ID{"cy"})
	s.do(func(t *Txn) { t.Purge("s", 2) })
	check(t, "rows", dump(s.View()), nil)
	check(t, "the last cursor purged", s.View().Meta().Purged, want[len(want)-1].Cursor)
	s.stop()
	check(t, "rows after a restart", dump(start(t, j).View()), nil)
}

func TestRowsThatCannotBeReadStopTheStore(t *testing.T) {
	for name, c := range map[string]struct {
		entry journal.Entry
		want  error
	}{
		"a newer format":   {journal.Entry{Key: (&Meta{}).key().bytes(), Value: must(encoding.Marshal(Meta{Format: format + 1}))}, journal.ErrNewerFormat},
		"an unknown table": {journal.Entry{Key: key{'Z', "s", ""}.bytes(), Value: []byte{0xa0}}, journal.ErrNewerFormat},
		"a damaged row":    {journal.Entry{Key: key{sessions, "s", ""}.bytes(), Value: []byte{0xa5, 1}}, journal.ErrDamaged},
		"a damaged key":    {journal.Entry{Key: []byte("s"), Value: []byte{0xa0}}, journal.ErrDamaged},
	} {
		t.Run(name, func(t *testing.T) {
			j := fileJournal(t)
			w := must(j.journal.Acquire(t.Context(), func([]journal.Entry) error { return nil }, func() {}))
			must(0, errors.Join(w.Append(t.Context(), []journal.Entry{c.entry}), w.Release()))
			err := New(j, &roster{}, quiet).Run(t.Context(), func(context.Context) { t.Error("the store took the lead") })
			if !errors.Is(err, c.want) {
				t.Errorf("got %v, want %v", err, c.want)
			}
		})
	}
}

func TestARestoreGoesBackAsANewStoreWhoseStampsAreAhead(t *testing.T) {
	j := fileJournal(t)
	s := start(t, j)
	s.do(func(t *Txn) { putSession(t, "early"); t.SetPrimed() })
	var backup bytes.Buffer
	must(0, s.Backup(t.Context(), &backup))
	s.do(func(t *Txn) { putSession(t, "late") })
	before := s.View().Meta()
	s.stop()

	if _, err := j.Restore(t.Context(), bytes.NewReader(backup.Bytes()), false); !errors.Is(err, ErrNotEmpty) {
		t.Errorf("without overwrite: %v", err)
	}
	must(j.Restore(t.Context(), &backup, true))
	v := start(t, j).View()
	check(t, "sessions", sessionIDs(v), []mcid.Session{"early"})
	if m := v.Meta(); m.StoreID == before.StoreID || m.Stamp < before.Stamp+2*termGap || !m.Restored || m.Primed {
		t.Errorf("restored as %+v, from %+v", m, before)
	}
}

func FuzzLoad(f *testing.F) {
	f.Add((&Participant{Session: "s", User: "u"}).key().bytes(), must(encoding.Marshal(joined("s", "u"))))
	f.Add(key{sessions, "s", ""}.bytes(), must(encoding.Marshal(Session{ID: "s"})))
	f.Add(key{events, "s", "1"}.bytes(), []byte{})
	f.Fuzz(func(t *testing.T, k, value []byte) {
		db := newDB()
		txn := begin(db, emptyView(db))
		err := txn.load([]journal.Entry{{Key: k, Value: value}})
		if err != nil && !errors.Is(err, journal.ErrDamaged) && !errors.Is(err, journal.ErrNewerFormat) {
			t.Errorf("an error that would be retried for ever: %v", err)
		}
		txn.commit(db)
	})
}

func FuzzAProfileIsReadAsProtobufReadsIt(f *testing.F) {
	one := &adhocv1.Attribute{Key: "role", Values: []string{"medic"}}
	for _, p := range []*adhocv1.Profile{
		{User: "sip:ann@a.example"},
		{User: "sip:ann@a.example", Attributes: []*adhocv1.Attribute{one, {Key: "unit", Values: []string{"7"}}}},
		{User: "sip:ann@a.example", Attributes: []*adhocv1.Attribute{one, one, one, one}},
		{User: "sip:ann@a.example", Attributes: []*adhocv1.Attribute{{Key: "role", Values: []string{"medic", "driver"}}}},
		{User: "sip:ann@a.example", Attributes: []*adhocv1.Attribute{one}, Unacknowledged: adhocv1.Unacknowledged_UNACKNOWLEDGED_ABANDON},
		{User: "sip:ann@a.example", Attributes: []*adhocv1.Attribute{one}, Rights: &adhocv1.Rights{}},
		{User: strings.Repeat("a", 200), Attributes: []*adhocv1.Attribute{one}},
	} {
		f.Add(must(Wrap(p).MarshalBinary()))
	}
	room := new(smallProfile) // It holds what the last profile left, as during a load.
	f.Fuzz(func(t *testing.T, wire []byte) {
		got, want := profile{room: room}, profile{}
		if err := got.UnmarshalBinary(wire); want.Proto.UnmarshalBinary(wire) == nil {
			check(t, "the error", err, nil)
			check(t, "the profile", got.Message, want.Message)
		}
	})
}

func TestADamagedProfileStopsTheLoad(t *testing.T) {
	j, _ := OpenMemory()
	w := must(j.journal.Acquire(t.Context(), func([]journal.Entry) error { return nil }, func() {}))
	check(t, "the append", w.Append(t.Context(), []journal.Entry{{Key: key{profiles, "", "ann"}.bytes(), Value: []byte{0xff}}}), nil)
	check(t, "the release", w.Release(), nil)

	err := New(j, new(roster), slog.New(slog.DiscardHandler)).Run(t.Context(), func(context.Context) { t.Error("it took the lead") })
	if !errors.Is(err, journal.ErrDamaged) || !strings.Contains(err.Error(), "ann") {
		t.Errorf("got %v, want damage that names the row", err)
	}
}
