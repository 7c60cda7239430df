package area

import (
	"errors"
	"fmt"
	"math"
	"slices"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/gateway/internal/mapfile"
)

// MaxVertices is how many vertices the polygons of one criteria may have in
// all. Closing and repeated vertices do not count.
const MaxVertices = 100_000

// seamAllowance is how many vertices on the antimeridian or a pole are free,
// so that cutting a shape does not push it over the limit.
const seamAllowance = 1000

const maxWarnings = 20

// maxLongitude is ten copies of the world away. A web map goes on counting as
// it is panned, but a larger number is more likely to be metres.
const maxLongitude = 3780

// Canonical checks polygons and returns them in canonical form, with warnings
// as [Read] gives them. Polygons that are canonical come back equal. Unlike in a
// file, the first ring is always the outline: partners must agree on what it means.
func Canonical(polygons []*adhocv1.Polygon) (canonical []*adhocv1.Polygon, warnings []string, err error) {
	var b builder
	for _, polygon := range polygons {
		rings := make([][]point, len(polygon.GetRings()))
		for i, ring := range polygon.GetRings() {
			if len(ring.GetCoordinates())%2 != 0 {
				return nil, nil, fmt.Errorf("polygon %d, ring %d: the last longitude has no latitude", b.seen+1, i+1)
			}
			rings[i] = points(ring)
		}
		if err := b.add(rings); err != nil {
			return nil, nil, err
		}
	}
	return b.result()
}

// CheckVertices returns an error if canonical polygons have more than [MaxVertices].
func CheckVertices(polygons []*adhocv1.Polygon) error {
	var t tally
	for _, polygon := range polygons {
		for _, ring := range polygon.GetRings() {
			if err := t.add(points(ring)); err != nil {
				return err
			}
		}
	}
	return nil
}

// tally counts vertices against the limit.
type tally struct{ all, onSeam int }

func (t *tally) add(ring []point) error {
	t.all += len(ring)
	for _, p := range ring {
		if p.onSeam() {
			t.onSeam++
		}
	}
	if t.all-min(t.onSeam, seamAllowance) > MaxVertices {
		return mapfile.ErrTooManyVertices
	}
	return nil
}

type point struct{ lon, lat float64 }

// onSeam reports whether p is on the rim of the map.
func (p point) onSeam() bool { return math.Abs(p.lon) == 180 || math.Abs(p.lat) == 90 }

func points(ring *adhocv1.Ring) []point {
	c := ring.GetCoordinates()
	out := make([]point, len(c)/2, len(c)/2+1) // With room to close it.
	for i := range out {
		out[i] = point{c[2*i], c[2*i+1]}
	}
	return out
}

func ringProto(ring []point) *adhocv1.Ring {
	c := make([]float64, 0, 2*len(ring))
	for _, p := range ring {
		c = append(c, p.lon, p.lat)
	}
	return &adhocv1.Ring{Coordinates: c}
}

// builder makes polygons canonical, one at a time.
type builder struct {
	polygons []*adhocv1.Polygon
	warnings []string
	seen     int // Polygons given so far.
	vertices tally
}

func (b *builder) warn(format string, args ...any) {
	if len(b.warnings) < maxWarnings {
		b.warnings = append(b.warnings, fmt.Sprintf(format, args...))
	} else if len(b.warnings) == maxWarnings {
		b.warnings = append(b.warnings, "further warnings are left out")
	}
}

func (b *builder) result() ([]*adhocv1.Polygon, []string, error) {
	if len(b.polygons) == 0 {
		return nil, nil, errors.New("no polygon encloses anything: an outline needs three vertices that are not on one line")
	}
	if err := CheckVertices(b.polygons); err != nil {
		return nil, nil, err
	}
	return b.polygons, b.warnings, nil
}

// add takes an outline and its holes, and may change them.
func (b *builder) add(rings [][]point) error {
	b.seen++
	if len(rings) == 0 {
		rings = [][]point{nil}
	}
	outlines, err := b.ring(rings[0], 1)
	if err != nil {
		return err
	}
	o := b.outline(outlines)
	for n, ring := range rings[1:] {
		holes, err := b.ring(ring, n+2)
		if err != nil {
			return err
		}
		if len(holes) > 0 && !o.cutOut(holes) {
			b.warn("polygon %d, ring %d is a hole outside its outline and is ignored; "+
				"separate areas belong in a MultiPolygon", b.seen, n+2)
		}
	}
	return nil
}

// outline is a polygon for each piece of a ring.
type outline struct {
	polygons []*adhocv1.Polygon
	bounds   []Box
}

// outline adds the pieces of a ring, as yet without holes.
func (b *builder) outline(pieces [][]point) (o outline) {
	for _, piece := range pieces {
		o.polygons = append(o.polygons, &adhocv1.Polygon{Rings: []*adhocv1.Ring{ringProto(piece)}})
		o.bounds = append(o.bounds, boxOf(piece))
	}
	b.polygons = append(b.polygons, o.polygons...)
	return o
}

// cutOut adds the pieces of a hole, and reports whether any came near the outline.
func (o outline) cutOut(pieces [][]point) (used bool) {
	for _, hole := range pieces {
		for i, polygon := range o.polygons {
			if o.bounds[i].meets(boxOf(hole)) {
				polygon.Rings, used = append(polygon.Rings, ringProto(hole)), true
			}
		}
	}
	return used
}

// ring returns the canonical pieces of the nth ring of the current polygon.
func (b *builder) ring(ring []point, n int) ([][]point, error) {
	for i, p := range ring {
		if err := p.check(); err != nil {
			return nil, fmt.Errorf("polygon %d, ring %d, vertex %d: %w", b.seen, n, i+1, err)
		}
	}
	if from, to, found := wideEdge(ring, n == 1); found {
		b.warn("polygon %d, ring %d is so wide that its edge from longitude %.9g to %.9g is read the short way round, "+
			"%s; if the long way is meant, add vertices so that no edge spans over 180°", b.seen, n, from, to, shortWay(from, to))
	}
	for i, p := range ring {
		ring[i].lon = wrap(p.lon)
	}
	ring = withoutRepeats(ring)
	if err := b.vertices.add(ring); err != nil {
		return nil, err
	}
	pieces, err := cut(ring)
	if err != nil {
		return nil, fmt.Errorf("polygon %d, ring %d: %w", b.seen, n, err)
	}
	if len(pieces) == 0 {
		b.warn("polygon %d, ring %d encloses nothing and is ignored", b.seen, n)
	}
	for _, piece := range pieces {
		if at, found := newRing(slices.Clip(piece)).crossing(); found {
			b.warn("polygon %d, ring %d touches or crosses itself at latitude %.6g, longitude %.6g; it is read even-odd",
				b.seen, n, at.lat, at.lon)
			break
		}
	}
	return pieces, nil
}

func (p point) check() error {
	switch {
	case math.IsNaN(p.lon+p.lat) || math.IsInf(p.lon+p.lat, 0):
		return errors.New("a coordinate is NaN or infinite")
	case math.Abs(p.lon) > maxLongitude || math.Abs(p.lat) > 360 || math.Abs(p.lon) > 360 && math.Abs(p.lat) > 90:
		return fmt.Errorf("[%.10g, %.10g] is not in degrees and looks like projected metres; %s", p.lon, p.lat, mapfile.ExportAgain)
	case math.Abs(p.lat) > 90:
		return fmt.Errorf("latitude %g is beyond a pole; longitude and latitude may be swapped, as longitude comes first", p.lat)
	}
	return nil
}

// wrap brings a longitude into -180..180.
func wrap(lon float64) float64 {
	if math.Abs(lon) > 180 {
		return lon - 360*math.Round(lon/360)
	}
	return lon
}

func withoutRepeats(ring []point) []point {
	ring = slices.Compact(ring)
	if len(ring) > 1 && ring[0] == ring[len(ring)-1] {
		return ring[:len(ring)-1]
	}
	return ring
}

// flat reports whether a ring without repeats lies on one line.
func flat(ring []point) bool {
	return len(ring) < 3 || !slices.ContainsFunc(ring[2:], func(p point) bool { return side(ring[0], ring[1], p) != 0 })
}

// side is positive if p is left of the line from a to b, and 0 if it is on it.
func side(a, b, p point) float64 {
	// The conversions forbid fused multiplication, so that every processor agrees.
	return float64((b.lon-a.lon)*(p.lat-a.lat)) - float64((b.lat-a.lat)*(p.lon-a.lon))
}
