package mapfile

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

const (
	linked     oddity = "the file is incomplete: a NetworkLink is never fetched, so download what it links to and give that"
	overlay    oddity = "a GroundOverlay is a picture and is ignored"
	closedPath oddity = "a path that ends where it starts is read as an outline"
	hidden     oddity = "shapes that are hidden on the map count too"
)

// isKML also knows a fragment, as it is copied out of a file or a database.
func isKML(e *element) bool {
	return e.name.Local == "kml" || e.name.Local == "Placemark" ||
		e.name.Local == "outerBoundaryIs" && !strings.HasPrefix(e.name.Space, gmlNamespace)
}

func isGeometry(e *element) bool {
	return slices.Contains([]string{"Polygon", "LinearRing", "LineString", "Point", "Track", "Model"}, e.name.Local)
}

// placemark is what a geometry inherits from the elements around it.
type placemark struct {
	name   string
	hidden bool
}

// kml reads the geometries under e. packed reports whether a link leads to a
// file that is read anyway.
func (d *document) kml(e *element, in placemark, packed func(href string) bool) error {
	in.name = cmp.Or(e.textAt("name"), in.name)
	in.hidden = in.hidden || e.textAt("visibility") == "0"
	switch e.name.Local {
	case "Polygon":
		return d.kmlPolygon(e, in)
	case "LinearRing", "LineString":
		return d.kmlLine(e, in)
	case "Point", "Track", "Model":
		d.note(noArea, "")
	case "GroundOverlay":
		d.note(overlay, in.name)
	case "NetworkLink":
		if !packed(cmp.Or(e.textAt("Link", "href"), e.textAt("Url", "href"))) {
			d.note(linked, in.name)
		}
	default:
		if e.name.Local == "Placemark" && !e.contains(isGeometry) {
			d.note(noGeometry, in.name)
		}
		for _, child := range e.children {
			if err := d.kml(child, in, packed); err != nil {
				return err
			}
		}
	}
	return nil
}

func (d *document) kmlPolygon(e *element, in placemark) error {
	var polygon Polygon
	// Google Earth puts several rings into one boundary, which the standard does not.
	for _, boundary := range []string{"outerBoundaryIs", "innerBoundaryIs"} {
		for list := range e.each(boundary, "LinearRing", "coordinates") {
			ring, err := lonLat.points(list.text())
			if err != nil {
				return d.inPolygon(fmt.Errorf("line %d: %w", list.line, err))
			}
			polygon.Rings = append(polygon.Rings, ring)
		}
	}
	if in.hidden {
		d.note(hidden, in.name)
	}
	return d.addPolygon(polygon)
}

// kmlLine takes a closed line for an outline: that is how Google Earth saves a circle.
func (d *document) kmlLine(e *element, in placemark) error {
	line, err := lonLat.points(e.textAt("coordinates"))
	if err != nil {
		return fmt.Errorf("line %d: %w", e.line, err)
	}
	if e.name.Local == "LineString" {
		if len(line) < 4 || line[0] != line[len(line)-1] {
			d.note(noArea, "")
			return nil
		}
		d.note(closedPath, in.name)
	}
	if in.hidden {
		d.note(hidden, in.name)
	}
	return d.addPolygon(Polygon{Rings: [][]Point{line}})
}
