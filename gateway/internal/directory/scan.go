package directory

import (
	"slices"

	"mcgw.example/mcgw/gateway/internal/criteria"
)

// scan goes through the users who may match criteria, a slice at a time. It
// finds everyone who matches throughout, and may find a user twice.
type scan struct {
	found []slot // Those whom the caller has yet to look at.

	blocks      []block // Of finest cells.
	block, cell int     // The next to be looked into.
	walk        *walk   // Through the one before, if that is not over.

	// Where cells do not serve, the users from 1 to left are still to be sifted.
	left    slot
	wanted  signature
	located bool // Whether having a position is reason enough for a look.
}

func (d *Directory) newScan(m *criteria.Matcher) *scan {
	boxes, tags := m.Reach()
	sc, cells := new(scan), 0
	for _, box := range boxes {
		sc.blocks, cells = append(sc.blocks, finestBlock(box)), cells+finestBlock(box).size()
	}
	if len(tags) > 0 || cells > min(max(d.users.ids.count, maxCells), 1<<16) {
		return &scan{left: d.users.last, wanted: signatureOf(tags), located: len(boxes) > 0}
	}
	return sc
}

// advance finds a slice of users at most, and reports whether there may be more.
func (d *Directory) advance(sc *scan) (more bool) {
	const cellEffort = 8 // Against the sifting of one signature.
	for effort := 0; effort < sliceEffort && len(sc.found) < sliceSize; effort++ {
		switch {
		case sc.walk != nil:
			if sc.found, more = d.places.appendUsers(sc.found, sc.walk); !more {
				sc.walk = nil
			}
		case sc.block < len(sc.blocks):
			c := sc.blocks[sc.block].cell(sc.cell)
			if !slices.ContainsFunc(sc.blocks[:sc.block], func(b block) bool { return b.has(c) }) {
				sc.walk = &walk{cell: c}
			}
			if sc.cell, effort = sc.cell+1, effort+cellEffort+sc.block; sc.cell == sc.blocks[sc.block].size() {
				sc.block, sc.cell = sc.block+1, 0
			}
		case sc.left > 0:
			s := sc.left // A preview may outlive a Reset, which empties the table.
			if s <= d.users.last && (d.users.signature(s).mayShare(sc.wanted) || sc.located && !d.users.unplaced.has(s)) {
				sc.found = append(sc.found, s)
			}
			sc.left--
		default:
			return false
		}
	}
	return true
}
