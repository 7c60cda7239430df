package mapfile

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

const (
	onlyGeocode oddity = "areas that have only a name or a geocode are left out, as mcgw has no map of them"
	onlyLink    oddity = "entries of the feed that hold no alert are left out, as links are not followed"
	excluded    oddity = "what an EXCLUDE_POLYGON cuts out of an area counts as inside"
	cancelled   oddity = "an alert is a cancellation; its area counts all the same"
	manyAlerts  oddity = "the file has several alerts, and the areas of all of them count"
)

// inCAP reports whether e is in the namespace of any version of the Common
// Alerting Protocol, or has its usual prefix without a declaration.
func inCAP(e *element) bool {
	return strings.HasPrefix(e.name.Space, "urn:oasis:names:tc:emergency:cap:") ||
		e.name.Space == "http://www.incident.com/cap/1.0" || e.name.Space == "cap"
}

func isCAP(e *element) bool { return inCAP(e) || e.name.Local == "alert" && e.name.Space == "" }

func isAlert(e *element) bool { return e.name.Local == "alert" && isCAP(e) }

// capReader gathers the areas of every alert in a document.
type capReader struct {
	*document
	alerts int
	seen   map[string]bool // An alert repeats its areas for each language.
}

func (d *document) cap(top *element) error {
	r := capReader{document: d, seen: make(map[string]bool)}
	if err := r.find(top); err != nil {
		return err
	}
	if len(d.Polygons)+len(d.Circles)+len(d.notes) == 0 {
		return errors.New("the CAP has no polygon or circle, and links are not followed; give an alert that has one")
	}
	if r.alerts > 1 {
		d.note(manyAlerts, "")
	}
	return nil
}

// find goes through any wrapping, such as Atom, RSS, EDXL or SOAP.
func (r *capReader) find(e *element) error {
	switch {
	case isAlert(e):
		return r.alert(e, slices.Collect(e.each("info", "area")))
	case slices.ContainsFunc(e.children, isAreaPart) && !e.contains(isAlert):
		// An entry of a feed may have the parts of an area, without an alert round them.
		return r.alert(e, []*element{e})
	case slices.ContainsFunc(e.children, isShape):
		// It sums up an alert that it also holds, and which may have more.
		if err := r.area(e); err != nil {
			return err
		}
	case (e.name.Local == "entry" || e.name.Local == "item") && !e.contains(isAlert) && !e.contains(isAreaPart):
		r.note(onlyLink, e.textAt("title"))
		return nil
	}
	for _, child := range e.children {
		if err := r.find(child); err != nil {
			return err
		}
	}
	return nil
}

func isAreaPart(e *element) bool {
	return inCAP(e) && slices.Contains([]string{"areaDesc", "polygon", "circle", "geocode"}, e.name.Local)
}

func isShape(e *element) bool {
	return inCAP(e) && (e.name.Local == "polygon" || e.name.Local == "circle") && e.text() != ""
}

func (r *capReader) alert(e *element, areas []*element) error {
	r.alerts++
	if e.textAt("msgType") == "Cancel" && len(areas) > 0 {
		r.note(cancelled, e.textAt("identifier"))
	}
	for _, area := range areas {
		if err := r.area(area); err != nil {
			return err
		}
	}
	return nil
}

func (r *capReader) area(area *element) error {
	name, drawn := area.textAt("areaDesc"), false
	for _, e := range area.children {
		var read func(string) error
		switch text := e.text(); {
		case e.name.Local == "geocode" && e.textAt("valueName") == "EXCLUDE_POLYGON": // The German weather service's holes.
			r.note(excluded, "")
		case text == "", !inCAP(e) && e.name.Space != "": // GeoRSS has the same names.
		case e.name.Local == "polygon":
			read = r.polygon
		case e.name.Local == "circle":
			read = r.circle
		}
		if read == nil {
			continue
		}
		drawn = true
		if key := strings.Join(strings.Fields(e.text()), " "); !r.seen[key] {
			r.seen[key] = true
			if err := read(key); err != nil {
				return fmt.Errorf("line %d: %w", e.line, err)
			}
		}
	}
	if !drawn {
		r.note(onlyGeocode, cmp.Or(name, area.textAt("geocode", "value")))
	}
	return nil
}

func (r *capReader) polygon(text string) error {
	ring, err := capPoints(text)
	if err != nil {
		return err
	}
	return r.addPolygon(Polygon{Rings: [][]Point{ring}})
}

// circle reads a centre, a space and a radius in kilometres.
func (r *capReader) circle(text string) error {
	space := strings.LastIndexByte(text, ' ')
	centre, err := capPoints(text[:space+1])
	km, errRadius := strconv.ParseFloat(text[space+1:], 64)
	switch {
	case err != nil:
		return err
	case len(centre) != 1 || errRadius != nil || !(km >= 0):
		return fmt.Errorf("%.60q is not a circle, which is %s and a radius in kilometres", text, latLon)
	case km == 0: // CAP's way to give a point.
		r.note(noArea, "")
		return nil
	}
	return r.addCircle(Circle{centre[0], km * 1000})
}

func capPoints(text string) ([]Point, error) {
	points, err := latLon.points(text)
	for _, p := range points {
		if math.Abs(p.Lat) > 90 {
			return nil, fmt.Errorf("latitude %g is beyond a pole; the two may be swapped, as CAP has the latitude first", p.Lat)
		}
	}
	return points, err
}
