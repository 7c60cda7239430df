package mapfile

import (
	"cmp"
	"encoding/json"
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

// inDegrees finds the reference systems that are WGS 84 to within a few metres:
// itself, and those of Europe, the Americas, Australia, New Zealand, Japan and China.
var inDegrees = regexp.MustCompile(
	`(?i)CRS:?84|\b(4326|4979|4258|4171|4619|4269|4617|6318|4674|4283|7844|4167|4612|6668|4490)\b|^null$`)

// geoJSON reads any GeoJSON object. A point takes the radius of its feature.
func (d *document) geoJSON(o *object, r radius) error {
	if o == nil {
		d.note(noGeometry, "")
		return nil
	}
	if crs := o.find("crs"); crs.name == "crs" && !inDegrees.Match(crs.raw) {
		var named struct{ Properties struct{ Name string } }
		_ = json.Unmarshal(crs.raw, &named) // The name only adorns the message.
		return fmt.Errorf("the crs %.80q is not WGS 84 longitude and latitude, and may be projected metres; %s",
			named.Properties.Name, ExportAgain)
	}
	switch strings.ToLower(o.text("type")) {
	case "featurecollection":
		if isOnePage(o) {
			d.note(truncated, "")
		}
		return d.geoJSONs(o.find("features").objects, radius{})
	case "geometrycollection":
		return d.geoJSONs(o.find("geometries").objects, r)
	case "feature":
		geometry := o.find("geometry").objects
		if len(geometry) == 0 {
			d.note(noGeometry, "")
		}
		return d.geoJSONs(geometry, cmp.Or(radiusOf(o.find("properties").open()), radiusOf(o)))
	case "polygon":
		rings, err := coordinates[[][]Point](o.find("coordinates"))
		if err != nil {
			return d.inPolygon(err)
		}
		return d.addPolygon(Polygon{Rings: rings})
	case "multipolygon":
		polygons, err := coordinates[[][][]Point](o.find("coordinates"))
		if err != nil {
			return d.inPolygon(err)
		}
		for _, rings := range polygons {
			if err := d.addPolygon(Polygon{Rings: rings}); err != nil {
				return err
			}
		}
		return nil
	case "point", "circle":
		return d.circle(o, cmp.Or(radiusOf(o), r))
	case "multipoint", "linestring", "multilinestring":
		d.note(noArea, "")
		return nil
	}
	return fmt.Errorf("this is not GeoJSON: the type is %.40q, not Polygon, MultiPolygon, Feature or a collection; %s",
		o.text("type"), ExportAgain)
}

func (d *document) geoJSONs(objects []*object, r radius) error {
	for _, o := range objects {
		if err := d.geoJSON(o, r); err != nil {
			return err
		}
	}
	return nil
}

// isOnePage reports whether ArcGIS or a WFS says that it has more features than it sent.
func isOnePage(collection *object) bool {
	const flag = "exceededTransferLimit"
	matched, _ := strconv.Atoi(collection.text("numberMatched"))
	return collection.text(flag) == "true" || collection.find("properties").open().text(flag) == "true" ||
		matched > len(collection.find("features").objects)
}
