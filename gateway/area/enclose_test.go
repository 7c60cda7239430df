package area

import (
	"testing"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
)

func TestAShapeEnclosesOnlyACircleThatIsWhollyInIt(t *testing.T) {
	const km = 1 / 111.195 // In degrees, on the equator.
	box := func(west, south, east, north float64) *adhocv1.Ring {
		return &adhocv1.Ring{Coordinates: []float64{west, south, east, south, east, north, west, north}}
	}
	rings := func(rings ...*adhocv1.Ring) *adhocv1.Area {
		return &adhocv1.Area{Shape: &adhocv1.Area_Polygon{Polygon: &adhocv1.Polygon{Rings: rings}}}
	}
	round := func(lon, meters float64) *adhocv1.Area {
		return &adhocv1.Area{Shape: &adhocv1.Area_Circle{
			Circle: &adhocv1.Circle{Latitude: new(0.0), Longitude: &lon, RadiusMeters: meters},
		}}
	}
	for name, c := range map[string]struct {
		areas        []*adhocv1.Area
		lon, largest float64
	}{
		"a circle":                {[]*adhocv1.Area{round(5, 3000)}, 5 + km, 2000},
		"a circle round the seam": {[]*adhocv1.Area{round(180, 3000)}, 180 - km, 2000},
		"a box":                   {[]*adhocv1.Area{rings(box(5, -1, 6, 1))}, 5 + 2*km, 2000},
		"beside a tiny hole":      {[]*adhocv1.Area{rings(box(4, -1, 6, 1), box(5, -1e-5, 5+1e-5, 1e-5))}, 5 - 2*km, 2000},
		"two districts":           {[]*adhocv1.Area{rings(box(4, -1, 5, 1)), rings(box(5, -1, 5+3*km, 1))}, 5 - km, 4000},
		"a box cut at the seam":   {[]*adhocv1.Area{rings(box(179, -1, 180, 1)), rings(box(-180, -1, 3*km-180, 1))}, 180 - km, 4000},
		"two circles":             {[]*adhocv1.Area{round(5-3*km, 5000), round(5+3*km, 5000)}, 5, 4000},
	} {
		s := Compile(c.areas)
		if !s.Encloses(0, c.lon, 0.98*c.largest) || s.Encloses(0, c.lon, 1.02*c.largest) || s.Encloses(50, c.lon, 1) {
			t.Errorf("%s: the largest circle that it encloses is not one of %g m", name, c.largest)
		}
	}
}
