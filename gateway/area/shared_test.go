package area

import (
	"math"
	"runtime"
	"testing"
	"weak"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
)

// roundOf returns a polygon of 100 vertices round 0,0, with a ring for each radius in degrees.
func roundOf(radii ...float64) *adhocv1.Area {
	p := new(adhocv1.Polygon)
	for _, radius := range radii {
		r := new(adhocv1.Ring)
		for i := range 100 {
			sin, cos := math.Sincos(2 * math.Pi * float64(i) / 100)
			r.Coordinates = append(r.Coordinates, radius*cos, radius*sin)
		}
		p.Rings = append(p.Rings, r)
	}
	return &adhocv1.Area{Shape: &adhocv1.Area_Polygon{Polygon: p}}
}

func TestEqualAreasAreHeldOnceAndOnlyWhileInUse(t *testing.T) {
	of := func(areas ...*adhocv1.Area) *Shape { return Compile(areas) }
	s := of(roundOf(2), roundOf(1))
	if of(roundOf(2), roundOf(1)) != s || of(roundOf(2), roundOf(3)).parts[0].polygon != s.parts[0].polygon {
		t.Error("equal areas were compiled twice")
	}
	if holed := of(roundOf(2, 1)); holed.Contains(0, 0) || !s.Contains(0, 0) {
		t.Error("a hole was taken for a second polygon")
	}
	moved := roundOf(2)
	moved.GetPolygon().GetRings()[0].Coordinates[0] = 3
	if !of(moved, roundOf(1)).Contains(0, 2.5) {
		t.Error("areas that differ in one vertex were taken for equal")
	}
	held := weak.Make(s.parts[0].polygon)
	if runtime.GC(); held.Value() != nil {
		t.Error("a polygon outlives its last use")
	}
	if !of(roundOf(2), roundOf(1)).Contains(0, 1.5) {
		t.Error("areas that were once compiled are wrong the next time")
	}
}
