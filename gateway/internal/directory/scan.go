package directory

import (
	"context"
	"fmt"
	"runtime"
	"slices"
	"time"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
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
			if s <= d.users.last && (d.users.signature(s).mayShare(sc.wanted) || sc.located && d.users.at(s).located) {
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

// Preview returns the users who match now, in order. It is pending, with no
// users, if that depends on a feed that is not alive, or if ctx ends first.
func (d *Directory) Preview(ctx context.Context, m *criteria.Matcher) (users []mcid.ID, pending bool) {
	var sc *scan
	for more := true; more; runtime.Gosched() {
		d.mu.Lock()
		if ctx.Err() != nil || m.DependsOnAreas() && !d.feed.alive {
			d.mu.Unlock()
			return nil, true
		}
		if sc == nil {
			sc = d.newScan(m)
		}
		now := d.feed.time(d.now())
		more = d.advance(sc, func(s slot) {
			u := d.users.at(s)
			if subject := d.subject(u, now); d.eligible(u) && m.Matches(&subject, 0) {
				users = append(users, u.id)
			}
		})
		d.mu.Unlock()
	}
	slices.Sort(users)
	return slices.Compact(users), false
}

// Explain returns the terms that do not hold for a user now, with no allowance
// for the exit margin or delay.
func (d *Directory) Explain(id mcid.ID, m *criteria.Matcher) []*adminv1.FailedTerm {
	d.mu.Lock()
	index, known := d.users.byID[id]
	u, now := d.users.at(index), d.feed.time(d.now())
	subject, allowed := d.subject(u, now), d.rules.grants(u, adhocv1.Right_RIGHT_PARTICIPATE)
	unlocated := "no position has been reported"
	if u.located {
		unlocated = fmt.Sprintf("the position is too old: %v, and the limit is %v",
			time.Duration(now-u.fixedAt).Round(time.Second), d.rules.maxAge)
	} else if !d.feed.alive {
		unlocated = "no position yet: the MC server has not sent all its positions"
	}
	d.mu.Unlock()

	failed := m.Explain(&subject, unlocated)
	if !known && len(failed) > 0 {
		failed[0].Detail = "this system has neither a profile nor a position for this ID; check its spelling"
		failed = failed[:1]
	}
	if !allowed {
		failed = append(failed, &adminv1.FailedTerm{Term: "rights", Detail: "the user lacks the right to participate"})
	}
	return failed
}
