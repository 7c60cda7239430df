package area_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/gateway/area"
)

// Boxes are divided into smaller boxes at random. In whatever order they are
// given, a point is inside if an odd number of them hold it.
func TestRingsCountByHowTheyNestInAnyOrder(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 100 {
		var boxes []area.Box
		var divide func(west, south, side float64, depth int)
		divide = func(west, south, side float64, depth int) {
			boxes = append(boxes, area.Box{West: west, South: south, East: west + side, North: south + side})
			for quarter := range 4 {
				if depth < 4 && random.IntN(3) > 0 {
					divide(west+side*(0.05+0.5*float64(quarter%2)), south+side*(0.05+0.5*float64(quarter/2)), 0.4*side, depth+1)
				}
			}
		}
		west := []float64{0, 172.3}[random.IntN(2)]
		divide(west, 0, 10, 0)
		divide(west+11, 0, 5, 2)
		var rings []string
		for _, i := range random.Perm(len(boxes)) {
			if b := boxes[i]; random.IntN(2) == 0 {
				rings = append(rings, box(b.West, b.South, b.East, b.North))
			} else {
				rings = append(rings, box(b.West, b.North, b.East, b.South))
			}
		}
		polygons, _ := read(t, polygon(rings...))
		checkCanonical(t, polygons)
		for range 200 {
			lat, lon, want := 10*random.Float64(), west+16*random.Float64(), false
			for _, b := range boxes {
				want = want != b.Contains(lat, lon)
			}
			if lon > 180 {
				lon -= 360
			}
			if rayCast(polygons, lat, lon) != want {
				t.Fatalf("%g,%g: want inside to be %v in %s", lat, lon, want, polygon(rings...))
			}
		}
	}
}

func TestManyHolesAreAllFound(t *testing.T) {
	rings := []string{box(0, 0, 15, 15)}
	for i := range 150 * 150 {
		west, south := 0.02+float64(i%150)/10, 0.02+float64(i/150)/10
		rings = append(rings, box(west, south, west+0.05, south+0.05))
	}
	polygons, warnings := read(t, polygon(rings...))
	if len(polygons) != 1 || len(polygons[0].GetRings()) != len(rings) || len(warnings) > 0 {
		t.Errorf("%d polygons, warnings %q", len(polygons), warnings)
	}
}

func TestRingsTooTangledToNestLeaveNobodyOut(t *testing.T) {
	var rings []string
	for i := range 10_000 {
		inset := float64(i) / 10_000
		rings = append(rings, box(inset, inset, 3-inset, 3-inset))
	}
	polygons, warnings := read(t, polygon(rings...))
	if !rayCast(polygons, 1.5, 1.5) || len(warnings) != 1 || !strings.Contains(warnings[0], "some holes count as inside") {
		t.Errorf("warnings %q", warnings)
	}
}

func TestAPolygonFromAPartnerKeepsItsFirstRingAsTheOutline(t *testing.T) {
	given := []*adhocv1.Polygon{{Rings: []*adhocv1.Ring{
		{Coordinates: []float64{6, 50, 7, 50, 7, 51}}, {Coordinates: []float64{0, 0, 1, 0, 1, 1}},
	}}}
	polygons, warnings, err := area.Canonical(given)
	if err != nil || rayCast(polygons, 0.2, 0.8) || !strings.Contains(strings.Join(warnings, ""), "ring 2 is a hole outside") {
		t.Errorf("%v, %q, %v", polygons, warnings, err)
	}
}

func TestACircleStaysOneOrIsDrawnJustLarger(t *testing.T) {
	for _, c := range []struct{ lat, lon, written, meters float64 }{
		{51.9, 4.55, 4.55, 3000}, {-17, 180, 180, 50_000}, {70, 20, 380, 500_000}, {90, 0, 0, 1000},
	} {
		file := fmt.Sprintf(`{"type":"Feature","properties":{"radius":%v},"geometry":{"type":"Point","coordinates":[%v,%v]}}`,
			c.meters, c.written, c.lat)
		areas, warnings, err := new(area.Reader).Areas([]byte(file))
		if err != nil || len(areas) != 1 || len(warnings) > 0 {
			t.Fatalf("%v: %v, %q, %v", c, areas, warnings, err)
		}
		if got := areas[0].GetCircle(); got.GetLatitude() != c.lat || got.GetLongitude() != c.lon || got.GetRadiusMeters() != c.meters {
			t.Errorf("%v is read as %v", c, got)
		}

		polygons, _ := read(t, file)
		checkCanonical(t, polygons)
		exact, drawn, larger := area.Compile(areas), compile(polygons), circle(c.lat, c.lon, 1.01*c.meters)
		random := rand.New(rand.NewPCG(1, 2))
		for _, b := range larger.Bounds() {
			for range 20_000 {
				lat, lon := b.South+(b.North-b.South)*random.Float64(), b.West+(b.East-b.West)*random.Float64()
				if in := drawn.Contains(lat, lon); in && !larger.Contains(lat, lon) || !in && exact.Contains(lat, lon) {
					t.Fatalf("%v: the polygon holds %g,%g: %v", c, lat, lon, in)
				}
			}
		}
	}
}

func TestManyWarningsCannotHideThatAFileIsIncomplete(t *testing.T) {
	bowTie := `{"type":"Feature","geometry":` + polygon(`[[0,0],[2,2],[2,0],[0,2]]`) + `}`
	_, warnings := read(t, `{"type":"FeatureCollection","features":[`+strings.Repeat(bowTie+",", 50)+bowTie+
		`],"exceededTransferLimit":true}`)
	if !strings.Contains(warnings[0], "incomplete") {
		t.Errorf("warnings %q", warnings)
	}
}
