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

// part is a polygon or, if it has no outline, as much of a circle as is in box.
type part struct {
	box     Box
	circle  circle
	outline ring
	holes   []ring
	index   tree // Over the holes.
}

// Compile returns the union of circles and canonical polygons. It passes over
// any other kind of area.
func Compile(areas []*adhocv1.Area) *Shape {
	var s Shape
	for _, a := range areas {
		if given := a.GetCircle(); given != nil {
			c := newCircle(point{given.GetLongitude(), given.GetLatitude()}, given.GetRadiusMeters())
			box, across := c.bounds()
			s.parts = append(s.parts, part{box: box, circle: c})
			if across != nowhere {
				s.parts = append(s.parts, part{box: across, circle: c})
			}
		}
		var rings []ring
		for _, given := range a.GetPolygon().GetRings() {
			if open := points(given); len(open) > 0 {
				rings = append(rings, newRing(open))
			}
		}
		if len(rings) > 0 {
			holes := rings[1:]
			s.parts = append(s.parts,
				part{box: rings[0].bounds(), outline: rings[0], holes: holes, index: arrange(holes, ring.bounds)})
		}
	}
	s.index = arrange(s.parts, func(p part) Box { return p.box })
	return &s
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
	if pt.outline.points == nil {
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
		if pt.outline.points == nil {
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
