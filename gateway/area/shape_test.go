package area_test

import (
	"math"
	"math/rand/v2"
	"testing"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/gateway/area"
)

const degree = 111_195.08 // Metres of a great circle.

func circle(lat, lon, radius float64) *area.Shape {
	c := &adhocv1.Circle{Latitude: &lat, Longitude: &lon, RadiusMeters: radius}
	return area.Compile([]*adhocv1.Area{{Shape: &adhocv1.Area_Circle{Circle: c}}})
}

func shapeOf(t *testing.T, geojson string) *area.Shape {
	polygons, _ := read(t, geojson)
	return compile(polygons)
}

func TestWithinMeasuresMetresOnTheGlobe(t *testing.T) {
	for name, c := range map[string]struct {
		shape              *area.Shape
		lat, lon, distance float64
	}{
		"north of a circle":             {circle(50, 7, 1000), 50 + 1025/degree, 7, 25},
		"a circle across the date line": {circle(0, 179.999, 1000), 0, -179.99, 0.011*degree - 1000},
		"a circle over the pole":        {circle(89.999, 0, 1000), 89.99, 180, 0.011*degree - 1000},
		"east of a polygon":             {shapeOf(t, polygon(`[[6,59],[7,59],[7,61],[6,61]]`)), 60, 7 + 50/degree, 25},
		"off a corner":                  {shapeOf(t, polygon(`[[0,0],[1,0],[1,1],[0,1]]`)), -30 / degree, -40 / degree, 50},
		"in a hole":                     {shapeOf(t, polygon(square, `[[6.1,50.1],[6.9,50.1],[6.9,50.9]]`)), 50.1 + 25/degree, 6.5, 25},
		"across the date line":          {shapeOf(t, polygon(`[[179,-1],[180,-1],[180,1],[179,1]]`)), 0, -180 + 25/degree, 25},
		"far away":                      {shapeOf(t, polygon(square)), -40, 6.5, 90 * degree},
	} {
		if c.shape.Within(c.lat, c.lon, c.distance*0.99) || !c.shape.Within(c.lat, c.lon, c.distance*1.01) {
			t.Errorf("%s: the distance is not %g m", name, c.distance)
		}
	}
	if !circle(0, 179.999, 1000).Contains(0, -179.999) || !circle(89.999, 0, 1000).Contains(89.999, 180) {
		t.Error("a circle stops at the rim of the map")
	}
}

func TestSizeIsInSquareKilometres(t *testing.T) {
	const cell = degree * degree / 1e6
	for name, c := range map[string]struct {
		shape *area.Shape
		want  float64
	}{
		"a cut circle":  {circle(0, 180, 3000), 9 * math.Pi},
		"a square":      {shapeOf(t, polygon(`[[0,59.5],[1,59.5],[1,60.5],[0,60.5]]`)), cell / 2},
		"less its hole": {shapeOf(t, polygon(`[[0,0],[2,0],[2,2],[0,2]]`, `[[0.5,0.5],[1.5,0.5],[1.5,1.5],[0.5,1.5]]`)), 3 * cell},
		"a bow tie":     {shapeOf(t, polygon(`[[0,0],[2,2],[2,0],[0,2]]`)), 2 * cell},
		"the world":     {shapeOf(t, polygon(`[[-180,-90],[180,-90],[180,90],[-180,90]]`)), 510.07e6},
	} {
		if got := c.shape.SquareKilometers(); math.Abs(got/c.want-1) > 0.07 || name != "a bow tie" && math.Abs(got/c.want-1) > 0.001 {
			t.Errorf("%s: %g km², want %g", name, got, c.want)
		}
	}
}

// Tangled rings are moved onto the antimeridian, and must hold there just what
// they held on the flat.
func TestCuttingAndIndexingAgreeWithAPlainRayCast(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 200 {
		shift := 150 + 60*random.Float64()
		var flat, moved []*adhocv1.Polygon
		for range 1 + random.IntN(40) {
			p, q := new(adhocv1.Polygon), new(adhocv1.Polygon)
			x, y := 40*random.Float64()-20, 40*random.Float64()-20
			for range 1 + random.IntN(3) {
				r, s := new(adhocv1.Ring), new(adhocv1.Ring)
				for range 3 + random.IntN(40) {
					lon, lat := x+10*random.Float64(), y+10*random.Float64()
					r.Coordinates, s.Coordinates = append(r.Coordinates, lon, lat), append(s.Coordinates, lon+shift, lat)
				}
				p.Rings, q.Rings = append(p.Rings, r), append(q.Rings, s)
			}
			flat, moved = append(flat, p), append(moved, q)
		}
		canonical, _, err := area.Canonical(moved)
		if err != nil {
			t.Fatal(err)
		}
		checkCanonical(t, canonical)
		shape := compile(canonical)
		for range 100 {
			lon, lat := 50*random.Float64()-20, 50*random.Float64()-20
			want, there := rayCast(flat, lat, lon), math.Remainder(lon+shift, 360)
			bounded := false
			for _, box := range shape.Bounds() {
				bounded = bounded || box.Contains(lat, there)
			}
			if shape.Contains(lat, there) != want || rayCast(canonical, lat, there) != want || want && !bounded {
				t.Fatalf("%g,%g: want inside to be %v", lat, there, want)
			}
		}
	}
}

func TestRingsAlongTheRimOfTheMapAreCanonicalAfterOnePass(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	lons, lats := []float64{-180, 180, -180, 180, 0, 0.1, -179.9, 170, -170, 190, 360, -60, 100}, []float64{-90, 90, 0, 0.1, -70, 80}
	for range 30_000 {
		p := new(adhocv1.Polygon)
		for range 1 + random.IntN(2) {
			ring := new(adhocv1.Ring)
			for range 3 + random.IntN(5) {
				ring.Coordinates = append(ring.Coordinates, lons[random.IntN(len(lons))], lats[random.IntN(len(lats))])
			}
			p.Rings = append(p.Rings, ring)
		}
		if canonical, _, err := area.Canonical([]*adhocv1.Polygon{p}); err == nil {
			checkCanonical(t, canonical)
		}
	}
}

func BenchmarkNationalBorder(b *testing.B) {
	geojson := border(area.MaxVertices, 10)
	polygons, _ := read(b, geojson)
	shape := compile(polygons)
	for _, c := range []struct {
		name string
		run  func(lat, lon float64)
	}{
		{"baseline", func(lat, lon float64) { rayCast(polygons, lat, lon) }},
		{"contains", func(lat, lon float64) { shape.Contains(lat, lon) }},
		{"within", func(lat, lon float64) { shape.Within(lat, lon, 25) }},
		{"read", func(_, _ float64) { read(b, geojson) }},
		{"compile", func(_, _ float64) { compile(polygons) }},
	} {
		b.Run(c.name, func(b *testing.B) {
			b.ReportAllocs()
			for random := rand.New(rand.NewPCG(1, 2)); b.Loop(); {
				c.run(46.5+7*random.Float64(), 6.5+7*random.Float64())
			}
		})
	}
}
