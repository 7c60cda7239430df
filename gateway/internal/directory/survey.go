package directory

import (
	"cmp"
	"context"
	"iter"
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
	err = d.try(ctx, Determination{Matcher: m, Urgent: urgent}, d.scanOf(m), func(t *trial) bool {
		found = t.calls(true)
		return !found
	})
	return found, err
}

// Missed is the users whom criteria would call but for their positions.
type Missed struct {
	// Old have a position in the area that is too old.
	Old []mcid.ID
	// Doubtful have an error circle that lies across the area's edge.
	Doubtful []mcid.ID
	// Unplaced have no position, and might be in the area.
	Unplaced []mcid.ID
	// More says that not everybody was looked at.
	More bool
}

// Missed looks at about so many users at most, and leaves out those who are
// in anyway.
func (d *Directory) Missed(
	ctx context.Context, m *criteria.Matcher, urgent bool, most int, in func(mcid.ID) bool,
) (Missed, error) {
	var missed Missed
	if !m.DependsOnAreas() {
		return missed, nil
	}
	var counted sparseSet // A scan may find a user twice.
	tally := func(placed bool) func(*trial) bool {
		left := most
		return func(t *trial) bool {
			if left--; left < 0 {
				missed.More = true
				return false
			}
			if !t.eligible || t.placed() != placed || counted.has(t.slot) {
				return true
			}
			if list := missed.causeOf(t); list != nil && !in(t.id) {
				*list = append(*list, t.id)
				counted.add(t.slot)
			}
			return true
		}
	}
	var last slot
	unplaced := func(slots []slot) ([]slot, bool) {
		for len(slots) < sliceSize {
			if last = d.users.unplaced.next(last); last == 0 {
				return slots, false
			}
			slots = append(slots, last)
		}
		return slots, true
	}
	// An error circle can reach into the area from where no scan of the area looks.
	var doubted uint64
	doubtful := func(slots []slot) ([]slot, bool) {
		d.places.doubtful.AscendGreaterOrEqual(doubted+1, func(key uint64) bool {
			slots, doubted = append(slots, slot(key)), key
			return len(slots) < sliceSize
		})
		return slots, len(slots) == sliceSize
	}
	given := Determination{Matcher: m, Urgent: urgent}
	err := d.try(ctx, given, d.scanOf(m), tally(true))
	if err == nil {
		err = d.try(ctx, given, doubtful, tally(true))
	}
	if err == nil {
		err = d.try(ctx, given, unplaced, tally(false))
	}
	missed.More = missed.More || err != nil
	return missed, err
}

// causeOf returns the list to which a user belongs, or nil.
func (m *Missed) causeOf(t *trial) *[]mcid.ID {
	switch {
	case !t.fitting().Somewhere() || t.calls(true):
		return nil
	case !t.placed():
		return &m.Unplaced
	case !t.doubt.some && !(t.old() && t.holds(&t.good, 0)), t.doubt.some && !t.mayHold(0):
		return nil
	case t.old():
		return &m.Old
	}
	return &m.Doubtful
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
	for f := range d.fixesIn(ctx, middle) {
		if shape.Contains(f.lat, f.lon) {
			return 0, nil
		}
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
			for f := range d.fixesIn(ctx, c) {
				if shape.Contains(f.lat, f.lon) {
					return 0, nil
				}
				if nearer(f.lat, f.lon, 0) {
					best = criteria.Distance(shape, f.lat, f.lon)
				}
			}
		}
	}
	return best, ctx.Err()
}

// fixesIn yields the positions of the users in a finest cell, with the directory unlocked, until ctx ends.
func (d *Directory) fixesIn(ctx context.Context, c cell) iter.Seq[fix] {
	return func(yield func(fix) bool) {
		var slots []slot
		var fixes []fix
		for w, more := (&walk{cell: c}), true; more; fixes = fixes[:0] {
			d.locked(func() {
				slots, more = d.places.appendUsers(slots[:0], w)
				for _, s := range slots {
					fixes = append(fixes, d.shown(s).fix)
				}
			})
			if slices.ContainsFunc(fixes, func(f fix) bool { return ctx.Err() != nil || !yield(f) }) {
				return
			}
		}
	}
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
