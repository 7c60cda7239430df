package area

import (
	"cmp"
	"math"
	"slices"
)

// Box is a range of longitudes and latitudes, in degrees. It never crosses the antimeridian.
type Box struct{ West, South, East, North float64 }

// Contains reports whether the point is in the box or on its edge.
func (b Box) Contains(lat, lon float64) bool {
	return b.West <= lon && lon <= b.East && b.South <= lat && lat <= b.North
}

func (b Box) meets(o Box) bool {
	return b.West <= o.East && o.West <= b.East && b.South <= o.North && o.South <= b.North
}

func (b Box) union(o Box) Box {
	return Box{min(b.West, o.West), min(b.South, o.South), max(b.East, o.East), max(b.North, o.North)}
}

func (p point) box() Box { return Box{p.lon, p.lat, p.lon, p.lat} }

var nowhere = Box{math.Inf(1), math.Inf(1), math.Inf(-1), math.Inf(-1)}

func boxOf(points []point) Box {
	box := nowhere
	for _, p := range points {
		box = box.union(p.box())
	}
	return box
}

// tree is a hierarchy of boxes over a list whose neighbours lie close together.
// The root bounds the whole list, and each child bounds half of its parent's part.
type tree []Box

// node is a place in a tree. It bounds the items from lo up to hi.
type node struct{ at, lo, hi int }

const leafSize = 16

func root(items int) node { return node{0, 0, items} }

func (n node) leaf() bool { return n.hi-n.lo <= leafSize }

func (n node) children() (left, right node) {
	middle := (n.lo + n.hi) / 2
	return node{2*n.at + 1, n.lo, middle}, node{2*n.at + 2, middle, n.hi}
}

func newTree(items int, bounds func(item int) Box) tree {
	size := 1
	for widest := items; widest > leafSize; widest = (widest + 1) / 2 {
		size = 2*size + 1
	}
	t := make(tree, size)
	t.fill(root(items), bounds)
	return t
}

func (t tree) fill(n node, bounds func(item int) Box) Box {
	box := nowhere
	if n.leaf() {
		for i := n.lo; i < n.hi; i++ {
			box = box.union(bounds(i))
		}
	} else {
		left, right := n.children()
		box = t.fill(left, bounds).union(t.fill(right, bounds))
	}
	t[n.at] = box
	return box
}

// search reports whether found holds for an item under n. It passes over most
// items that do not meet box.
func (t tree) search(n node, box Box, found func(item int) bool) bool {
	if !t[n.at].meets(box) {
		return false
	}
	if !n.leaf() {
		left, right := n.children()
		return t.search(left, box, found) || t.search(right, box, found)
	}
	for i := n.lo; i < n.hi; i++ {
		if found(i) {
			return true
		}
	}
	return false
}

// arrange reorders scattered items to suit a tree, and returns that tree.
func arrange[T any](items []T, bounds func(T) Box) tree {
	halve(items, bounds, true)
	return newTree(len(items), func(i int) Box { return bounds(items[i]) })
}

func halve[T any](items []T, bounds func(T) Box, byLongitude bool) {
	if len(items) <= leafSize {
		return
	}
	slices.SortFunc(items, func(a, b T) int {
		if byLongitude {
			return cmp.Compare(bounds(a).West, bounds(b).West)
		}
		return cmp.Compare(bounds(a).South, bounds(b).South)
	})
	halve(items[:len(items)/2], bounds, !byLongitude)
	halve(items[len(items)/2:], bounds, !byLongitude)
}
