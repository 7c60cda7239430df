package area

import (
	"errors"
	"math"
	"slices"
)

// vertex is a point of a ring that has been unrolled from the globe. Whole
// turns are kept apart from the longitude, so that no digit is lost to them.
type vertex struct {
	point
	turns int // Eastward crossings of the antimeridian on the way here.
}

// cut returns the pieces into which the antimeridian divides a ring, less
// those that enclose nothing.
func cut(ring []point) ([][]point, error) {
	if len(ring) < 3 {
		return nil, nil
	}
	path, winding := unroll(ring)
	if winding != 0 {
		path = closeAlongPole(path, winding)
	}
	least, most := 0, 0
	for _, v := range path {
		least, most = min(least, v.turns), max(most, v.turns)
	}
	if winding*winding > 1 || most-least > 2 {
		return nil, errors.New("it winds round the globe more than once")
	}
	var pieces [][]point
	for turn := least; turn <= most; turn++ {
		piece := make([]point, len(path))
		for i, v := range path {
			piece[i] = v.point
			if v.turns != turn {
				piece[i].lon += 360 * float64(v.turns-turn)
			}
		}
		if piece = withoutRepeats(clip(clip(piece, -180), 180)); !flat(piece) {
			pieces = append(pieces, splitLongEdges(piece))
		}
	}
	return pieces, nil
}

// unroll follows a ring, and says how often it goes eastward round the globe.
func unroll(ring []point) (path []vertex, winding int) {
	n := len(ring)
	path = make([]vertex, n)
	for i, a := range ring {
		path[i] = vertex{a, winding}
		b := ring[(i+1)%n]
		switch span := b.lon - a.lon; {
		case math.Abs(span) <= 180, spansTheMap(ring[(i+n-1)%n], a, b, ring[(i+2)%n]):
		case span < 0:
			winding++
		default:
			winding--
		}
	}
	return path, winding
}

// spansTheMap reports whether the edge from a to b is meant to go the long
// way, from one side of the map to the other: along a pole, or as the top or
// bottom of a band round the globe.
func spansTheMap(before, a, b, after point) bool {
	if math.Abs(b.lon-a.lon) != 360 {
		return false
	}
	alongPole := a.lat == b.lat && math.Abs(a.lat) == 90
	turnsBack := before.lon == a.lon && after.lon == b.lon && (before.lat < a.lat) == (after.lat < b.lat)
	return alongPole || turnsBack
}

// closeAlongPole closes a path that goes round the globe, so that it encloses
// the smaller of its two sides.
func closeAlongPole(path []vertex, winding int) []vertex {
	north := 0.0
	for i, a := range path {
		b := path[(i+1)%len(path)]
		if i == len(path)-1 {
			b.turns = winding
		}
		north += (b.lon - a.lon + 360*float64(b.turns-a.turns)) * meanSine(a.lat, b.lat)
	}
	pole := math.Copysign(90, north*float64(winding))

	// The way to the pole is clear from the vertex that is nearest to it.
	nearest := 0
	for i, v := range path {
		if v.lat*pole > path[nearest].lat*pole {
			nearest = i
		}
	}
	closed := slices.Clone(path[nearest:])
	for _, v := range path[:nearest+1] {
		closed = append(closed, vertex{v.point, v.turns + winding})
	}
	start := path[nearest]
	top := point{start.lon, pole}
	return append(closed, vertex{top, start.turns + winding}, vertex{top, start.turns})
}

// clip keeps what is on the map's side of the meridian at -180 or 180, after
// Sutherland and Hodgman. Their method keeps the even-odd reading of any ring.
func clip(ring []point, rim float64) []point {
	beyond := func(p point) bool { return rim > 0 && p.lon > rim || rim < 0 && p.lon < rim }
	if !slices.ContainsFunc(ring, beyond) {
		return ring
	}
	var kept []point
	for i, a := range ring {
		if !beyond(a) {
			kept = append(kept, a)
		}
		if b := ring[(i+1)%len(ring)]; beyond(a) != beyond(b) {
			kept = append(kept, atLongitude(a, b, rim))
		}
	}
	return kept
}

// splitLongEdges puts a vertex on the prime meridian into each edge that would
// otherwise be taken to go the short way when it is read again.
func splitLongEdges(ring []point) []point {
	split := make([]point, 0, len(ring))
	for i, a := range ring {
		split = append(split, a)
		if b := ring[(i+1)%len(ring)]; math.Abs(b.lon-a.lon) > 180 {
			split = append(split, atLongitude(a, b, 0))
		}
	}
	return split
}

func atLongitude(a, b point, lon float64) point {
	lat := a.lat + (b.lat-a.lat)*(lon-a.lon)/(b.lon-a.lon)
	return point{lon, min(max(lat, min(a.lat, b.lat)), max(a.lat, b.lat))}
}

// wideEdge finds an edge that is read the short way round the globe, although
// its ring looks like a box over most of the map. The longitudes are as written.
func wideEdge(ring []point, isOutline bool) (from, to float64, found bool) {
	const large = 30 // Degrees. What really lies across the antimeridian has shorter edges there.
	jumps, longest := 0, -1.0
	for i, a := range ring {
		b := ring[(i+1)%len(ring)]
		if span := math.Abs(b.lon - a.lon); span > 180 && span != 360 {
			jumps++
			if short := math.Abs(wrap(span)); short > longest {
				from, to, longest = min(a.lon, b.lon), max(a.lon, b.lon), short
			}
		}
	}
	if jumps == 0 || jumps%2 == 1 { // An odd number goes round a pole.
		return 0, 0, false
	}
	// Tools start a box in the west, so one that starts at -170 is meant to run east from there.
	bounds := boxOf(ring)
	wideBox := isOutline && len(ring) <= 5 && (ring[0].lon == bounds.West || bounds.North-bounds.South > large)
	return from, to, longest > large || wideBox
}

// shortWay says where the short way between two longitudes leads.
func shortWay(from, to float64) string {
	if math.Abs(wrap(from)-wrap(to)) > 180 {
		return "across the antimeridian"
	}
	return "over the other side of the globe"
}
