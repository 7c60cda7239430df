package directory

import (
	"container/list"
	"math"
	"slices"

	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/wake"
	"mcgw.example/mcgw/gateway/internal/criteria"
)

// lane is the determinations that one system has asked for with one urgency.
// Lanes take turns, and each has its own index and its own arrears. So criteria
// that are too heavy for the rate of positions delay only their own lane.
type lane struct {
	owner  mcid.System
	urgent bool
	size   int

	index    criteriaIndex
	scanning list.List      // Determinations whose first evaluation can go on.
	wide     *determination // The one of those that has found very many, if any.
	parked   list.List      // Those that have too, and wait for it.
	ready    list.List      // Determinations that may have something to take.

	remembering map[*determination]struct{} // Those that have fits.
	remembered  sparseSet                   // The users of those fits.

	// arrears is what has happened to users who have yet to be held against this
	// lane. Each is in waiting or in hand, once however often it changes.
	arrears map[slot]change
	waiting []slot
	inHand  []slot
	docket  []hearing // For those in hand.
	heard   int       // How much of the docket is done.
}

// laneOf returns a lane, which lasts for as long as it has a determination.
func (d *Directory) laneOf(owner mcid.System, urgent bool) *lane {
	i := slices.IndexFunc(d.lanes, func(l *lane) bool { return l.owner == owner && l.urgent == urgent })
	if i >= 0 {
		return d.lanes[i]
	}
	l := &lane{owner: owner, urgent: urgent, remembering: map[*determination]struct{}{}}
	d.lanes = append(d.lanes, l)
	return l
}

// turn is a place in the round of the lanes.
type turn int

// next returns the next lane that has some kind of work, or nil.
func (t *turn) next(lanes []*lane, busy func(*lane) bool) *lane {
	for range lanes {
		if *t = (*t + 1) % turn(len(lanes)); busy(lanes[*t]) {
			return lanes[*t]
		}
	}
	return nil
}

func (l *lane) behind() bool { return len(l.arrears) > 0 }

// reconsider brings a user's verdicts up to date: at once in each lane where that
// is sure to be quick, and otherwise through the lane's arrears.
func (d *Directory) reconsider(s slot, now feedTime, what change) {
	if len(d.lanes) == 0 {
		return
	}
	v := d.sight(s, &d.scratch.sighting)
	for _, l := range d.lanes {
		if _, late := l.arrears[s]; late {
			d.postpone(l, s, what)
			continue
		}
		cases, effort := d.prepare(d.scratch.cases[:0], l, v, what, quickEffort)
		if d.spent += min(effort, quickEffort); effort > quickEffort {
			d.postpone(l, s, what)
		} else {
			for i := range cases {
				cases[i].run()
				d.apply(&cases[i], now)
			}
		}
		clear(cases) // They must keep no criteria alive.
		d.scratch.cases = cases
	}
}

// postpone leaves a change to Run.
func (d *Directory) postpone(l *lane, s slot, what change) {
	before, late := l.arrears[s]
	if l.arrears == nil {
		l.arrears = map[slot]change{}
		wake.Up(d.wake)
	}
	if !late {
		l.waiting = append(l.waiting, s)
	}
	if what&moved != 0 && d.doubtOf(d.users.at(s), s) == nil {
		what |= wellFixed
	}
	l.arrears[s] = before | what
}

// prepare appends a hearing for each of a lane's determinations that a change
// can affect, and returns their effort. It gives up once that is over most.
// Leaving is judged from the matches on record, and entering from the index.
func (d *Directory) prepare(cases []hearing, l *lane, v *sighting, what change, most int) (_ []hearing, effort int) {
	if what&reprofiled != 0 {
		d.forget(l, v.slot)
	}
	d.looks++
	matches := d.users.at(v.slot).matches
	effort = 1 + len(matches)
	for i := len(matches) - 1; i >= 0 && effort <= most; i-- {
		det := matches[i].det
		if det.lane != l {
			continue
		}
		if det.look = d.looks; what != moved || det.matcher.DependsOnAreas() {
			cases = append(cases, det.hear(v, what))
			h := &cases[len(cases)-1]
			h.in, h.at, effort = true, int32(i), effort+h.effort()
		}
	}
	offer := func(det *determination) bool {
		const recallEffort = 4
		if effort += recallEffort; det.look != d.looks {
			det.look = d.looks
			if fit, known := det.recall(v.slot, what); !known || fit.Somewhere() {
				cases = append(cases, det.hear(v, what))
				effort += cases[len(cases)-1].effort()
			}
		}
		return effort <= most
	}
	if !v.eligible {
		return cases, effort
	}
	firstLook := what&unseen != 0
	if v.good.Located && (!v.doubt.some || firstLook) {
		effort += l.index.at(v.good.Latitude, v.good.Longitude, offer)
	}
	if v.doubt.some {
		effort += l.index.at(v.doubt.lat, v.doubt.lon, offer)
	}
	if firstLook && l.index.tagged() {
		if effort += len(v.good.Traits) / 2; effort <= most {
			l.index.with(v.good.Traits.AppendTags(make([]criteria.Tag, 0, 16)), offer)
		}
	}
	return cases, effort
}

// catchUp does a slice of a lane's arrears. A user's changes are heard in order:
// one that comes while the user is in hand waits for the next time.
func (d *Directory) catchUp(l *lane) {
	if len(l.inHand) == 0 {
		d.takeInHand(l)
	}
	cases := d.runUnlocked(l.docket[l.heard:min(len(l.docket), l.heard+sliceSize)])
	now := d.feed.time(d.now())
	for i := range cases {
		if h := &cases[i]; d.stillAbout(h) {
			d.apply(h, now)
		}
	}
	if l.heard += len(cases); l.heard < len(l.docket) {
		return
	}
	for _, s := range l.inHand {
		if l.arrears[s] == 0 {
			delete(l.arrears, s)
		} else {
			l.waiting = append(l.waiting, s)
		}
	}
	clear(l.docket)
	if l.docket, l.heard, l.inHand = l.docket[:0], 0, nil; len(l.waiting) == 0 {
		l.arrears, l.waiting = nil, nil // A map never shrinks.
	}
}

// takeInHand prepares the hearings of the next few users who wait.
func (d *Directory) takeInHand(l *lane) {
	for effort := 0; len(l.waiting) > 0 && effort < sliceEffort; {
		s, more := l.waiting[0], 0
		v, what := d.sight(s, new(sighting)), l.arrears[s]
		if what&wellFixed != 0 && v.doubt.some {
			what |= unseen // A doubtful fix must not hide the good one before it.
		}
		if what&reprofiled != 0 && l.remembered.has(s) {
			effort += 8 * len(l.remembering)
		}
		l.docket, more = d.prepare(l.docket, l, v, what&^wellFixed, math.MaxInt)
		l.waiting, l.inHand, l.arrears[s], effort = l.waiting[1:], append(l.inHand, s), 0, effort+more+userEffort
	}
}

// runUnlocked lets go of the lock for a slice of time, and returns the hearings that ran in it.
func (d *Directory) runUnlocked(cases []hearing) []hearing {
	d.mu.Unlock()
	defer d.mu.Lock()
	return runSome(cases)
}

// stillAbout reports whether a hearing's determination and user are still there.
func (d *Directory) stillAbout(h *hearing) bool {
	return !h.det.stopped() && h.id != "" && d.users.at(h.slot).id == h.id
}
