package store

import (
	"slices"

	"github.com/hashicorp/go-memdb"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/api/mcid"
)

// Txn is what a command reads and writes.
//
// Writes gather in a map, and reach go-memdb only before a scan and at the
// commit. That makes one journal entry of many writes to a row, and keeps
// go-memdb's cache of copied nodes, which each read of a written table drops.
type Txn struct {
	*View
	db      *memdb.Txn
	written map[key]*write
	// order holds the writes as first made, unflushed those that go-memdb lacks.
	order, unflushed []*write
	flushed          [256]bool
	// recorded holds the new events, with all their users.
	recorded []*Event
	// booked says that the accounts are this transaction's own copy.
	booked bool
	// loading says that the writes come from the journal.
	loading bool

	// The rest is about the running command.
	writes     int
	cause      string
	keep, lazy bool
}

// write is the latest value of one key. A nil row is a deletion, and old is what
// the key had before the transaction.
type write struct {
	key       key
	row, old  row
	unflushed bool
}

func begin(db *memdb.MemDB, from *View) *Txn {
	t := &Txn{db: db.Txn(true), written: map[key]*write{}}
	t.View = &View{committed: from.committed, meta: from.meta, events: from.events, accounts: from.accounts, unlinked: from.unlinked, txn: t}
	return t
}

// NewStamp returns a stamp later than every one before it.
func (t *Txn) NewStamp() Stamp {
	t.meta.Stamp++
	return t.meta.Stamp
}

// SetCause names what the running command stems from, such as a trace, for the
// summaries of the sessions that it changes.
func (t *Txn) SetCause(cause string) { t.cause = cause }

// Keep commits the running command's writes even if it returns an error.
func (t *Txn) Keep() { t.keep = true }

// Touch has the running command append a record, even if it writes nothing.
func (t *Txn) Touch() { t.writes++ }

// Lazy lets the running command's writes wait for the next append instead of
// causing one. It is only for noting that something was delivered, where a
// crash that forgets the note merely has it delivered again.
func (t *Txn) Lazy() { t.lazy = true }

// PutSession stores a session. The other Put methods do likewise.
func (t *Txn) PutSession(s Session) { t.put(&s) }

// PutCriteria stores a session's criteria.
func (t *Txn) PutCriteria(c Criteria) { t.put(&c) }

// PutDetermination stores a determination.
func (t *Txn) PutDetermination(d Determination) { t.put(&d) }

// PutLeg stores a leg.
func (t *Txn) PutLeg(l Leg) { t.put(&l) }

// PutUplink stores an uplink.
func (t *Txn) PutUplink(u Uplink) { t.put(&u) }

// PutPiece stores a notification that is held back.
func (t *Txn) PutPiece(p Piece) { t.put(&p) }

// PutWork stores a piece of work.
func (t *Txn) PutWork(w Work) { t.put(&w) }

// PutPeer stores what was heard from a system.
func (t *Txn) PutPeer(p Peer) { t.put(&p) }

// PutParticipant stores a participant, and stamps the parts that changed.
func (t *Txn) PutParticipant(p Participant) {
	k := p.key()
	stored := t.get[row](k)
	old, _ := stored.(*Participant)
	if old == nil {
		p.stamp(&Participant{}, t.NewStamp())
	} else if p.stamp(old, t.NewStamp()); p == *old {
		return
	}
	t.recount(old, &p)
	t.set(k, stored, &p)
}

// SetOutage stores whether a system is out of reach.
func (t *Txn) SetOutage(system mcid.System, down bool) {
	if o := (&Outage{system}); down {
		t.put(o)
	} else {
		t.delete(o.key())
	}
}

// SetMemo stores a memo, or deletes it if it has no value.
func (t *Txn) SetMemo(m Memo) {
	if m.Value != nil {
		t.put(&m)
	} else {
		t.delete(m.key())
	}
}

// DeleteParticipant deletes a user's row.
func (t *Txn) DeleteParticipant(p *Participant) { t.delete(p.key()) }

// DeleteDetermination deletes a session's determination, if it has one.
func (t *Txn) DeleteDetermination(id mcid.Session) { t.delete(key{determinations, id, ""}) }

// DeleteCriteria deletes a session's criteria, if it has any.
func (t *Txn) DeleteCriteria(id mcid.Session) { t.delete(key{criteria, id, ""}) }

// DeletePiece deletes a notification that was held back.
func (t *Txn) DeletePiece(p *Piece) { t.delete(p.key()) }

// DeleteWork deletes a piece of work.
func (t *Txn) DeleteWork(w *Work) { t.delete(w.key()) }

// Purge deletes up to limit participants of a session, and when none is left,
// the session with all else that belongs to it.
func (t *Txn) Purge(id mcid.Session, limit int) {
	for p := range t.Participants(id, "") {
		if limit--; limit < 0 {
			return
		}
		t.delete(p.key())
	}
	t.DropEvents(id, t.meta.Stamp)
	for _, table := range []table{work, pieces, legs, uplinks, determinations, criteria, sessions} {
		for r := range t.scanSession[row](table, id, "") {
			t.delete(r.key())
		}
	}
}

// PutProfile journals a profile. It reaches the store's [Profiles] at the commit.
func (t *Txn) PutProfile(p *adhocv1.Profile) {
	r := &profile{Proto: Wrap(p)}
	t.journalOnly(r.key(), r)
}

// DeleteProfile journals that a user is forgotten.
func (t *Txn) DeleteProfile(user mcid.ID) { t.journalOnly(key{profiles, "", string(user)}, nil) }

// NewProfile returns a profile that this transaction has stored, and that has so
// not reached the store's [Profiles] yet. It is nil for a user who is forgotten.
func (t *Txn) NewProfile(user mcid.ID) (p *adhocv1.Profile, changed bool) {
	w := t.lookup(key{profiles, "", string(user)})
	if w != nil && w.row != nil {
		p = w.row.(*profile).Message
	}
	return p, w != nil
}

// SetPrimed sets [Meta.Primed].
func (t *Txn) SetPrimed() { t.meta.Primed, t.writes = true, t.writes+1 }

// ClearRestored clears [Meta.Restored].
func (t *Txn) ClearRestored() { t.meta.Restored, t.writes = false, t.writes+1 }

func (t *Txn) put(r row) {
	k := r.key()
	old := t.get[row](k)
	switch r := r.(type) {
	case *Participant:
		was, _ := old.(*Participant)
		t.recount(was, r)
	case *Criteria:
		t.share(r)
	case *Work:
		if old == nil {
			t.editSummary(r.Session).Work++
		}
	}
	if t.cause != "" && k.session != "" {
		t.editSummary(k.session)
	}
	t.set(k, old, r)
}

func (t *Txn) delete(k key) {
	old := t.get[row](k)
	if old == nil {
		return
	}
	t.set(k, old, nil)
	// The journal may hold a session's deletion before that of its other rows.
	summary := key{summaries, k.session, ""}
	if k.table == summaries || t.get[row](summary) == nil {
		return
	}
	switch old := old.(type) {
	case *Participant:
		t.editSummary(k.session).count(old, -1)
	case *Work:
		t.editSummary(k.session).Work--
	case *Session:
		t.delete(summary)
	}
}

func (t *Txn) recount(old, p *Participant) {
	summary := t.editSummary(p.Session)
	if old != nil {
		summary.count(old, -1)
	}
	summary.count(p, +1)
}

// editSummary returns this transaction's own copy of a session's summary.
func (t *Txn) editSummary(id mcid.Session) *Summary {
	k := key{summaries, id, ""}
	var summary *Summary
	if w := t.lookup(k); w != nil && w.row != nil {
		summary = w.row.(*Summary)
	} else {
		summary = new(*t.Summary(id))
		summary.Tallies, summary.changes.own = slices.Clone(summary.Tallies), false
		t.set(k, nil, summary)
	}
	summary.Cause = t.cause
	return summary
}

func (t *Txn) lookup(k key) *write {
	if t == nil {
		return nil
	}
	return t.written[k]
}

func (t *Txn) journalOnly(k key, r row) *write {
	w := t.written[k]
	if w == nil {
		w = &write{key: k}
		t.written[k], t.order = w, append(t.order, w)
	}
	w.row = r
	t.writes++
	return w
}

// set replaces the row old, which may be nil, with r.
func (t *Txn) set(k key, old, r row) {
	t.charge(k, old, r)
	before := len(t.order)
	w := t.journalOnly(k, r)
	if len(t.order) > before {
		w.old = old
	}
	if !w.unflushed {
		w.unflushed, t.unflushed = true, append(t.unflushed, w)
	}
}

// flush brings one table in go-memdb up to date, and returns where to read it.
func (t *Txn) flush(table table) *memdb.Txn {
	t.unflushed = slices.DeleteFunc(t.unflushed, func(w *write) bool {
		if w.key.table == table {
			t.apply(w)
		}
		return !w.unflushed
	})
	if t.flushed[table] {
		return t.db
	}
	return t.committed
}

func (t *Txn) apply(w *write) {
	w.unflushed, t.flushed[w.key.table] = false, true
	name := w.key.table.name()
	if w.row != nil {
		must(0, t.db.Insert(name, w.row))
	} else if old := must(t.db.First(name, byID, w.key.bytes())); old != nil {
		must(0, t.db.Delete(name, old))
	}
}

// commit makes the writes the database's, and returns the view of that.
func (t *Txn) commit(db *memdb.MemDB) *View {
	for _, w := range t.unflushed {
		t.apply(w)
	}
	t.db.Commit()
	return &View{committed: db.Txn(false), meta: t.meta, events: t.events, accounts: t.accounts, unlinked: t.unlinked, next: make(chan struct{})}
}
