package area

import "math"

const (
	earthRadius = 6_371_008.8 // Metres; the mean radius of WGS 84.
	radians     = math.Pi / 180
)

// circle is a cap of the globe.
type circle struct {
	centre    point
	angle     float64 // The radius, in radians of a great circle.
	cosLat    float64
	haversine float64 // Of the angle.
}

func newCircle(centre point, meters float64) circle {
	angle := min(meters/earthRadius, math.Pi)
	return circle{centre, angle, math.Cos(centre.lat * radians), haversine(angle)}
}

func haversine(angle float64) float64 {
	s := math.Sin(angle / 2)
	return s * s
}

// separation is the haversine of the angle between the centre and p.
func (c *circle) separation(p point) float64 {
	north, east := (p.lat-c.centre.lat)*radians, (p.lon-c.centre.lon)*radians
	return min(haversine(north)+c.cosLat*math.Cos(p.lat*radians)*haversine(east), 1)
}

func (c *circle) contains(p point) bool { return c.separation(p) <= c.haversine }

func (c *circle) touches(o *circle) bool {
	return c.separation(o.centre) <= haversine(min(c.angle+o.angle, math.Pi))
}

// bounds returns the circle's box, and a second one for any part of it that is
// across the antimeridian.
func (c *circle) bounds() (box, across Box) {
	const slack = 1e-9 // Degrees, for rounding.
	height := c.angle/radians + slack
	box = Box{-180, max(c.centre.lat-height, -90), 180, min(c.centre.lat+height, 90)}
	if box.South == -90 || box.North == 90 {
		return box, nowhere
	}
	width := math.Asin(min(math.Sin(c.angle)/c.cosLat, 1))/radians + slack
	west, east := c.centre.lon-width, c.centre.lon+width
	box.West, box.East = max(west, -180), min(east, 180)
	switch {
	case west < -180:
		return box, Box{west + 360, box.South, 180, box.North}
	case east > 180:
		return box, Box{-180, box.South, east - 360, box.North}
	}
	return box, nowhere
}

// ringRound returns a ring that runs just outside a circle.
func ringRound(centre point, meters float64) []point {
	const vertices = 72
	sinAngle, cosAngle := math.Sincos(1.005 * meters / earthRadius) // Enough for the edges to clear it too.
	sinLat, cosLat := math.Sincos(centre.lat * radians)
	ring := make([]point, vertices)
	for i := range ring {
		sinBearing, cosBearing := math.Sincos(2 * math.Pi * float64(i) / vertices)
		// The vertex as a vector, with the centre on the prime meridian.
		x, y, z := cosLat*cosAngle-sinLat*sinAngle*cosBearing, sinAngle*sinBearing, sinLat*cosAngle+cosLat*sinAngle*cosBearing
		ring[i] = point{centre.lon + math.Atan2(y, x)/radians, math.Atan2(z, math.Hypot(x, y)) / radians}
	}
	return ring
}
