package history

import (
	"cmp"
	"slices"

	"google.golang.org/protobuf/proto"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/wake"
	"mcgw.example/mcgw/gateway/internal/adhoc"
	"mcgw.example/mcgw/store"
)

// What notes count as in bytes where they only point to something, and so keep it in memory.
const stateBytes, criteriaBytes = 1 << 10, 4 << 10

// batch is the notes on a run of records. It is written in one transaction.
type batch struct {
	// base, if set, is the whole state after a gap, which had a cause. The notes go on from it.
	base  *store.View
	cause string
	// erases says that the past of the live sessions goes, to make room.
	erases bool

	through  position
	sessions map[mcid.Session]*notes
	// order has the same notes, as their sessions first came up.
	order   []*notes
	outages []outageChange
	areas   map[*adhocv1.Area]bool
	bytes   int
	// sealed says that the writer has taken it.
	sealed bool
}

// notes are what some records say of one session.
type notes struct {
	// row is the session's as of the last of them.
	row      *store.Session
	states   []state
	versions []version

	spells, events, arrivals array
	count                    int
	first, last              store.Stamp
	// everybody says that a user who has no spell here is out.
	everybody bool
	// lostEvents counts the events that were gone before these.
	lostEvents uint64
}

type state struct {
	at      store.Instant
	session *adminv1.Session
	// marker says that only a marker is left of the session, which is not worth a record.
	marker bool
}

type version struct {
	at       store.Instant
	criteria *store.Criteria
}

type outageChange struct {
	at     store.Instant
	system mcid.System
	down   bool
}

// Has implements [store.Recorder]. A record with a low serial and a later time is
// of a journal that was rolled back. Without a database there is no telling what
// it has, and notes begin with the first record that is appended.
func (h *History) Has(m store.Meta) bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.db == nil && m.At < h.opened || m.StoreID == h.noted.store && m.Serial <= h.noted.serial && m.At <= h.noted.peak
}

// Record implements [store.Recorder].
func (h *History) Record(after *store.View, changes []store.Change) {
	h.mu.Lock()
	defer h.mu.Unlock()
	before, cause := h.noted, missing(h.noted, after.Meta())
	h.noted, h.latest = before.next(after.Meta()), after
	if cause == causeRolledBack {
		h.rolledBack = before.store
	}
	switch {
	case h.bytes > waitingBytes && h.failure != nil, h.bytes > 2*waitingBytes:
		h.lose("the history could not be written for so long that it has a gap")
		h.startOver("the history could not be written")
	case cause != "":
		if before.store == h.noted.store {
			h.lose("the history has a gap: " + cause)
		}
		h.rebase(cause)
	default:
		if len(h.waiting) == 0 || h.waiting[len(h.waiting)-1].sealed {
			h.waiting = append(h.waiting, &batch{})
		}
		b := h.waiting[len(h.waiting)-1]
		if h.bytes -= b.bytes; before.term != h.noted.term && before.at != 0 {
			b.outages = append(b.outages, outageChange{before.at, Gateway, true}, outageChange{h.noted.at, Gateway, false})
		}
		b.through = h.noted
		b.note(adhoc.Reader{View: after, Terms: h.terms()}, changes)
		if h.bytes += b.bytes; b.bytes > writeBytes {
			wake.Up(h.due)
		}
	}
}

// baseBytes is what a batch's base counts as, so that only a few can wait.
const baseBytes = waitingBytes / 4

// rebase has the history go on from the whole state, after a gap.
func (h *History) rebase(cause string) *batch {
	b := &batch{base: h.latest, cause: cause, through: h.noted, bytes: baseBytes}
	h.waiting, h.bytes = append(h.waiting, b), h.bytes+b.bytes
	wake.Up(h.due)
	return b
}

// startOver is rebase, without the notes that wait.
func (h *History) startOver(cause string) {
	h.waiting, h.bytes = nil, 0
	h.rebase(cause)
}

const causeRolledBack = "the journal was rolled back"

// RolledBack reports whether a store's journal has been seen to lose records.
func (h *History) RolledBack(storeID string) bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.rolledBack == storeID
}

// missing says why records are missing between the last that was noted and the next, if any are.
func missing(last position, next store.Meta) string {
	switch {
	case last.store == next.StoreID && last.serial+1 == next.Serial:
		return ""
	case last.store == "" && next.Term == 1 && next.Serial <= 2: // The first record of a new journal is empty.
		return ""
	case last.store == "":
		return "no history had been kept yet"
	case next.Restored:
		return "the journal was restored to an earlier state"
	case last.store != next.StoreID:
		return "the journal was replaced"
	case next.Serial <= last.serial:
		return causeRolledBack
	}
	return "the journal no longer had the records of that time when this process came to copy them into its history"
}

// of returns the notes on a session, or nil if the session is gone.
func (b *batch) of(r adhoc.Reader, id mcid.Session) *notes {
	n := b.sessions[id]
	if n == nil {
		row := r.Session(id)
		if row == nil {
			return nil
		}
		if n = (&notes{row: row}); b.sessions == nil {
			b.sessions = map[mcid.Session]*notes{}
		}
		b.sessions[id], b.order = n, append(b.order, n)
	}
	return n
}

// note takes notes on one record. Users come last, as their standing depends on the session's row.
func (b *batch) note(r adhoc.Reader, changes []store.Change) {
	var shown []mcid.Session
	for _, c := range changes {
		if id := b.noteHead(r, c); id != "" && !slices.Contains(shown, id) {
			shown = append(shown, id)
			for follower := range r.Followers(id) { // They show the results of their alert.
				shown = append(shown, follower.ID)
			}
		}
	}
	for _, id := range shown {
		b.noteState(r, b.of(r, id))
	}
	for _, c := range changes {
		switch row := c.New.(type) {
		case *store.Participant:
			old, _ := c.Old.(*store.Participant)
			b.noteSpell(r, old, row)
		case *store.Event:
			b.noteEvent(b.of(r, row.Session), row)
		}
	}
}

// noteHead takes a change to any row but a user's, and returns the session of
// which it changes what is shown, if it does.
func (b *batch) noteHead(r adhoc.Reader, c store.Change) mcid.Session {
	switch cmp.Or(c.New, c.Old).(type) {
	case *store.Outage:
		o := cmp.Or(c.New, c.Old).(*store.Outage)
		b.outages, b.bytes = append(b.outages, outageChange{b.through.at, o.System, c.New != nil}), b.bytes+stateBytes
	case *store.Session:
		old, now := both[store.Session](c)
		if b.sessions[cmp.Or(now.ID, old.ID)] != nil && c.New != nil {
			b.sessions[now.ID].row = now
		} else if c.New == nil {
			delete(b.sessions, old.ID) // Its ID may come back for another session.
		}
		if old.Started != now.Started || old.Released != now.Released || old.Alert != now.Alert ||
			old.Retired != now.Retired || old.Description != now.Description || old.Title != now.Title {
			return now.ID
		}
	case *store.Criteria:
		if old, now := both[store.Criteria](c); c.New != nil && old.Version != now.Version {
			b.noteCriteria(b.of(r, now.Session), now)
			return now.Session
		}
	case *store.Determination:
		if old, now := both[store.Determination](c); old.Accepted != now.Accepted || old.Result != now.Result || old.Version != now.Version {
			return cmp.Or(now.Session, old.Session)
		}
	case *store.Leg:
		if old, now := both[store.Leg](c); old.System != now.System || old.Determines != now.Determines ||
			old.Version != now.Version || old.Answered != now.Answered || old.Result != now.Result || old.Deferred != now.Deferred {
			return now.Session
		}
	case *store.Uplink:
		if old, now := both[store.Uplink](c); old.Deferred != now.Deferred {
			return now.Session
		}
	}
	return ""
}

// both returns a row before and after a change, and a blank one where there is none.
func both[R any](c store.Change) (old, now *R) {
	of := func(row any) *R {
		if r, ok := row.(*R); ok {
			return r
		}
		return new(R)
	}
	return of(c.Old), of(c.New)
}

func (b *batch) noteState(r adhoc.Reader, n *notes) {
	if n != nil {
		n.states, b.bytes = append(n.states, state{b.through.at, r.Show(n.row), n.row.Retired}), b.bytes+stateBytes
	}
}

func (b *batch) noteCriteria(n *notes, c *store.Criteria) {
	if n == nil || n.row.Retired { // Only their outline is left.
		return
	}
	n.versions, b.bytes = append(n.versions, version{b.through.at, c}), b.bytes+criteriaBytes
	for _, area := range c.Terms.Message.GetAreas() {
		if b.areas == nil {
			b.areas = map[*adhocv1.Area]bool{}
		}
		if !b.areas[area] { // The store shares equal polygons.
			b.areas[area], b.bytes = true, b.bytes+2*proto.Size(area)
		}
	}
}

func (b *batch) noteSpell(r adhoc.Reader, old, p *store.Participant) {
	n := b.of(r, p.Session)
	if n == nil || p.System == "" { // A partner only lists other systems' users.
		return
	}
	s := spell{b.through.at, p.User, p.System, standingOf(r, n.row, p)}
	if old == nil || old.Since != p.Since {
		s.at = p.Since // The same as the time of the event that tells of it.
	} else if standingOf(r, n.row, old) == s.standing {
		return
	}
	b.addSpell(n, &s, old == nil)
}

func (b *batch) addSpell(n *notes, s *spell, arrives bool) {
	b.bytes -= len(n.spells) + len(n.arrivals)
	if n.spells = n.spells.spell(s); arrives {
		n.arrivals = n.arrivals.text(string(s.user))
	}
	b.bytes += len(n.spells) + len(n.arrivals)
}

func (b *batch) noteEvent(n *notes, e *store.Event) {
	if n != nil {
		b.bytes -= len(n.events)
		n.events, n.count, n.first, n.last = n.events.event(e), n.count+1, cmp.Or(n.first, e.Cursor), e.Cursor
		b.bytes += len(n.events)
	}
}
