package store

import (
	"slices"
	"sort"

	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/api/mcid"
)

const (
	// keptEvents is how many events a session keeps. In the journal they take
	// turns on that many keys, so the number is part of the stored format.
	keptEvents = 1000
	// While all sessions together keep more than crowdedEvents, each that gets
	// another keeps only fewEvents. Here a large event counts as several.
	crowdedEvents, fewEvents = 100_000, 20
)

// Event is one message that the gateway received or decided to send.
type Event struct {
	Session mcid.Session `cbor:"1,keyasint"`
	// Number counts the session's events from 1; Cursor orders them among all.
	Number uint64    `cbor:"2,keyasint"`
	Cursor Stamp     `cbor:"3,keyasint"`
	At     Instant   `cbor:"4,keyasint"`
	Type   string    `cbor:"5,keyasint"`
	From   Party     `cbor:"6,keyasint"`
	To     Party     `cbor:"7,keyasint"`
	Clause string    `cbor:"8,keyasint,omitempty"`
	Users  []mcid.ID `cbor:"9,keyasint,omitempty"`
	Count  int       `cbor:"10,keyasint,omitempty"`
	Actor  string    `cbor:"11,keyasint,omitempty"`
	Detail string    `cbor:"12,keyasint,omitempty"`
	// Others are the users beyond Users. Only the journal and a [Recorder] get them.
	Others []mcid.ID `cbor:"13,keyasint,omitempty"`
}

// Party is one end of a message.
type Party struct {
	System mcid.System       `cbor:"1,keyasint"`
	Kind   adminv1.PartyKind `cbor:"2,keyasint"`
}

// Record adds an event to its session, and gives it its Number and Cursor.
func (t *Txn) Record(e Event) {
	kept := t.Summary(e.Session).Events
	e.Number, e.Cursor = 1, t.NewStamp()
	if n := len(kept); n > 0 {
		e.Number = kept[n-1].Number + 1
	}
	if t.events >= crowdedEvents {
		n := len(kept)
		for room := fewEvents - e.weight(); n > 0 && kept[n-1].weight() <= room; n-- {
			room -= kept[n-1].weight()
		}
		t.dropOldest(e.Session, n)
	}
	t.journalEvent(e.key(), &e)
	t.loadEvent(&e)
}

// weight is how many small events an event amounts to in memory.
func (e *Event) weight() int {
	size := len(e.Detail)
	for _, user := range e.Users {
		size += len(user)
	}
	return 1 + size/512
}

// DropEvents deletes a session's events up to a cursor.
func (t *Txn) DropEvents(id mcid.Session, through Stamp) {
	kept := t.Summary(id).Events
	if n := sort.Search(len(kept), func(i int) bool { return kept[i].Cursor > through }); n > 0 {
		t.meta.Purged = max(t.meta.Purged, kept[n-1].Cursor)
		t.dropOldest(id, n)
	}
}

func (t *Txn) dropOldest(id mcid.Session, n int) {
	if n <= 0 {
		return
	}
	kept := t.Summary(id).Events
	for _, e := range kept[:n] {
		t.journalEvent(e.key(), nil)
		t.events -= e.weight()
	}
	t.editSummary(id).Events = append([]*Event(nil), kept[n:]...)
}

// journalEvent gives each write an entry of its own, so that the journal holds
// an event even if the same transaction goes on to use its key again.
func (t *Txn) journalEvent(k key, r row) {
	t.order = append(t.order, &write{key: k, row: r})
	t.writes++
}

// loadEvent adds an event to those in memory. A journal's snapshots are in no order.
func (t *Txn) loadEvent(e *Event) {
	t.recorded = append(t.recorded, e)
	if e.Others != nil {
		e = new(*e)
		e.Others = nil
	}
	kept := t.Summary(e.Session).Events
	i := len(kept)
	for i > 0 && kept[i-1].Number > e.Number {
		i--
	}
	// Older views share the array, and never look past their own length.
	kept, t.events = slices.Insert(kept, i, e), t.events+e.weight()
	if len(kept) > keptEvents {
		kept, t.events = kept[1:], t.events-kept[0].weight()
	}
	t.editSummary(e.Session).Events = kept
}

// unloadEvent takes the journal's word that an event was dropped, which the oldest always is first.
func (t *Txn) unloadEvent(k key) {
	if kept := t.Summary(k.session).Events; len(kept) > 0 && kept[0].key() == k {
		if kept, t.events = kept[1:], t.events-kept[0].weight(); len(kept) == 0 {
			kept = nil
		}
		t.editSummary(k.session).Events = kept
	}
}
