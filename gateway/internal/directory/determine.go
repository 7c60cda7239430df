package directory

import (
	"slices"
	"time"

	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/wake"
	"mcgw.example/mcgw/gateway/internal/criteria"
)

// Determination asks who matches a session's criteria, from now on.
type Determination struct {
	Session mcid.Session
	// Token comes back with the verdicts, to tell which criteria they are about.
	Token   uint64
	Matcher *criteria.Matcher
	// Urgent puts the session before others, in evaluating and in taking. Nobody
	// leaves it for a position's age, and an older position calls to it.
	Urgent bool
	// Matched is who matched before a restart, a reload or a change of criteria.
	// Their verdicts stand where too little is known to give others. The directory
	// reads the slice later, so the caller must not change it.
	Matched []Match
	// Changed says that they matched other criteria. They then lose the benefit
	// of the exit margin and delay.
	Changed bool
}

// Match is a verdict from before a determination.
type Match struct {
	User mcid.ID
	// Held is a time at which the user is known to have matched, or zero.
	Held time.Time
}

type determination struct {
	matcher *criteria.Matcher // Nil once stopped.
	session mcid.Session
	token   uint64
	urgent  bool
	changed bool

	resumed   []Match // What is left of Matched.
	scan      *scan   // The first evaluation, while it is under way.
	indexed   bool    // That has begun.
	evaluated bool    // That has ended.
	answered  bool    // Its result has been taken.

	// untaken is the verdicts that differ from what the taker knows. Until the
	// determination is answered, that is all its matches.
	untaken map[mcid.ID]bool
	queued  *queue // Where it waits, if it does.
}

func (det *determination) stopped() bool { return det.matcher == nil }

// Determine starts or replaces a session's determination. Run does the work.
func (d *Directory) Determine(given Determination) {
	det := &determination{
		matcher: given.Matcher, session: given.Session, token: given.Token, urgent: given.Urgent,
		resumed: given.Matched, changed: given.Changed,
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	d.stop(det.session)
	d.sessions[det.session] = det
	d.schedule(det)
}

// Stop ends a session's determination, if it has one, and drops its untaken verdicts.
func (d *Directory) Stop(session mcid.Session) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.stop(session)
}

func (d *Directory) stop(session mcid.Session) {
	det := d.sessions[session]
	if det == nil {
		return
	}
	delete(d.sessions, session)
	if det.indexed {
		d.index.remove(det)
	}
	if det.answered {
		d.addBacklog(-len(det.untaken))
	}
	det.dequeue()
	*det = determination{} // Users' matches may point here for a while yet.
}

// schedule puts a determination into the queue that its state calls for.
func (d *Directory) schedule(det *determination) {
	switch {
	case d.withheld(det) && len(det.resumed) == 0:
		det.dequeue()
	case det.queued != nil:
	case !det.evaluated:
		d.scanning.push(det)
		wake.Up(d.wake)
	case !det.answered || len(det.untaken) > 0:
		d.ready.push(det)
		wake.Up(d.changed[det.urgent])
	}
}

// evaluate does a slice of a first evaluation. Earlier verdicts are taken up
// without waiting for the feed, so that whatever it brings is held against them.
// The determination is in the index from the start of the scan, so a user whom
// that misses by moving is not missed.
func (d *Directory) evaluate(det *determination, now feedTime) {
	defer d.schedule(det)
	if n := min(len(det.resumed), sliceSize); n > 0 {
		for _, earlier := range det.resumed[:n] {
			d.resume(earlier, det, now)
		}
		det.resumed = det.resumed[n:]
		return
	}
	if !det.indexed {
		d.index.add(det)
		det.indexed, det.scan = true, d.newScan(det.matcher)
	}
	more := d.advance(det.scan, func(s slot) {
		if u := d.users.at(s); d.eligible(u) && !u.matched(det) {
			v := d.sight(s, u)
			d.offer(s, det, &v, true)
		}
	})
	if !more {
		det.evaluated, det.scan, det.resumed = true, nil, nil
	}
}

// resume judges a user as one who matches already.
func (d *Directory) resume(earlier Match, det *determination, now feedTime) {
	s := d.ensure(earlier.User) // A restart forgets a user who was known only by position.
	u, m := d.users.at(s), match{det, never}
	v := d.sight(s, u)
	if !d.eligible(u) || u.matched(det) || det.changed && !d.carriesOver(&v, det.matcher, det.urgent) {
		return
	}
	if v.lost = true; d.stays(s, &m, &v, now, moved) {
		d.enter(s, m)
		if u.origin == unknown && !det.matcher.Matches(v.nowhere(), 0) {
			u.origin, u.fix = lost, fix{}
		}
		if u.origin == lost && !earlier.Held.IsZero() {
			u.time = max(u.time, earlier.Held.UnixNano())
		}
	}
}

// Evaluating returns for how many sessions verdicts are being worked out or are
// untaken. Those that only wait for the feed or for an alarm do not count.
func (d *Directory) Evaluating() int {
	d.mu.Lock()
	defer d.mu.Unlock()
	n := 0
	for _, det := range d.sessions {
		if !d.withheld(det) && (!det.answered || len(det.untaken) > 0 || d.sweep > 0) {
			n++
		}
	}
	return n
}

// queue serves urgent determinations first, and otherwise in turn.
type queue struct{ urgent, ordinary []*determination }

func (q *queue) len() int { return len(q.urgent) + len(q.ordinary) }

func (q *queue) lane(urgent bool) *[]*determination {
	if urgent {
		return &q.urgent
	}
	return &q.ordinary
}

func (q *queue) push(det *determination) {
	lane := q.lane(det.urgent)
	*lane, det.queued = append(*lane, det), q
}

// pop returns the first of the urgent ones, or else of the others.
func (q *queue) pop() *determination { return q.popLane(len(q.urgent) > 0) }

func (q *queue) popLane(urgent bool) *determination {
	lane := q.lane(urgent)
	if len(*lane) == 0 {
		return nil
	}
	det := (*lane)[0]
	(*lane)[0] = nil
	*lane, det.queued = (*lane)[1:], nil
	return det
}

func (det *determination) dequeue() {
	if det.queued != nil {
		lane := det.queued.lane(det.urgent)
		*lane, det.queued = slices.DeleteFunc(*lane, func(o *determination) bool { return o == det }), nil
	}
}
