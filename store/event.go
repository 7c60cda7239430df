package store

import (
	"cmp"
	"slices"

	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/api/mcid"
)

// keptEvents is how many events a session keeps. In the journal they take
// turns on that many keys, so the number is part of the stored format.
const keptEvents = 1000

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
}

// Party is one end of a message.
type Party struct {
	System mcid.System       `cbor:"1,keyasint"`
	Kind   adminv1.PartyKind `cbor:"2,keyasint"`
}

// Record adds an event to its session, and gives it its Number and Cursor.
func (t *Txn) Record(e Event) {
	summary := t.editSummary(e.Session)
	e.Number, e.Cursor = 1, t.NewStamp()
	if n := len(summary.Events); n > 0 {
		e.Number = summary.Events[n-1].Number + 1
	}
	// Older views share the array, and never look past their own length.
	summary.Events = append(lastEvents(summary.Events, keptEvents-1), &e)
	t.journalOnly(e.key(), &e)
}

func lastEvents(events []*Event, n int) []*Event { return events[max(0, len(events)-n):] }

// loadEvent adds an event from the journal, whose snapshots are in no order.
func (t *Txn) loadEvent(e *Event) {
	summary := t.editSummary(e.Session)
	i, _ := slices.BinarySearchFunc(summary.Events, e.Number, func(e *Event, n uint64) int {
		return cmp.Compare(e.Number, n)
	})
	summary.Events = lastEvents(slices.Insert(summary.Events, i, e), keptEvents)
}
