package mapfile

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"regexp"
)

const (
	notOurs      = "this is not GeoJSON, Esri JSON, KML, KMZ or CAP"
	serverError  = "this is a server's error message, not an area"
	gmlNamespace = "http://www.opengis.net/gml"
	ogr2ogr      = "ogr2ogr -t_srs EPSG:4326 area.geojson "
)

// foreign names a format that is not read, and says how to get one that is.
func foreign(format, advice string) error {
	return fmt.Errorf("this is %s, which mcgw does not read; %s", format, advice)
}

// withGDAL advises a conversion. The arguments end with the input.
func withGDAL(arguments string) string {
	return "convert it with QGIS, or with: " + ogr2ogr + arguments
}

const (
	fromOSM   = "export it as GeoJSON from overpass turbo, or convert it with: osmtogeojson FILE > area.geojson"
	fromImage = "draw the area in a map tool, and save it as GeoJSON or KML"
	unpack    = "unpack it, and give the file that has the area"
)

var (
	errShapefile = foreign("a part of a Shapefile", withGDAL("FILE.shp"))
	errWebPage   = foreign("a web page", "the download may have failed or asked for a login, so fetch the file itself")
)

// signatures are the first bytes of binary formats.
var signatures = map[string]error{
	"\x00\x00\x27\x0a":    errShapefile,
	"\x03":                errShapefile, // Its table of attributes.
	"SQLite format 3\x00": foreign("a GeoPackage or another SQLite database", withGDAL("FILE.gpkg LAYER")),
	"fgb\x03":             foreign("FlatGeobuf", withGDAL("FILE.fgb")),
	"PAR1":                foreign("GeoParquet", withGDAL("FILE.parquet")),
	"\x1f\x8b":            foreign("a gzip archive", unpack),
	"7z\xbc\xaf":          foreign("a 7z archive", unpack),
	"Rar!":                foreign("a RAR archive", unpack),
	"%PDF":                foreign("a PDF", fromImage),
	"II*\x00":             foreign("a TIFF image", fromImage),
	"MM\x00*":             foreign("a TIFF image", fromImage),
	"\x89PNG":             foreign("a PNG image", fromImage),
	"\xff\xd8\xff":        foreign("a JPEG image", fromImage),
}

// foreignBinary returns nil if data is in no binary format that is known.
func foreignBinary(data []byte) error {
	for signature, err := range signatures {
		if bytes.HasPrefix(data, []byte(signature)) {
			return err
		}
	}
	return nil
}

var (
	wktShape      = regexp.MustCompile(`(?i)\b((MULTI)?(POLYGON|LINESTRING|POINT)|GEOMETRYCOLLECTION)\s*(Z?M?)\s*\(`)
	wktProjection = regexp.MustCompile(`^(PROJCS|GEOGCS)\[`)
	fileName      = regexp.MustCompile(`(?i)^(https?://\S+|.+\.(geojson|json|kml|kmz|cap|xml))\s*$`)
)

// foreignText explains a text that is neither JSON nor XML.
func foreignText(text []byte) error {
	switch start := text[:min(len(text), 4096)]; {
	case wktProjection.Match(start):
		return errShapefile
	case wktShape.Match(start):
		return foreign("WKT", "put it in double quotes in a CSV file with the heading id,WKT, and "+
			withGDAL("-s_srs EPSG:4326 FILE.csv"))
	case fileName.Match(start):
		return errors.New(notOurs + ", but the name or address of a file; nothing is fetched, so give its content")
	default:
		return fmt.Errorf("%s: it starts with %.20q", notOurs, start)
	}
}

// foreignJSON returns nil if o is in no other format that is known.
func foreignJSON(o *object) error {
	switch {
	case o.text("type") == "Topology":
		return foreign(`TopoJSON (its type is "Topology")`, withGDAL("-s_srs EPSG:4326 FILE.topojson"))
	case o.has("elements") && !o.has("type"):
		return foreign("Overpass JSON", fromOSM)
	case o.has("error") && !o.has("type") && !o.has("features"):
		return fmt.Errorf("%s: %.200q", serverError, cmp.Or(o.find("error").open().text("message"), o.text("error")))
	}
	return nil
}

// foreignXML explains a document that has neither KML nor CAP in it.
func foreignXML(root *element) error {
	switch name := root.name.Local; {
	case name == "osm":
		return foreign("OpenStreetMap XML", fromOSM)
	case name == "gpx":
		return foreign("GPX", "its tracks and waypoints enclose nothing, so "+fromImage)
	case name == "svg":
		return foreign("an SVG image", fromImage)
	case name == "ExceptionReport" || name == "ServiceExceptionReport" || name == "Error":
		return errors.New(serverError + "; fetch the file again")
	case root.uses("http://www.georss.org/georss"):
		return foreign("a GeoRSS feed", "give a CAP alert that it links to, or "+withGDAL("FILE.xml"))
	case name == "feed" || name == "rss":
		return errors.New("this feed has no CAP polygon or circle, and links are not followed; give the alert itself")
	case root.uses(gmlNamespace):
		return foreign("GML", withGDAL("FILE.gml"))
	default:
		return fmt.Errorf("%s: it is XML with the root %.40q", notOurs, name)
	}
}
