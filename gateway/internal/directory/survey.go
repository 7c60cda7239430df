package directory

import (
	"cmp"
	"context"
	"maps"
	"math"
	"slices"

	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/gateway/area"
	"mcgw.example/mcgw/gateway/internal/criteria"
)

// The questions of this file are asked about criteria that may be a slip. Each
// is answered from the indexes, a slice at a time, and fails only if ctx ends.

// Anybody reports whether criteria would call a user, or would if the user had the right to participate.
func (d *Directory) Anybody(ctx context.Context, m *criteria.Matcher, urgent bool) (found bool, err error) {
	var sc *scan
	if !d.inSlices(ctx, func() bool {
		if sc == nil {
			sc = d.newScan(m)
		}
		return d.advance(sc, func(s slot) {
			if u := d.users.at(s); !found && u.id != "" {
				v := d.sight(s, u)
				found = d.calls(&v, m, urgent, true)
			}
		}) && !found
	}) {
		return false, ctx.Err()
	}
	return found, nil
}

// Missed counts the users whom criteria would call but for their positions.
type Missed struct {
	// Old have a position in the area that is too old.
	Old int
	// Doubtful have an error circle that lies across the area's edge.
	Doubtful int
	// Unplaced have no position, and might be in the area.
	Unplaced int
	// More says that not everybody was looked at.
	More bool
}

// Missed looks at about so many users at most, and does not count those who are
// in anyway. in is called with the directory locked.
func (d *Directory) Missed(
	ctx context.Context, m *criteria.Matcher, urgent bool, most int, in func(mcid.ID) bool,
) (Missed, error) {
	var missed Missed
	if !m.DependsOnAreas() {
		return missed, nil
	}
	counted := map[slot]bool{} // A scan may find a user twice.
	visit := func(s slot, placed bool) {
		u := d.users.at(s)
		v := d.sight(s, u)
		if !d.eligible(u) || d.users.unplaced.has(s) == placed || counted[s] || d.calls(&v, m, urgent, true) {
			return
		}
		var count *int
		switch old := v.age >= d.rules.limit(urgent); {
		case !placed && m.MatchesSomewhere(u.traits):
			count = &missed.Unplaced
		case !placed, v.doubt == nil && !(old && m.Matches(&v.good, 0)), v.doubt != nil && !m.MayMatch(*v.doubtful(), 0):
			return
		case old:
			count = &missed.Old
		default:
			count = &missed.Doubtful
		}
		if !in(u.id) {
			*count++
		}
		if placed {
			counted[s] = true
		}
	}

	var sc *scan
	var last slot
	inArea, unplaced := 0, 0
	done := d.inSlices(ctx, func() bool {
		if sc == nil {
			sc = d.newScan(m)
		}
		more := d.advance(sc, func(s slot) { inArea++; visit(s, true) })
		missed.More = more
		return more && inArea < most
	}) && d.inSlices(ctx, func() bool {
		for range sliceSize {
			if last = d.users.unplaced.next(last); last == 0 {
				return false
			}
			if unplaced++; unplaced > most {
				missed.More = true
				return false
			}
			visit(last, false)
		}
		return true
	})
	if !done {
		missed.More = true
		return missed, ctx.Err()
	}
	return missed, nil
}

// Nearest returns how many metres it is from the shape to the nearest position
// that is known, however old, to a hundredth: 0 if one is inside, and infinity
// if none is known. It goes through regions and their cells from near to far,
// and looks only into those that could hold a nearer position.
func (d *Directory) Nearest(ctx context.Context, shape *area.Shape) (float64, error) {
	best := math.Inf(1)
	nearer := func(lat, lon, slack float64) bool {
		return best > 0 && (math.IsInf(best, 1) || shape.Within(lat, lon, 0.99*best+slack))
	}
	// Usually somebody is inside, and is found at once in the middle.
	box := shape.Bounds()[0]
	middle := finestCell((box.South+box.North)/2, (box.West+box.East)/2)
	fixes := d.fixesIn(nil, middle)
	if slices.ContainsFunc(fixes, func(f fix) bool { return shape.Contains(f.lat, f.lon) }) {
		return 0, nil
	}
	var regions, cells []cell
	d.locked(func() { regions = slices.Collect(maps.Keys(d.places.regions)) })
	for _, region := range nearFirst(regions, middle) {
		if !nearer(region.centre()) {
			continue
		}
		d.locked(func() { cells = d.places.appendOccupied(cells[:0], region) })
		for _, c := range nearFirst(cells, middle) {
			if err := ctx.Err(); err != nil {
				return 0, err
			}
			if !nearer(c.centre()) {
				continue
			}
			fixes = d.fixesIn(fixes[:0], c)
			for _, f := range fixes {
				if shape.Contains(f.lat, f.lon) {
					return 0, nil
				}
				if nearer(f.lat, f.lon, 0) {
					best = criteria.Distance(shape, f.lat, f.lon)
				}
			}
		}
	}
	return best, nil
}

// fixesIn appends the positions of the users in a finest cell.
func (d *Directory) fixesIn(fixes []fix, c cell) []fix {
	d.mu.Lock()
	defer d.mu.Unlock()
	for _, s := range d.places.appendUsers(nil, c) {
		fixes = append(fixes, d.shown(s).fix)
	}
	return fixes
}

func (d *Directory) locked(work func()) {
	d.mu.Lock()
	defer d.mu.Unlock()
	work()
}

// nearFirst sorts cells roughly by their distance from another.
func nearFirst(cells []cell, from cell) []cell {
	lat, lon, _ := from.centre()
	squeeze := math.Cos(lat * math.Pi / 180)
	type ranked struct {
		cell     cell
		distance float64
	}
	all := make([]ranked, len(cells))
	for i, c := range cells {
		north, east, _ := c.centre()
		north, east = north-lat, math.Abs(east-lon)
		east = min(east, 360-east) * squeeze
		all[i] = ranked{c, north*north + east*east}
	}
	slices.SortFunc(all, func(a, b ranked) int { return cmp.Compare(a.distance, b.distance) })
	for i := range all {
		cells[i] = all[i].cell
	}
	return cells
}
