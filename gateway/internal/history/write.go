package history

import (
	"cmp"
	"context"
	"crypto/sha256"
	"database/sql"
	"errors"
	"runtime"
	"slices"

	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/gateway/internal/adhoc"
	"mcgw.example/mcgw/store"
)

// attempt writes the notes that wait, and deletes what is too old or too much.
func (h *History) attempt(ctx context.Context) {
	h.mu.Lock()
	attempted := h.attempted
	h.attempted = make(chan struct{})
	h.mu.Unlock()
	defer close(attempted)

	if err := h.leaveDisplaced(ctx); err != nil {
		h.conclude(err)
		return
	}
	db, err := h.database()
	if err == nil {
		err = h.write(ctx, db)
	}
	if damaged(err) {
		h.mu.Lock()
		h.db = nil
		h.mu.Unlock()
		_ = db.Close() // It may well fail too.
		if err = errors.Join(h.abandon(db.place, err), db.place.lock.Close()); err == nil {
			if db, err = h.database(); err == nil {
				err = h.write(ctx, db)
			}
		}
	}
	h.conclude(err)
}

func (h *History) write(ctx context.Context, db *database) error {
	h.mu.Lock()
	batches := slices.Clone(h.waiting)
	for _, b := range batches {
		b.sealed = true
	}
	h.mu.Unlock()

	var err error
	for _, b := range batches {
		if err = db.transact(ctx, func(s *statements) { h.writeBatch(s, b, db.written) }); err != nil {
			break
		}
		if b.erases {
			db.least, _, _ = db.measure(ctx) // An error comes again when pruning.
		}
		h.mu.Lock()
		if db.written = b.through; h.waiting[0] == b { // Unless it has been dropped meanwhile.
			h.waiting, h.bytes = slices.Delete(h.waiting, 0, 1), h.bytes-b.bytes
		}
		h.mu.Unlock()
	}
	// Deleting may be what makes room for the next attempt.
	return cmp.Or(err, h.prune(ctx, db))
}

// writeBatch writes a batch that follows a position.
func (h *History) writeBatch(s *statements, b *batch, after position) {
	if b.base != nil {
		s.checkpoint(adhoc.Reader{View: b.base, Terms: h.terms()}, b, after)
	}
	s.writeNotes(b)
}

func (s *statements) writeNotes(b *batch) {
	for _, n := range b.order {
		s.writeSession(n, b.through)
		runtime.Gosched() // An emergency may be waiting for this core.
	}
	for _, o := range b.outages {
		s.writeOutage(o)
	}
	s.exec(`UPDATE progress SET (`+columns+`) = (?, ?, ?, ?, ?, ?)`, b.through.fields()...)
}

func (s *statements) writeOutage(o outageChange) {
	if o.down {
		s.exec(`INSERT INTO downtimes (system, began) SELECT ?1, ?2
			WHERE NOT EXISTS (SELECT 1 FROM downtimes WHERE ended IS NULL AND system = ?1)`, o.system, o.at)
	} else {
		s.exec(`UPDATE downtimes SET ended = ?2 WHERE ended IS NULL AND system = ?1`, o.system, o.at)
	}
}

// ofRecord finds the record of the session ?1, whose primary is ?2. Where it has
// been deleted for its age, an INSERT that ends with this inserts nothing.
const ofRecord = ` FROM records WHERE id = ?1 AND primary_system = ?2`

func (s *statements) writeSession(n *notes, through position) {
	id, primary := n.row.ID, n.row.Primary
	for _, state := range n.states {
		session, released := s.encode(state.session), instant(state.session.GetReleaseTime())
		// A session of which only the MC server has told has no service, and says less than its record.
		s.exec(`INSERT INTO records (id, primary_system, released, session, lost_events)
			SELECT ?1, ?2, nullif(?3, 0), ?4, ?5 WHERE NOT ?6 OR EXISTS (SELECT 1`+ofRecord+`)
			ON CONFLICT DO UPDATE SET released = excluded.released, session = excluded.session WHERE ?7`,
			id, primary, released, session, n.lostEvents, state.marker, state.session.GetService() != 0)
		s.exec(`INSERT INTO states SELECT n, ?3, ?4`+ofRecord, id, primary, state.at, session)
	}
	for _, v := range n.versions {
		s.writeVersion(n.row, v)
	}
	if len(n.spells)+len(n.events) == 0 && !n.everybody {
		return
	}
	s.exec(`INSERT INTO blocks (record, at, era, stamp, first, last, everybody, spells, events, count)
		SELECT n, ?3, (SELECT era FROM progress), ?4, ?5, ?6, ?7, ?8, ?9, ?10`+ofRecord,
		id, primary, through.at, through.stamp, n.first, n.last, n.everybody, n.spells.String(), n.events.String(), n.count)
	if len(n.arrivals) > 0 {
		s.exec(`INSERT INTO arrivals SELECT last_insert_rowid(), n, ?3`+ofRecord, id, primary, n.arrivals.String())
	}
}

func (s *statements) writeVersion(session *store.Session, v version) {
	var record int64
	if !s.row([]any{&record}, `SELECT n`+ofRecord, session.ID, session.Primary) {
		return
	}
	c := v.criteria
	asked := sql.NullString{Valid: c.Given.Message != nil}
	if asked.Valid {
		asked.String = s.encode(withoutAreas(c.Given.Message))
	}
	n := s.exec(`INSERT INTO versions (record, version, at, author, terms, asked) VALUES (?, ?, ?, ?, ?, ?)`,
		record, int64(c.Version), v.at, author(session, c), s.encode(withoutAreas(c.Terms.Message)), asked)
	for i, criteria := range []*adhocv1.Criteria{c.Terms.Message, c.Given.Message} {
		for _, area := range criteria.GetAreas() {
			s.exec(`INSERT INTO version_areas VALUES (?, ?, ?)`, n, i == 1, s.writeArea(area))
		}
	}
}

// author returns who gave criteria. A partner knows only the system.
func author(session *store.Session, c *store.Criteria) string {
	if c.Author == "" && c.Chosen == 0 {
		return systemName(session.Primary)
	}
	return c.Author
}

func systemName(system mcid.System) string { return "system " + string(system) }

func (s *statements) writeArea(area *adhocv1.Area) (digest []byte) {
	wire, err := proto.MarshalOptions{Deterministic: true}.Marshal(area)
	s.fail(err)
	sum := sha256.Sum256(wire)
	if !s.row([]any{new(int)}, `SELECT 1 FROM areas WHERE digest = ?`, sum[:]) {
		s.exec(`INSERT INTO areas VALUES (?, ?)`, sum[:], s.encode(area))
	}
	return sum[:]
}

func withoutAreas(c *adhocv1.Criteria) *adhocv1.Criteria {
	return &adhocv1.Criteria{
		Attributes: c.GetAttributes(), FunctionalAliases: c.GetFunctionalAliases(), Labels: c.GetLabels(), Systems: c.GetSystems(),
		Text: c.GetText(),
	}
}

func (s *statements) encode(m proto.Message) string {
	text, err := protojson.MarshalOptions{UseProtoNames: true}.Marshal(m)
	s.fail(err)
	return string(text)
}

func decode[M any, P interface {
	*M
	proto.Message
}](s *statements, text string) P {
	m := P(new(M))
	s.fail(protojson.UnmarshalOptions{DiscardUnknown: true}.Unmarshal([]byte(text), m))
	return m
}
