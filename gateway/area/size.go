package area

import "math"

const squareRadius = earthRadius * earthRadius / 1e6 // Square kilometres.

// SquareKilometers returns the sum of the sizes of the shape's areas, so that
// where two overlap, both count. For a polygon that crosses itself it is an estimate.
func (s *Shape) SquareKilometers() float64 {
	sum := 0.0
	for i := range s.parts {
		if pt := &s.parts[i]; pt.polygon != nil {
			sum += pt.size()
		} else if pt.box.Contains(pt.circle.centre.lat, pt.circle.centre.lon) { // Count a cut circle once.
			sum += 4 * math.Pi * squareRadius * pt.circle.haversine
		}
	}
	return sum
}

func (pt *part) size() float64 {
	size := pt.outline.size()
	for _, hole := range pt.holes {
		size -= hole.size()
	}
	if _, crosses := pt.outline.crossing(); !crosses && len(pt.holes) == 0 {
		return size
	}
	// The lobes of a bow tie cancel each other, and holes that overlap are taken
	// off twice. Sampling is coarse, but sees through both.
	const n = 32
	width, height := (pt.box.East-pt.box.West)/n, (pt.box.North-pt.box.South)/n
	sampled, whole := 0.0, 0.0
	for row := range n {
		lat := pt.box.South + (float64(row)+0.5)*height
		cell := squareRadius * width * radians * height * radians * math.Cos(lat*radians)
		for column := range n {
			whole += cell
			if pt.contains(point{pt.box.West + (float64(column)+0.5)*width, lat}) {
				sampled += cell
			}
		}
	}
	if size <= 0 || math.Abs(sampled-size) > whole/10 {
		return sampled
	}
	return size
}

// size integrates round the ring, by Green's theorem.
func (r ring) size() float64 {
	sum := 0.0
	for i, b := range r.points[1:] {
		a := r.points[i]
		sum += (b.lon - a.lon) * radians * meanSine(a.lat, b.lat)
	}
	return math.Abs(sum) * squareRadius
}

// meanSine is the mean of the sine over a range of latitudes.
func meanSine(from, to float64) float64 {
	mean, half := math.Sin((from+to)/2*radians), (to-from)/2*radians
	if half == 0 {
		return mean
	}
	return mean * math.Sin(half) / half
}
