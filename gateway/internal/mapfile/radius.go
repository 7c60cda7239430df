package mapfile

import (
	"cmp"
	"fmt"
	"math"
	"strconv"
	"strings"
	"unicode"
)

const (
	noLength    oddity = "points whose radius is not a length above zero are ignored"
	smallRadius oddity = "a radius without a unit is read as metres, and is under 25"
)

// radius is how drawing tools make a circle of a point, as GeoJSON has none.
// Both parts are as they were written.
type radius struct{ length, unit string }

func radiusOf(o *object) radius {
	if length := o.text("radius"); length != "" {
		unit := cmp.Or(o.text("radius_units"), o.text("radiusUnits"), o.text("radius_unit"), o.text("radiusUnit"), lengthUnit(o))
		return radius{length, unit}
	}
	for _, unit := range []string{"meters", "m", "km"} {
		if length := o.text("radius_" + unit); length != "" {
			return radius{length, unit}
		}
	}
	return radius{}
}

// lengthUnit passes over a member that means something else, such as a fire engine.
func lengthUnit(o *object) string {
	for _, name := range []string{"units", "unit"} {
		if unit := o.text(name); metersIn(unit) > 0 {
			return unit
		}
	}
	return ""
}

// metersIn returns 0 for what is no unit of length.
func metersIn(unit string) float64 {
	switch strings.TrimSuffix(strings.ToLower(unit), "s") {
	case "m", "meter", "metre":
		return 1
	case "km", "kilometer", "kilometre":
		return 1000
	case "ft", "foot", "feet":
		return 0.3048
	case "mi", "mile":
		return 1609.344
	case "nm", "nmi", "nauticalmile":
		return 1852
	}
	return 0
}

// meters returns 0 for what is no length above zero.
func (r radius) meters() (meters float64, hasUnit bool) {
	if len(r.length)+len(r.unit) > 100 { // Many points may share it, so it must be cheap.
		return 0, false
	}
	digits := strings.TrimRightFunc(r.length, unicode.IsLetter)
	unit := cmp.Or(r.length[len(digits):], r.unit)
	length, err := strconv.ParseFloat(strings.TrimSpace(digits), 64)
	meters = length * metersIn(cmp.Or(unit, "m"))
	if err != nil || !(meters > 0) || math.IsInf(meters, 0) {
		return 0, false
	}
	return meters, unit != ""
}

// circle reads a GeoJSON point.
func (d *document) circle(point *object, r radius) error {
	if r.length == "" {
		d.note(noArea, "")
		return nil
	}
	meters, hasUnit := r.meters()
	if meters == 0 {
		d.note(noLength, strings.TrimSpace(fmt.Sprintf("%.40s %.20s", r.length, r.unit)))
		return nil
	}
	if !hasUnit && meters < 25 { // Kilometres may be meant, or a marker's pixels.
		d.note(smallRadius, r.length)
	}
	centre, err := coordinates[*Point](point.find("coordinates"))
	switch {
	case err != nil:
		return fmt.Errorf("circle %d: %w", len(d.Circles)+1, err)
	case centre == nil:
		d.note(noGeometry, "")
		return nil
	}
	return d.addCircle(Circle{*centre, meters})
}
