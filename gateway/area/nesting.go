package area

import (
	"cmp"
	"slices"
)

// hair is how near, in degrees, a point must be to a ring to count as on it.
// It is about a metre, by which rounding may push a hole through its outline.
const hair = 1e-5

// effort is how many rings and edges may be looked at, for each vertex of a
// polygon, to find how its rings nest. Only a contrived polygon needs more.
const effort = 500

// loop is a ring of a file, and its place among the others.
type loop struct {
	pieces [][]point
	edges  []ring // Of each piece.
	box    Box
	// A loop can lie only in one of a lower rank. The size of the boxes decides
	// that, and then its own, which alone would be nothing for a bow tie.
	boxSize, size float64
	rank          int

	isHole bool
	holes  []*loop
}

func newLoop(pieces [][]point) *loop {
	l := &loop{pieces: pieces, box: nowhere}
	for _, piece := range pieces {
		r := newRing(slices.Clip(piece))
		box := r.bounds()
		l.edges, l.box = append(l.edges, r), l.box.union(box)
		l.boxSize += (box.East - box.West) * (box.North - box.South)
		l.size += r.size()
	}
	return l
}

// addNested takes the rings of a polygon in any order, and may change them. A
// ring is a hole if the nearest ring round it is an outline. Any other is an
// outline, so where rings overlap in part or repeat each other, nobody is left out.
func (b *builder) addNested(rings [][]point, anyOrder bool) error {
	if len(rings) < 2 {
		return b.add(rings)
	}
	b.seen++
	var loops []*loop
	var n nester
	for i, ring := range rings {
		pieces, err := b.ring(ring, i+1)
		if err != nil {
			return err
		}
		if len(pieces) > 0 {
			loops = append(loops, newLoop(pieces))
		}
		for _, piece := range pieces {
			n.budget += effort * len(piece)
		}
	}
	n.nest(loops)

	outlines := 0
	for _, l := range loops {
		if !l.isHole {
			outlines++
			o := b.outline(l.pieces)
			for _, hole := range l.holes {
				o.cutOut(hole.pieces)
			}
		}
	}
	switch {
	case n.budget < 0:
		b.warn("polygon %d has too many rings over each other to tell how they nest; some holes count as inside", b.seen)
	case !anyOrder && (outlines > 1 || outlines == 1 && loops[0].isHole):
		b.warn("polygon %d is not one outline followed by its holes, as RFC 7946 and KML have it; "+
			"its rings are read by how they nest (outlines: %d, holes: %d)", b.seen, outlines, len(loops)-outlines)
	}
	return nil
}

// nester finds how loops nest. Once its budget is spent, no loop is in another.
type nester struct{ budget int }

// nest marks the holes, and gives them to their outlines in the order of loops.
func (n *nester) nest(loops []*loop) {
	ranked := slices.Clone(loops)
	slices.SortStableFunc(ranked, func(a, b *loop) int {
		return cmp.Or(cmp.Compare(b.boxSize, a.boxSize), cmp.Compare(b.size, a.size))
	})
	for i, l := range ranked {
		l.rank = i
	}
	scattered := slices.Clone(loops)
	index := arrange(scattered, func(l *loop) Box { return l.box })

	outlineOf := make(map[*loop]*loop)
	for _, l := range ranked {
		var around []*loop
		box := l.edges[0].bounds()
		middle := point{(box.West + box.East) / 2, (box.South + box.North) / 2}.box()
		index.search(root(len(scattered)), middle, func(i int) bool {
			if other := scattered[i]; other.rank < l.rank && other.box.meets(middle) {
				around = append(around, other)
			}
			n.budget--
			return n.budget < 0
		})
		slices.SortFunc(around, func(a, b *loop) int { return b.rank - a.rank })
		if i := slices.IndexFunc(around, func(other *loop) bool { return n.encloses(other, l) }); i >= 0 && !around[i].isHole {
			l.isHole, outlineOf[l] = true, around[i]
		}
	}
	for _, l := range loops {
		if l.isHole {
			outlineOf[l].holes = append(outlineOf[l].holes, l)
		}
	}
}

// encloses reports whether inner lies in outer, to judge by its vertices and the
// middles of its edges. It may touch outer, but not all the way round. Doubt must
// not make a hole, so an outline has to hold all of inner, and a hole only most of it.
func (n *nester) encloses(outer, inner *loop) bool {
	in, out := 0, 0
	for _, r := range inner.edges {
		for i, b := range r.points[1:] {
			a := r.points[i]
			for _, p := range []point{a, {(a.lon + b.lon) / 2, (a.lat + b.lat) / 2}} {
				if inside, onEdge := n.locate(p, outer); inside {
					in++
				} else if !onEdge {
					out++
				}
				if out > 0 && !outer.isHole || n.budget < 0 {
					return false
				}
			}
		}
	}
	return in > out
}

func (n *nester) locate(p point, l *loop) (inside, onEdge bool) {
	n.budget--
	for _, r := range l.edges {
		// This looks at every edge that the cast does, and so pays for both.
		if r.edges.search(r.root(), p.surroundings(), func(i int) bool { n.budget--; return p.near(r.points[i], r.points[i+1]) }) {
			return false, true
		}
		if odd, _ := r.cast(r.root(), p); odd {
			return true, false
		}
	}
	return false, false
}

func (p point) surroundings() Box { return Box{p.lon - hair, p.lat - hair, p.lon + hair, p.lat + hair} }

// near reports whether p is within a hair of the edge from a to b.
func (p point) near(a, b point) bool {
	dx, dy := b.lon-a.lon, b.lat-a.lat
	t := min(max(((p.lon-a.lon)*dx+(p.lat-a.lat)*dy)/(dx*dx+dy*dy), 0), 1)
	x, y := a.lon+t*dx-p.lon, a.lat+t*dy-p.lat
	return x*x+y*y <= hair*hair
}
