package area

import (
	"math"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
)

// Shape is a union of areas, indexed for testing points. It never changes, and
// its tests do not allocate.
type Shape struct {
	parts []part
	index tree
}

// part is a polygon or, if that is nil, as much of a circle as is in box.
type part struct {
	box    Box
	circle circle
	*polygon
}

type polygon struct {
	outline ring
	holes   []ring
	index   tree // Over the holes.
}

// Compile returns the union of circles and canonical polygons. It passes over
// any other kind of area. Equal lists of areas, and equal polygons in different
// lists, are compiled once and share their memory, unless they are small.
func Compile(areas []*adhocv1.Area) *Shape {
	all, each := fingerprints(areas)
	return shapes.get(all, func() *Shape {
		s := &Shape{parts: make([]part, 0, len(areas))}
		for i, a := range areas {
			if given := a.GetCircle(); given != nil {
				c := newCircle(point{given.GetLongitude(), given.GetLatitude()}, given.GetRadiusMeters())
				box, across := c.bounds()
				s.parts = append(s.parts, part{box: box, circle: c})
				if across != nowhere {
					s.parts = append(s.parts, part{box: across, circle: c})
				}
			} else if p := polygons.get(each[i], func() *polygon { return newPolygon(a.GetPolygon()) }); p.outline.points != nil {
				s.parts = append(s.parts, part{box: p.outline.bounds(), polygon: p})
			}
		}
		s.index = arrange(s.parts, func(p part) Box { return p.box })
		return s
	})
}

// newPolygon returns one without an outline if no ring has a vertex.
func newPolygon(given *adhocv1.Polygon) *polygon {
	p := new(polygon)
	for _, r := range given.GetRings() {
		switch open := points(r); {
		case len(open) == 0:
		case p.outline.points == nil:
			p.outline = newRing(open)
		default:
			p.holes = append(p.holes, newRing(open))
		}
	}
	p.index = arrange(p.holes, ring.bounds)
	return p
}

// Contains reports whether the point is in the shape or on its edge.
func (s *Shape) Contains(lat, lon float64) bool {
	// The rim of the map is no edge of anything, so a point there steps off it.
	const step = 1e-9
	if math.Abs(lat) == 90 {
		lat -= math.Copysign(step, lat)
	}
	if math.Abs(lon) == 180 {
		return s.contains(point{180 - step, lat}) || s.contains(point{step - 180, lat})
	}
	return s.contains(point{lon, lat})
}

func (s *Shape) contains(p point) bool {
	if len(s.parts) == 1 {
		return s.parts[0].contains(p)
	}
	return s.index.search(root(len(s.parts)), p.box(), func(i int) bool { return s.parts[i].contains(p) })
}

func (pt *part) contains(p point) bool {
	if !pt.box.Contains(p.lat, p.lon) {
		return false
	}
	if pt.polygon == nil {
		return pt.circle.contains(p)
	}
	if inside, onEdge := pt.outline.cast(pt.outline.root(), p); !inside && !onEdge {
		return false
	}
	return len(pt.holes) == 0 || !pt.index.search(root(len(pt.holes)), p.box(), func(i int) bool {
		inside, onEdge := pt.holes[i].cast(pt.holes[i].root(), p)
		return inside && !onEdge
	})
}

// Within reports whether the point is in the shape, or at most so far from it.
func (s *Shape) Within(lat, lon, meters float64) bool {
	if inside := s.Contains(lat, lon); inside || meters <= 0 {
		return inside
	}
	c := newCircle(point{lon, lat}, meters)
	box, across := c.bounds()
	return s.touches(&c, box) || across != nowhere && s.touches(&c, across)
}

func (s *Shape) touches(c *circle, box Box) bool {
	return s.index.search(root(len(s.parts)), box, func(i int) bool {
		pt := &s.parts[i]
		if pt.polygon == nil {
			return pt.circle.touches(c)
		}
		return pt.outline.touches(c, box) ||
			pt.index.search(root(len(pt.holes)), box, func(j int) bool { return pt.holes[j].touches(c, box) })
	})
}

// Bounds returns a few boxes, 32 at most, that together hold the shape.
func (s *Shape) Bounds() []Box {
	const most = 32
	var boxes []Box
	run := (len(s.parts) + most - 1) / most
	for i := range s.parts {
		if i%run == 0 {
			boxes = append(boxes, nowhere)
		}
		boxes[i/run] = boxes[i/run].union(s.parts[i].box)
	}
	return boxes
}
