package area

import "math"

// Encloses reports whether all that is at most so far from the point is in the
// shape. Where the circle lies across several parts, points of it are tried, so
// that a gap under a tenth of its radius may go unnoticed.
func (s *Shape) Encloses(lat, lon, meters float64) bool {
	if !s.Contains(lat, lon) {
		return false
	}
	c := newCircle(point{lon, lat}, meters)
	box, across := c.bounds()
	met := 0
	alone := func(i int) bool {
		pt := &s.parts[i]
		if pt.polygon == nil {
			if !pt.circle.touches(&c) {
				return false
			}
			met++
			return c.angle <= pt.circle.angle && pt.circle.separation(c.centre) <= haversine(pt.circle.angle-c.angle)
		}
		if pt.edgeTouches(&c, box) || across != nowhere && pt.edgeTouches(&c, across) {
			met++
			return false
		}
		return pt.contains(c.centre)
	}
	all := root(len(s.parts))
	if s.index.search(all, box, alone) || across != nowhere && s.index.search(all, across, alone) {
		return true
	}
	return met > 1 && s.containsSamplesOf(&c)
}

func (pt *part) edgeTouches(c *circle, box Box) bool {
	return pt.outline.touches(c, box) ||
		pt.index.search(root(len(pt.holes)), box, func(j int) bool { return pt.holes[j].touches(c, box) })
}

// containsSamplesOf tries rings of points, from the circle's rim inwards.
func (s *Shape) containsSamplesOf(c *circle) bool {
	const rings = 10
	sinLat := math.Sin(c.centre.lat * radians)
	for ring := rings; ring > 0; ring-- {
		sinAngle, cosAngle := math.Sincos(c.angle * float64(ring) / rings)
		for i, n := 0, 7*ring; i < n; i++ {
			sinBearing, cosBearing := math.Sincos(2 * math.Pi * float64(i) / float64(n))
			north := min(max(sinLat*cosAngle+c.cosLat*sinAngle*cosBearing, -1), 1)
			east := math.Atan2(sinBearing*sinAngle*c.cosLat, cosAngle-sinLat*north)
			if !s.Contains(math.Asin(north)/radians, math.Remainder(c.centre.lon+east/radians, 360)) {
				return false
			}
		}
	}
	return true
}
