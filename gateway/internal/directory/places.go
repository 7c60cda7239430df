package directory

import (
	"math/bits"

	"github.com/google/btree"
)

// places is the index over users' positions.
type places struct {
	users *table
	// first heads a list of the good fixes in each finest cell. It is threaded
	// through the users, so that moving allocates nothing.
	first map[cell]slot
	// doubtful has a cell and a slot for each doubtful fix.
	doubtful *btree.BTreeG[uint64]
	// regions says which finest cells hold a fix of either kind. An emptied one is kept.
	regions map[cell]*region
}

// region is a cell of one degree. It has a bit for each row of each column.
type region [cellsPerDegree]uint64

const regionLevel = 3

func newPlaces(users *table) places {
	return places{users, map[cell]slot{}, btree.NewOrderedG[uint64](32), map[cell]*region{}}
}

func (p *places) move(s slot, f fix, from origin) {
	u, to := p.users.at(s), finestCell(f.lat, f.lon)
	if !u.located() || finestCell(u.lat, u.lon) != to {
		p.remove(s)
		u.prev, u.next = 0, p.first[to]
		if u.next != 0 {
			p.users.at(u.next).prev = s
		} else {
			p.occupy(to)
		}
		p.first[to] = s
		p.users.unplaced.remove(s)
	}
	u.fix, u.origin = f, from
}

// remove drops a user's good fix.
func (p *places) remove(s slot) {
	u := p.users.at(s)
	if !u.located() {
		return
	}
	if u.next != 0 {
		p.users.at(u.next).prev = u.prev
	}
	switch from := finestCell(u.lat, u.lon); {
	case u.prev != 0:
		p.users.at(u.prev).next = u.next
	case u.next != 0:
		p.first[from] = u.next
	default:
		delete(p.first, from)
		p.vacate(from)
	}
	u.origin = unknown
}

func (p *places) addDoubtful(s slot, lat, lon float64) {
	c := finestCell(lat, lon)
	p.doubtful.ReplaceOrInsert(uint64(c)<<32 | uint64(s))
	p.occupy(c)
	p.users.unplaced.remove(s)
}

func (p *places) removeDoubtful(s slot, lat, lon float64) {
	c := finestCell(lat, lon)
	p.doubtful.Delete(uint64(c)<<32 | uint64(s))
	p.vacate(c)
}

// inRegion returns a finest cell's region, and its column and row in that.
func (c cell) inRegion() (r cell, column, row uint32) {
	column, row = uint32(uint16(c>>16)), uint32(uint16(c))
	return cellAt(regionLevel, column/cellsPerDegree, row/cellsPerDegree), column % cellsPerDegree, row % cellsPerDegree
}

func (p *places) occupy(c cell) {
	at, column, row := c.inRegion()
	r := p.regions[at]
	if r == nil {
		r = new(region)
		p.regions[at] = r
	}
	r[column] |= 1 << row
}

// vacate notes that a cell is empty, if it is.
func (p *places) vacate(c cell) {
	empty := p.first[c] == 0
	p.eachDoubtful(c, 0, func(slot) bool { empty = false; return false })
	if !empty {
		return
	}
	at, column, row := c.inRegion()
	p.regions[at][column] &^= 1 << row
}

func (p *places) eachDoubtful(c cell, after slot, visit func(slot) bool) {
	if p.doubtful.Len() > 0 {
		p.doubtful.AscendRange(uint64(c)<<32+uint64(after)+1, uint64(c+1)<<32, func(key uint64) bool { return visit(slot(key)) })
	}
}

// walk is a place among the users who have a fix in one finest cell, which may be very many.
type walk struct {
	cell cell
	// last is the user at whom the walk stands: first among the good fixes, and then among the doubtful.
	last     slot
	doubtful bool
}

// appendUsers appends the next users of a walk until there are sliceSize, and
// reports whether there may be more. Some come twice.
func (p *places) appendUsers(users []slot, w *walk) (_ []slot, more bool) {
	if !w.doubtful {
		s := p.first[w.cell]
		if w.last != 0 && w.last <= p.users.last {
			// If that user has left the cell, the way on is lost, and the walk begins again.
			if u := p.users.at(w.last); u.located() && finestCell(u.lat, u.lon) == w.cell {
				s = u.next
			}
		}
		for ; s != 0; s = p.users.at(s).next {
			if len(users) >= sliceSize {
				return users, true
			}
			users, w.last = append(users, s), s
		}
		w.last, w.doubtful = 0, true
	}
	p.eachDoubtful(w.cell, w.last, func(s slot) bool {
		if more = len(users) >= sliceSize; !more {
			users, w.last = append(users, s), s
		}
		return !more
	})
	return users, more
}

// appendOccupied appends the finest cells of a region that hold a fix.
func (p *places) appendOccupied(cells []cell, at cell) []cell {
	r := p.regions[at]
	if r == nil {
		return cells
	}
	west, south := uint32(uint16(at>>16))*cellsPerDegree, uint32(uint16(at))*cellsPerDegree
	for column, rows := range r {
		for ; rows != 0; rows &= rows - 1 {
			cells = append(cells, cellAt(0, west+uint32(column), south+uint32(bits.TrailingZeros64(rows))))
		}
	}
	return cells
}
