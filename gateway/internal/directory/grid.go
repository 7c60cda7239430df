package directory

import "mcgw.example/mcgw/gateway/area"

// cellsPerDegree makes the finest cells 1.7 km from south to north.
const cellsPerDegree = 64

// cell is a square of longitude and latitude. Each level's are four times as
// wide as those of the level before.
type cell uint64

func cellAt(level int, column, row uint32) cell {
	return cell(level)<<32 | cell(column)<<16 | cell(row)
}

// locate returns the column and row of the finest cell that holds a point.
func locate(lat, lon float64) (column, row uint32) {
	return uint32((lon + 180) * cellsPerDegree), uint32((lat + 90) * cellsPerDegree)
}

func finestCell(lat, lon float64) cell {
	column, row := locate(lat, lon)
	return cellAt(0, column, row)
}

// block is the cells of one level that cover a box.
type block struct {
	level                    int
	west, south, east, north uint32
}

func finestBlock(box area.Box) block {
	var b block
	b.west, b.south = locate(box.South, box.West)
	b.east, b.north = locate(box.North, box.East)
	return b
}

func (b block) coarser() block {
	return block{b.level + 1, b.west / 4, b.south / 4, b.east / 4, b.north / 4}
}

func (b block) size() int { return int(b.east-b.west+1) * int(b.north-b.south+1) }

func (b block) appendCells(cells []cell) []cell {
	for column := b.west; column <= b.east; column++ {
		for row := b.south; row <= b.north; row++ {
			cells = append(cells, cellAt(b.level, column, row))
		}
	}
	return cells
}

// places is the index over users' positions: a list for each finest cell,
// threaded through the users so that moving allocates nothing.
type places struct {
	users *table
	first map[cell]slot
}

func (p *places) move(s slot, lat, lon float64) {
	u, to := p.users.at(s), finestCell(lat, lon)
	if !u.located || finestCell(u.lat, u.lon) != to {
		p.remove(s)
		u.prev, u.next = 0, p.first[to]
		if u.next != 0 {
			p.users.at(u.next).prev = s
		}
		p.first[to] = s
	}
	u.lat, u.lon, u.located = lat, lon, true
}

func (p *places) remove(s slot) {
	u := p.users.at(s)
	if !u.located {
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
	}
	u.located = false
}

func (p *places) appendUsers(users []slot, c cell) []slot {
	for s := p.first[c]; s != 0; s = p.users.at(s).next {
		users = append(users, s)
	}
	return users
}
