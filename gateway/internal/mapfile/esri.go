package mapfile

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
)

// isEsri tells Esri JSON from GeoJSON, in which every object has a type.
func isEsri(o *object) bool {
	if o.has("type") {
		// The ArcGIS library for browsers adds one to a geometry.
		return (o.has("rings") || o.has("xmin")) && !o.has("coordinates") && !slices.ContainsFunc(nesting, o.has)
	}
	if o.has("spatialReference") || o.has("geometryType") || o.has("rings") || o.has("curveRings") ||
		o.has("xmin") || o.has("attributes") {
		return true
	}
	return slices.ContainsFunc(nesting, func(name string) bool { return slices.ContainsFunc(o.find(name).objects, isEsri) })
}

// esri reads an object of the ArcGIS REST API, which inherits a spatial reference.
func (d *document) esri(o *object, reference spatialReference) (err error) {
	if o.find("transform").open() != nil {
		return errors.New("the Esri JSON is quantized for a screen; query it again without quantizationParameters")
	}
	if o.text("exceededTransferLimit") == "true" {
		d.note(truncated, "")
	}
	if given := o.find("spatialReference").open(); given != nil {
		if reference, err = referenceOf(given); err != nil {
			return err
		}
	}
	switch {
	case o.has("curveRings"):
		return d.inPolygon(errors.New("it has true curves, which mcgw does not read; " +
			"query it with returnTrueCurves=false, or export it as GeoJSON"))
	case o.has("rings"):
		rings, err := coordinates[[][]Point](o.find("rings"))
		if err != nil {
			return d.inPolygon(err)
		}
		return d.esriPolygon(rings, reference)
	case o.has("xmin"):
		return d.esriEnvelope(o, reference)
	case o.has("x") || o.has("points") || o.has("paths") || o.has("curvePaths"):
		d.note(noArea, "")
	case !slices.ContainsFunc(nesting, o.has):
		d.note(noGeometry, "")
	}
	for _, name := range nesting {
		for _, inner := range o.find(name).objects {
			if err := d.esri(inner, reference); err != nil {
				return err
			}
		}
	}
	return nil
}

func (d *document) esriEnvelope(o *object, reference spatialReference) error {
	var sides [4]float64
	for i, name := range []string{"xmin", "ymin", "xmax", "ymax"} {
		var err error
		if sides[i], err = strconv.ParseFloat(o.text(name), 64); err != nil {
			return d.inPolygon(fmt.Errorf("the envelope's %s is %.40q, not a number", name, o.text(name)))
		}
	}
	west, south, east, north := sides[0], sides[1], sides[2], sides[3]
	return d.esriPolygon([][]Point{{{west, south}, {east, south}, {east, north}, {west, north}}}, reference)
}

func (d *document) esriPolygon(rings [][]Point, reference spatialReference) error {
	if reference == webMercator {
		all := slices.Concat(rings...)
		if len(all) > 0 && !slices.ContainsFunc(all, func(p Point) bool { return math.Abs(p.Lon) > 360 || math.Abs(p.Lat) > 90 }) {
			return d.inPolygon(errors.New("the spatialReference is Web Mercator, but the coordinates look like degrees; " +
				"if they are, make its wkid 4326"))
		}
		for _, ring := range rings {
			for i, p := range ring {
				ring[i] = fromWebMercator(p.Lon, p.Lat)
			}
		}
	}
	return d.addPolygon(Polygon{Rings: rings, AnyOrder: true})
}

// spatialReference is what the numbers of a position mean.
type spatialReference int

const (
	degrees spatialReference = iota
	webMercator
)

var (
	inWebMercator = regexp.MustCompile(`^(3857|3785|102100|102113|900913)$|^PROJCS\["WGS.(19)?84\W*_?(Web|Pseudo).Mercator`)
	wgs84AsWKT    = regexp.MustCompile(`^GEOGCS\["(GCS_)?WGS.(19)?84"`)
)

func referenceOf(o *object) (spatialReference, error) {
	id, wkt := cmp.Or(o.text("latestWkid"), o.text("wkid")), o.text("wkt")
	switch name := cmp.Or(id, wkt); {
	case name == "", inDegrees.MatchString(id), wgs84AsWKT.MatchString(name):
		return degrees, nil
	case inWebMercator.MatchString(name):
		return webMercator, nil
	default:
		return 0, fmt.Errorf("the spatialReference %.60q is neither WGS 84 nor Web Mercator; query it with outSR=4326, or %s",
			name, withGDAL("FILE.json"))
	}
}

func fromWebMercator(x, y float64) Point {
	const radius = 6_378_137 // Metres; the projection takes the globe for a sphere.
	return Point{x / radius * 180 / math.Pi, math.Atan(math.Sinh(y/radius)) * 180 / math.Pi}
}
