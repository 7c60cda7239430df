package area

import "math"

// ring is a closed line with a tree over its edges.
type ring struct {
	points []point // The first is also the last.
	edges  tree
}

func newRing(open []point) ring {
	points := append(open, open[0]) //nolint:gocritic // The caller gives up open.
	return ring{points, newTree(len(open), func(i int) Box { return boxOf(points[i : i+2]) })}
}

func (r ring) bounds() Box { return r.edges[0] }
func (r ring) root() node  { return root(len(r.points) - 1) }

// cast follows a ray eastward from p, and reports whether it crosses an odd
// number of the edges under n, or starts on one.
func (r *ring) cast(n node, p point) (odd, onEdge bool) {
	if box := r.edges[n.at]; !box.Contains(p.lat, p.lon) {
		// A chain of edges that is wholly east of p is crossed an odd number of
		// times just if its ends are on different sides of the ray.
		return box.West > p.lon && (r.points[n.lo].lat > p.lat) != (r.points[n.hi].lat > p.lat), false
	}
	if !n.leaf() {
		left, right := n.children()
		leftOdd, onLeft := r.cast(left, p)
		rightOdd, onRight := r.cast(right, p)
		return leftOdd != rightOdd, onLeft || onRight
	}
	for i := n.lo; i < n.hi; i++ {
		a, b := r.points[i], r.points[i+1]
		straddles := (a.lat > p.lat) != (b.lat > p.lat)
		if !straddles && a.lat != p.lat {
			continue
		}
		s := side(a, b, p)
		if s == 0 && boxOf(r.points[i:i+2]).Contains(p.lat, p.lon) {
			return false, true
		}
		if straddles && (s > 0) == (b.lat > a.lat) {
			odd = !odd
		}
	}
	return odd, false
}

// touches reports whether an edge comes into c, where box bounds c or a part of it.
func (r *ring) touches(c *circle, box Box) bool {
	// The centre is moved to the box's side of the antimeridian.
	p := c.centre
	if p.lon < box.West || p.lon > box.East {
		p.lon -= math.Copysign(360, p.lon)
	}
	return r.edges.search(r.root(), box, func(i int) bool {
		a, b := r.points[i], r.points[i+1]
		// The nearest point is found on a flat map that is true to scale at p.
		dx, dy := (b.lon-a.lon)*c.cosLat, b.lat-a.lat
		t := min(max(((p.lon-a.lon)*c.cosLat*dx+(p.lat-a.lat)*dy)/(dx*dx+dy*dy), 0), 1)
		nearest := point{a.lon + t*(b.lon-a.lon), a.lat + t*dy}
		return box.Contains(nearest.lat, nearest.lon) && c.contains(nearest)
	})
}

// crossing finds a place where the ring touches or crosses itself, other than
// along the rim of the map. It gives up on a ring whose edges crowd each other
// so much that the search would take quadratic time.
func (r ring) crossing() (at point, found bool) {
	n := len(r.points) - 1
	budget := 200 * n
	for i := 0; i < n && !found && budget > 0; i++ {
		a, b := r.points[i], r.points[i+1]
		if a.onSeam() && b.onSeam() {
			continue
		}
		r.edges.search(r.root(), boxOf(r.points[i:i+2]), func(j int) bool {
			budget--
			if c, d := r.points[j], r.points[j+1]; j > i+1 && j-i != n-1 && (!c.onSeam() || !d.onSeam()) {
				at, found = intersection(a, b, c, d)
			}
			return found
		})
	}
	return at, found
}

// intersection returns a point that the edges ab and cd share.
func intersection(a, b, c, d point) (point, bool) {
	ab, cd := a.box().union(b.box()), c.box().union(d.box())
	sa, sb := side(c, d, a), side(c, d, b)
	switch {
	case !ab.meets(cd) || sa*sb > 0 || side(a, b, c)*side(a, b, d) > 0:
		return point{}, false
	case sa != sb:
		t := sa / (sa - sb)
		return point{a.lon + t*(b.lon-a.lon), a.lat + t*(b.lat-a.lat)}, true
	case ab.Contains(c.lat, c.lon): // From here on, the edges overlap along one line.
		return c, true
	case ab.Contains(d.lat, d.lon):
		return d, true
	}
	return a, true
}
