package history

import (
	"cmp"
	"context"
	"database/sql"
	"iter"
	"math"

	"google.golang.org/protobuf/types/known/timestamppb"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/gateway/internal/adhoc"
	"mcgw.example/mcgw/gateway/internal/telemetry"
	"mcgw.example/mcgw/store"
)

// Latest is the moment that stands for all that is on record.
const Latest = store.Instant(math.MaxInt64)

// Key names a session's record.
type Key struct {
	Session mcid.Session
	// Primary may be empty. It then means the first session to have had the ID.
	Primary mcid.System
}

// query is one consistent look at the history.
type query struct {
	*statements
	self    mcid.System
	written position
	// behind is why later records are not written, if there are any.
	behind error
}

// read runs a query, once all that has happened so far is written. If that fails,
// the query sees what there is, and a gap from there on.
func (h *History) read(ctx context.Context, run func(query)) error {
	behind := h.settle(ctx)
	select {
	case h.reading <- struct{}{}:
		defer func() { <-h.reading }()
	case <-ctx.Done():
		return ctx.Err()
	}
	h.mu.Lock()
	db := h.db
	h.mu.Unlock()
	if db == nil {
		return unavailable(cmp.Or(behind, errOpening))
	}
	err := db.transact(ctx, func(s *statements) {
		q := query{statements: s, self: h.terms().Self, behind: behind}
		s.row(q.written.fields(), `SELECT `+columns+` FROM progress`)
		run(q)
	})
	switch {
	case err == nil, refusal.From(err) != nil:
		return err
	case ctx.Err() != nil:
		return ctx.Err()
	case damaged(err):
		const what = "a part of the history is damaged, and cannot be read; move its file out of storage.dir to begin a new one, or restore a backup"
		h.mu.Lock()
		h.lose(what)
		h.mu.Unlock()
		h.troubles.Raise(telemetry.History, h.terms().Self, what)
	}
	return unavailable(err)
}

func unavailable(why error) error {
	return refusal.New(refusal.Unavailable, "only the history can answer this, and it cannot be read: %v", why)
}

// record is a session's row in the history.
type record struct {
	n          int64
	session    *adminv1.Session
	lostEvents uint64
}

// find returns a session's record, or fails the query.
func (q query) find(key Key) (r record, ok bool) {
	var text string
	if !q.row([]any{&r.n, &text, &r.lostEvents}, `SELECT n, session, lost_events FROM records
		WHERE id = ?1 AND ?2 IN ('', primary_system) ORDER BY n LIMIT 1`, key.Session, key.Primary) {
		q.fail(refusal.New(refusal.UnknownSession, "there is no session %q here, nor in this process's history", key.Session))
		return r, false
	}
	r.session = decode[adminv1.Session](q.statements, text)
	return r, q.err == nil
}

// span returns from when until when a session went on.
func span(session *adminv1.Session) (from, to store.Instant) {
	if to = instant(session.GetReleaseTime()); to == 0 {
		to = Latest
	}
	return instant(session.GetStartTime()), to
}

// gaps returns the gaps during a session.
func (q query) gaps(session *adminv1.Session) (gaps []*adminv1.Gap) {
	from, to := span(session)
	var began, ended store.Instant
	var cause string
	for range q.rows([]any{&began, &ended, &cause}, `SELECT * FROM holes WHERE ended >= ? AND began < ? ORDER BY rowid`, from, to) {
		gaps = append(gaps, &adminv1.Gap{StartTime: adhoc.Timestamp(began), EndTime: adhoc.Timestamp(ended), Cause: cause})
	}
	if q.behind != nil && q.written.at < to {
		gaps = append(gaps, &adminv1.Gap{StartTime: adhoc.Timestamp(q.written.at), Cause: "the history is not being written: " + q.behind.Error()})
	}
	return gaps
}

// Gateway stands for a system in the outage between the last record of one term and the
// first of the next, during which no process of this gateway may have served.
const Gateway mcid.System = "(gateway)"

// outage is a time for which a system was out of reach. It ends at Latest while it goes on.
type outage struct {
	system       mcid.System
	began, ended store.Instant
}

type outages []outage

// outages returns those that touch a span, oldest first.
func (q query) outages(from, to store.Instant) (all outages) {
	var o outage
	for range q.rows([]any{&o.system, &o.began, &o.ended}, `SELECT system, began, coalesce(ended, ?3) FROM downtimes
		WHERE (ended IS NULL OR ended > ?1) AND began <= ?2 ORDER BY began`, from, to, Latest) {
		all = append(all, o)
	}
	return all
}

func (all outages) down(system mcid.System, at store.Instant) bool {
	for _, o := range all {
		if o.system == system && o.began <= at && (at < o.ended || o.ended == Latest) {
			return true
		}
	}
	return false
}

// states yields a session's states, oldest first.
func (q query) states(r record) iter.Seq[state] {
	return func(yield func(state) bool) {
		var at store.Instant
		var text string
		for range q.rows([]any{&at, &text}, `SELECT at, session FROM states WHERE record = ? ORDER BY rowid`, r.n) {
			if !yield(state{at: at, session: decode[adminv1.Session](q.statements, text)}) {
				return
			}
		}
	}
}

// versions returns versions of a session's criteria. The SQL goes on from a WHERE clause.
func (q query) versions(r record, rest string, args ...any) (all []*adminv1.CriteriaVersion) {
	var n, number int64
	var at store.Instant
	var author, terms string
	var asked sql.NullString
	for range q.rows([]any{&n, &number, &at, &author, &terms, &asked},
		`SELECT n, version, at, author, terms, asked FROM versions WHERE record = ? `+rest, append([]any{r.n}, args...)...) {
		v := &adminv1.CriteriaVersion{
			Version: uint64(number), CreateTime: timestamppb.New(at.Time()), Author: author, Criteria: q.criteria(n, terms, false),
		}
		if asked.Valid {
			v.AskedCriteria = q.criteria(n, asked.String, true)
		}
		all = append(all, v)
	}
	return all
}

func (q query) criteria(version int64, terms string, asked bool) *adhocv1.Criteria {
	c := decode[adhocv1.Criteria](q.statements, terms)
	var area string
	for range q.rows([]any{&area}, `SELECT area FROM version_areas JOIN areas USING (digest)
		WHERE version = ? AND asked = ? ORDER BY version_areas.rowid`, version, asked) {
		c.Areas = append(c.Areas, decode[adhocv1.Area](q.statements, area))
	}
	return c
}

// Sessions passes the sessions on record to a function, newest first, until it
// returns false. It starts below a number that it has given before, if that is not 0.
// If a user is given, it passes only the sessions that have had to do with that user.
func (h *History) Sessions(ctx context.Context, below uint64, user mcid.ID, yield func(uint64, *adminv1.Session) bool) error {
	return h.read(ctx, func(q query) {
		var n uint64
		var text string
		quoted := array{}.text(string(user))
		for range q.rows([]any{&n, &text}, `SELECT n, session FROM records WHERE (?1 = 0 OR n < ?1)
			AND (?2 OR n IN (SELECT record FROM arrivals WHERE instr(users, ?3))) ORDER BY n DESC`,
			int64(below), user == "", string(quoted[:len(quoted)-1])) {
			if !yield(n, decode[adminv1.Session](q.statements, text)) {
				return
			}
		}
	})
}
