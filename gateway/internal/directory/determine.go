package directory

import (
	"container/list"
	"slices"
	"time"

	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/wake"
	"mcgw.example/mcgw/gateway/internal/criteria"
)

// Determination asks who matches a session's criteria, from now on.
type Determination struct {
	Session mcid.Session
	// Owner is the system that asks. Owners take turns, so none is held up by another's load.
	Owner mcid.System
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
	lane    *lane
	look    uint64    // The last of the directory's looks that came by here.
	members sparseSet // Who matches.
	fits    fits

	session mcid.Session
	token   uint64
	changed bool

	resumed   []Match // What is left of Matched.
	scan      *scan   // The first evaluation, while it is under way.
	indexed   bool    // That has begun.
	evaluated bool    // That has ended.
	answered  bool    // Its result has been taken.

	// untaken is the verdicts that differ from what the taker knows. Until the
	// determination is answered, that is all its matches.
	untaken map[mcid.ID]bool
	queue   *list.List // Where it waits, if it does.
	place   *list.Element
}

func (det *determination) stopped() bool { return det.matcher == nil }

// Determine starts or replaces a session's determination. Run does the work.
func (d *Directory) Determine(given Determination) {
	det := &determination{
		matcher: given.Matcher, session: given.Session, token: given.Token,
		resumed: given.Matched, changed: given.Changed,
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	d.stop(det.session)
	d.sessions[det.session], det.lane = det, d.laneOf(given.Owner, given.Urgent)
	det.lane.size++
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
	l := det.lane
	if det.indexed {
		l.index.remove(det)
	}
	if delete(l.remembering, det); len(l.remembering) == 0 {
		l.remembered = nil
	}
	if len(l.inHand) == 0 {
		l.docket = nil
	}
	if l.size--; l.size == 0 {
		d.lanes = slices.DeleteFunc(d.lanes, func(other *lane) bool { return other == l })
	}
	if det.answered {
		d.addBacklog(-len(det.untaken))
	}
	if len(det.members) > 0 {
		d.released = append(d.released, det.members)
		wake.Up(d.wake)
	}
	d.fits -= det.fits.size()
	d.endWideTurn(det)
	det.dequeue()
	*det = determination{} // Users' matches point here until they are released.
}

// wideMatches is the number of matches from which a lane's first evaluations go on one at a
// time. The budget sees only whole answers, so many wide ones must not grow side by side.
const wideMatches = 1000

// schedule puts a determination into the queue that its state calls for.
func (d *Directory) schedule(det *determination) {
	l, halted := det.lane, d.withheld(det) && len(det.resumed) == 0
	if halted || det.evaluated {
		d.endWideTurn(det)
	}
	switch wide := det.indexed && len(det.untaken) > wideMatches; {
	case halted:
		det.dequeue()
	case det.queue != nil:
	case !det.evaluated && wide && l.wide != nil && l.wide != det:
		det.enqueue(&l.parked)
	case !det.evaluated:
		if det.enqueue(&l.scanning); wide {
			l.wide = det
		}
		if l.urgent {
			wake.Up(d.hurry)
		} else {
			wake.Up(d.wake)
		}
	case !det.answered || len(det.untaken) > 0:
		det.enqueue(&l.ready)
		wake.Up(d.changed[l.urgent])
	}
}

// endWideTurn lets the next wide first evaluation go on, if it was this one's turn.
func (d *Directory) endWideTurn(det *determination) {
	if l := det.lane; l.wide == det {
		for l.wide = nil; l.wide == nil && l.parked.Len() > 0; {
			d.schedule(pop(&l.parked))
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
		if !d.withheld(det) && (!det.answered || len(det.untaken) > 0 || d.sweep > 0 || det.lane.behind()) {
			n++
		}
	}
	return n
}

func (det *determination) enqueue(queue *list.List) {
	det.queue, det.place = queue, queue.PushBack(det)
}

func (det *determination) dequeue() {
	if det.queue != nil {
		det.queue.Remove(det.place)
		det.queue, det.place = nil, nil
	}
}

func pop(queue *list.List) *determination {
	det := queue.Front().Value.(*determination)
	det.dequeue()
	return det
}
