package history

import (
	"cmp"
	"context"
	"iter"
	"math"
	"slices"

	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/gateway/internal/adhoc"
	"mcgw.example/mcgw/store"
)

// Extent says how far the history's events reach.
type Extent struct {
	// Earlier counts a session's first events that are left out, or were gone before the history knew of it.
	Earlier uint64
	// Through is the cursor up to which it has the events of the store with this ID.
	Through store.Stamp
	StoreID string
	Gaps    []*adminv1.Gap
}

// Events passes a session's events to a function until that returns false, oldest
// first. It starts after the event that has a cursor, unless that is 0.
func (h *History) Events(ctx context.Context, key Key, after store.Stamp, yield func(*store.Event) bool) (x Extent, err error) {
	err = h.read(ctx, func(q query) {
		if r, ok := q.find(key); ok {
			x = Extent{r.lostEvents, q.written.stamp, q.written.store, q.gaps(r.session)}
			q.events(r, after)(yield)
		}
	})
	return x, err
}

// LastEvents returns the last events of a session: at least so many, if it has had them.
func (h *History) LastEvents(ctx context.Context, key Key, least int) (events []*store.Event, x Extent, err error) {
	err = h.read(ctx, func(q query) {
		r, ok := q.find(key)
		if !ok {
			return
		}
		x = Extent{r.lostEvents, q.written.stamp, q.written.store, q.gaps(r.session)}
		var n, start int64
		var count int
		for range q.rows([]any{&n, &count}, `SELECT n, count FROM blocks WHERE record = ? ORDER BY n DESC`, r.n) {
			if least > 0 {
				start, least = n, least-count
			} else {
				x.Earlier += uint64(count)
			}
		}
		events = slices.Collect(q.eventsFrom(r, start, 0))
	})
	return events, x, err
}

func (q query) events(r record, after store.Stamp) iter.Seq[*store.Event] {
	// Cursors begin anew when a journal is wiped, so this one only finds where to start.
	start := int64(math.MaxInt64)
	q.row([]any{&start}, `SELECT n FROM blocks WHERE record = ?1 AND last >= max(?2, 1)
		ORDER BY first <= ?2 DESC, iif(first <= ?2, -n, n) LIMIT 1`, r.n, int64(after))
	return q.eventsFrom(r, start, after)
}

// eventsFrom yields the events after a cursor in one block, and all in the blocks after it.
func (q query) eventsFrom(r record, start int64, after store.Stamp) iter.Seq[*store.Event] {
	return func(yield func(*store.Event) bool) {
		var n int64
		var block string
		for range q.rows([]any{&n, &block}, `SELECT n, events FROM blocks WHERE record = ? AND n >= ? ORDER BY n`, r.n, start) {
			for e := range q.eventsIn(block, mcid.Session(r.session.GetSessionId())) {
				if (n != start || e.Cursor > after) && !yield(e) {
					return
				}
			}
		}
	}
}

// Run is some events of any sessions, in the order of their cursors.
type Run struct {
	Events []*store.Event
	// Through is where the next run begins, and Missed says that events before these may be lost.
	Through store.Stamp
	Missed  bool
}

// After returns the next events after a cursor of a store, of one session or all.
// It leaves out those from before a time. If there are no more, Through is the cursor.
func (h *History) After(ctx context.Context, storeID string, cursor store.Stamp, only mcid.Session, since store.Instant) (run Run, err error) {
	run.Through = cursor
	err = h.read(ctx, func(q query) {
		if q.written.store != storeID || q.written.stamp <= cursor {
			return
		}
		const wanted = ` FROM blocks JOIN records r ON r.n = record
			WHERE era = (SELECT era FROM progress) AND stamp > ?1 AND last > ?1 AND ?2 IN ('', r.id)`
		q.row([]any{&run.Missed}, `SELECT whole > ?1 OR coalesce((SELECT at < ?3`+wanted+` ORDER BY stamp LIMIT 1), 0) FROM progress`,
			int64(cursor), only, since)
		if !q.row([]any{&run.Through}, `SELECT stamp`+wanted+` AND at >= ?3 ORDER BY stamp LIMIT 1`, int64(cursor), only, since) {
			run.Through = q.written.stamp
		}
		var id mcid.Session
		var block string
		for range q.rows([]any{&id, &block}, `SELECT r.id, events`+wanted+` AND stamp = ?3`, int64(cursor), only, int64(run.Through)) {
			for e := range q.eventsIn(block, id) {
				if e.Cursor > cursor {
					run.Events = append(run.Events, e)
				}
			}
		}
	})
	slices.SortFunc(run.Events, func(a, b *store.Event) int { return cmp.Compare(a.Cursor, b.Cursor) })
	return run, err
}

// ShowEvent returns an event as the API has it, with all the users that it names or the first few.
func ShowEvent(e *store.Event, allUsers bool) *adminv1.Event {
	party := func(p store.Party) *adminv1.Party { return &adminv1.Party{System: string(p.System), Kind: p.Kind} }
	users := e.Users
	if !allUsers {
		users = users[:min(len(users), adhoc.NamedUsers)]
	}
	return &adminv1.Event{
		Cursor: uint64(e.Cursor), EventTime: adhoc.Timestamp(e.At), SessionId: string(e.Session), Type: e.Type,
		From: party(e.From), To: party(e.To), Clause: e.Clause, Users: adhoc.Texts(users), UserCount: int32(e.Count),
		Actor: e.Actor, Detail: e.Detail,
	}
}
