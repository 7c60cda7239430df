package directory

import (
	"context"
	"runtime"
	"slices"

	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/gateway/internal/criteria"
)

// scan goes through the users who may match criteria, a slice at a time. It
// finds everyone who matches throughout, and may find a user twice.
type scan struct {
	cells []cell // Still to be looked into.
	found []slot // Taken from a cell, and still to be visited.

	// Where cells do not serve, the users from 1 to left are still to be sifted.
	left    slot
	wanted  signature
	located bool // Whether having a position is reason enough for a visit.
}

func (d *Directory) newScan(m *criteria.Matcher) *scan {
	boxes, tags := m.Reach()
	cells := 0
	for _, box := range boxes {
		cells += finestBlock(box).size()
	}
	if len(tags) > 0 || cells > min(max(len(d.users.byID), maxCells), 1<<16) {
		return &scan{left: d.users.last, wanted: signatureOf(tags), located: len(boxes) > 0}
	}
	sc := new(scan)
	for _, box := range boxes {
		sc.cells = finestBlock(box).appendCells(sc.cells)
	}
	return sc
}

// advance visits the next slice of users, and reports whether there may be more.
func (d *Directory) advance(sc *scan, visit func(slot)) (more bool) {
	const visitCost, cellCost = 64, 8 // Against the sifting of one signature.
	for budget := sliceSize * visitCost; budget > 0; {
		switch {
		case len(sc.found) > 0:
			if s := sc.found[len(sc.found)-1]; s <= d.users.last { // A preview may outlive a Reset.
				visit(s)
			}
			sc.found, budget = sc.found[:len(sc.found)-1], budget-visitCost
		case len(sc.cells) > 0:
			sc.found = d.places.appendUsers(sc.found, sc.cells[0])
			sc.cells, budget = sc.cells[1:], budget-cellCost
		case sc.left > 0:
			s := sc.left
			if s <= d.users.last && (d.users.signature(s).mayShare(sc.wanted) || sc.located && !d.users.unplaced.has(s)) {
				visit(s)
				budget -= visitCost
			}
			sc.left, budget = s-1, budget-1
		default:
			return false
		}
	}
	return true
}

// inSlices calls work with the directory locked until that has no more to do,
// and reports whether it came so far before ctx ended.
func (d *Directory) inSlices(ctx context.Context, work func() (more bool)) (done bool) {
	for ; ctx.Err() == nil; runtime.Gosched() {
		d.mu.Lock()
		more := work()
		d.mu.Unlock()
		if !more {
			return true
		}
	}
	return false
}

// Preview returns the users who would match now, in order, if the criteria
// were changed to these. It is pending, with no users, if that depends on a
// feed that is not attached, or if ctx ends first.
func (d *Directory) Preview(ctx context.Context, given Determination) (users []mcid.ID, pending bool) {
	var sc *scan
	m, matched := given.Matcher, given.Matched
	done := d.inSlices(ctx, func() bool {
		if pending = m.DependsOnAreas() && !d.feed.attached; pending {
			return false
		}
		if n := min(len(matched), sliceSize); n > 0 {
			for _, earlier := range matched[:n] {
				s := d.users.find(earlier.User)
				u := d.users.at(s)
				if v := d.sight(s, u); d.eligible(u) && d.carriesOver(&v, m, given.Urgent) {
					users = append(users, u.id)
				}
			}
			matched = matched[n:]
			return true
		}
		if sc == nil {
			sc = d.newScan(m)
		}
		return d.advance(sc, func(s slot) {
			u := d.users.at(s)
			if v := d.sight(s, u); d.eligible(u) && d.calls(&v, m, given.Urgent, true) {
				users = append(users, u.id)
			}
		})
	})
	if pending || !done {
		return nil, true
	}
	slices.Sort(users)
	return slices.Compact(users), false
}
