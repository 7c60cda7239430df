package mapfile

import (
	"archive/zip"
	"bytes"
	"encoding/base64"
	"fmt"
	"hash/crc32"
	"maps"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/traditionalchinese"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// Every file here has this triangle, in its own notation.
var triangle = []Point{{4, 51}, {5, 51}, {5, 52}, {4, 51}}

const (
	jsonRings     = `[[[4,51],[5,51],[5,52],[4,51]]]`
	mercatorRings = `[[[445277.963,6621293.723],[556597.454,6621293.723],[556597.454,6800125.454],[445277.963,6621293.723]]]`
	geoPolygon    = `{"type":"Polygon","coordinates":` + jsonRings + `}`
	kmlList       = "4,51,0 5,51,0 5,52,0 4,51,0"
	capPolygon    = "<polygon>51,4 51,5 52,5 51,4</polygon>"
	cap12         = "urn:oasis:names:tc:emergency:cap:1.2"
)

func feature(members, geometry string) string {
	return `{"type":"Feature",` + members + `,"geometry":` + geometry + `}`
}

func collection(members string, features ...string) string {
	return `{"type":"FeatureCollection",` + members + `,"features":[` + strings.Join(features, ",") + `]}`
}

func featureSet(members, geometry string) string {
	return `{"geometryType":"esriGeometryPolygon",` + members + `,"features":[{"attributes":{"type":"x"},"geometry":` + geometry + `}]}`
}

func kmlRing(list string) string {
	return "<LinearRing><coordinates>" + list + "</coordinates></LinearRing>"
}

func kmlPolygon(list string) string {
	return "<Polygon><outerBoundaryIs>" + kmlRing(list) + "</outerBoundaryIs></Polygon>"
}

func mark(content string) string { return "<Placemark>" + content + "</Placemark>" }

func kml(content ...string) string {
	return `<kml xmlns="http://www.opengis.net/kml/2.2"><Document>` + strings.Join(content, "\n") + "</Document></kml>"
}

func link(href string) string {
	return "<NetworkLink><name>Live</name><Link><href>" + href + "</href></Link></NetworkLink>"
}

func info(area string) string {
	return "<info><area><areaDesc>Docks</areaDesc>" + area + "</area></info>"
}

func alert(content ...string) string {
	return `<alert xmlns="` + cap12 + `"><identifier>7</identifier>` + strings.Join(content, "\n") + "</alert>"
}

func feed(entries ...string) string {
	return `<feed xmlns="http://www.w3.org/2005/Atom" xmlns:cap="` + cap12 + `" xmlns:georss="http://www.georss.org/georss"><entry>` +
		strings.Join(entries, "</entry><entry>") + "</entry></feed>"
}

func declare(name, text string) string { return `<?xml version="1.0" encoding="` + name + `"?>` + text }

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func encode(to encoding.Encoding, text string) string { return must(to.NewEncoder().String(text)) }

type files map[string]string

func (f files) zipped() string {
	var archive bytes.Buffer
	w := zip.NewWriter(&archive)
	for _, name := range slices.Sorted(maps.Keys(f)) {
		must(must(w.Create(name)).Write([]byte(f[name])))
	}
	must(0, w.Close())
	return archive.String()
}

// zippedAs stores zone under a header that need not be true.
func zippedAs(header zip.FileHeader) string {
	var archive bytes.Buffer
	w := zip.NewWriter(&archive)
	header.Name, header.CompressedSize64, header.CRC32 = "doc.kml", uint64(len(zone)), crc32.ChecksumIEEE([]byte(zone))
	must(must(w.CreateRaw(&header)).Write([]byte(zone)))
	must(0, w.Close())
	return archive.String()
}

func parse(text string) (File, error) { return new(Parser).Parse([]byte(text)) }

var (
	shape   = mark(kmlPolygon(kmlList))
	zone    = kml(shape)
	zoneKMZ = files{"doc.kml": zone}.zipped()
	warning = alert(info(capPolygon))
	plain   = feature(`"id":1`, geoPolygon)
)

var triangles = files{
	"NaN in a property":        feature(`"properties":{"a":NaN,"b":[-Infinity,inf],"c":"\"NaN\\"}`, geoPolygon),
	"NaN for a height":         `{"type":"Polygon","coordinates":[[[4,51,NaN],[5,51,NaN],[5,52,NaN],[4,51,NaN]]]}`,
	"foreign members after":    feature(`"Type":"Fire","TYPE":7,"CRS":"RD","features":3,"error":1,"xmin":2`, geoPolygon),
	"foreign members before":   `{"Type":"Fire","Geometry":"flat","type":"Feature","geometry":` + geoPolygon + `,"GEOMETRY":[1]}`,
	"members with capitals":    `{"Type":"Polygon","Coordinates":` + jsonRings + `}`,
	"a list of features":       "[" + plain + "]",
	"a whole page":             collection(`"exceededTransferLimit":false,"numberMatched":1`, plain),
	"a name in Shift JIS":      encode(japanese.ShiftJIS, feature(`"properties":{"name":"地表"}`, geoPolygon)),
	"a name in Big5":           encode(traditionalchinese.Big5, feature(`"properties":{"name":"成功"}`, geoPolygon)),
	"GeoJSON in UTF-32":        encode(utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), plain),
	"GeoJSON in GDA2020":       collection(`"crs":{"properties":{"name":"urn:ogc:def:crs:EPSG::7844"}}`, plain),
	"an Esri feature set":      featureSet(`"spatialReference":{"wkid":4326}`, `{"rings":`+jsonRings+`}`),
	"Web Mercator":             featureSet(`"spatialReference":{"wkid":102100,"latestWkid":3857}`, `{"rings":`+mercatorRings+`}`),
	"a geometry's own wkid":    featureSet(`"spatialReference":{"wkid":4326}`, `{"rings":`+mercatorRings+`,"spatialReference":{"wkid":102100}}`),
	"Web Mercator as WKT":      `{"rings":` + mercatorRings + `,"spatialReference":{"wkt":"PROJCS[\"WGS_1984_Web_Mercator_Auxiliary_Sphere\"]"}}`,
	"WGS 84 as WKT":            `{"rings":` + jsonRings + `,"spatialReference":{"wkt":"GEOGCS[\"GCS_WGS_1984\"]"}}`,
	"bare rings":               `{"rings":` + jsonRings + `}`,
	"rings with a type":        `{"type":"polygon","rings":` + jsonRings + `}`,
	"Esri layers":              `{"layers":[{"featureSet":{"features":[{"geometry":{"rings":` + jsonRings + `}}]}}]}`,
	"KML":                      zone,
	"KML without a namespace":  "<kml><Folder><Folder>" + shape + "</Folder></Folder></kml>",
	"a fragment of KML":        kmlPolygon(kmlList),
	"KML with a prefix":        strings.NewReplacer("</", "</k:", "<", "<k:", "xmlns", "xmlns:k").Replace(zone),
	"nested MultiGeometry":     kml(mark("<MultiGeometry><MultiGeometry>" + kmlPolygon(kmlList) + "</MultiGeometry></MultiGeometry>")),
	"a bare LinearRing":        kml(mark(kmlRing(kmlList))),
	"spaces round commas":      kml(mark(kmlPolygon("\r\n\t4, 51, 9\r\n\t5 ,51\n5 , 52 4,51\n"))),
	"commas between positions": kml(mark(kmlPolygon("4,51,0,5,51,0, 5,52,0.0,4,51,0,"))),
	"CDATA and comments":       kml(mark(kmlPolygon("<![CDATA[4,51 5,51]]> <!-- 9,9 -->5,52 4,51"))),
	"a careless description":   kml(mark("<description>A & B&nbsp;<br>\x0b</description>" + kmlPolygon(kmlList))),
	"a long description":       kml("<description>"+strings.Repeat("a", maxTagBytes+1)+"<![CDATA["+strings.Repeat("a", maxTagBytes+1)+"]]></description>", shape),
	"a region is not an area":  kml("<Region><LatLonAltBox><north>60</north></LatLonAltBox></Region>", shape),
	"a late declaration":       "\n" + `<?xml version="1.1"?><!DOCTYPE kml SYSTEM "kml.dtd">` + zone,
	"UTF-16 declared as UTF-8": encode(unicode.UTF16(unicode.BigEndian, unicode.UseBOM), declare("UTF-8", zone)),
	"UTF-8 declared as UTF-16": declare("utf-16", zone),
	"Latin-1 declared wrongly": declare("UTF-16", kml("<name>K\xf6ln</name>", shape)),
	"an unknown encoding":      declare("x-mine", kml("<name>K\xf6ln</name>", shape)),
	"ISO-2022-JP":              encode(japanese.ISO2022JP, declare("ISO-2022-JP", kml("<name>七十</name>", shape))),
	"KMZ":                      zoneKMZ,
	"KMZ from macOS":           files{"a/Zone.KML": "\ufeff" + zone, "__MACOSX/a/._Zone.KML": "\x00\x05", "a.png": "x"}.zipped(),
	"KMZ that links inside":    files{"doc.kml": kml(link("files/a%20b.kml")), "files/a b.kml": zone}.zipped(),
	"a data URL":               "data:application/vnd.google-earth.kmz;base64," + base64.StdEncoding.EncodeToString([]byte(zoneKMZ)),
	"CAP 1.2":                  warning,
	"CAP 1.1":                  strings.Replace(warning, "cap:1.2", "cap:1.1", 1),
	"CAP without a namespace":  "<alert>" + info(capPolygon) + "</alert>",
	"CAP with a prefix":        strings.NewReplacer("</", "</c:", "<", "<c:", "xmlns", "xmlns:c").Replace(warning),
	"CAP in two languages":     alert(info(capPolygon), info(strings.ReplaceAll(capPolygon, " ", "\n "))),
	"an empty polygon beside":  alert(info("<polygon/><circle> </circle>" + capPolygon + "<geocode><value>1</value></geocode>")),
	"CAP with only commas":     alert(info("<polygon>+51.0,+4.0,51.0,5.0,52.0,5.0,51.0,4.0</polygon>")),
	"CAP in Atom":              feed(`<content type="text/xml">` + warning + "</content>"),
	"CAP's parts in an entry":  feed("<georss:polygon>1 1 2 2 1 2</georss:polygon><cap:polygon>51,4 51,5 52,5 51,4</cap:polygon>"),
	"CAP under a summary":      feed("<cap:areaDesc>Docks</cap:areaDesc><content>" + warning + "</content>"),
	"CAP beside an alert":      feed("<cap:polygon>51,4 51,5 52,5 51,4</cap:polygon><content>" + alert() + "</content>"),
	"CAP in EDXL": `<EDXLDistribution xmlns="urn:oasis:names:tc:emergency:EDXL:DE:1.0"><targetArea><circle>0,0 900</circle></targetArea>` +
		"<contentObject><xmlContent><embeddedXMLContent>" + warning + "</embeddedXMLContent></xmlContent></contentObject></EDXLDistribution>",
}

func wantTriangle(t *testing.T, f File) {
	t.Helper()
	if len(f.Polygons) != 1 || !cmp.Equal(f.Polygons[0].Rings, [][]Point{triangle}, cmpopts.EquateApprox(0, 1e-7)) || len(f.Circles) > 0 {
		t.Errorf("read %+v", f)
	}
}

func TestEveryWayToWriteATriangleReadsTheSame(t *testing.T) {
	for name, text := range triangles {
		t.Run(name, func(t *testing.T) {
			f, err := parse(text)
			if err != nil || len(f.Warnings) > 0 {
				t.Fatalf("%q, %v", f.Warnings, err)
			}
			wantTriangle(t, f)
		})
	}
}

func point(properties string) string {
	return feature(`"properties":{`+properties+`}`, `{"type":"Point","coordinates":[4,51]}`)
}

func TestACircleHasItsCentreAndItsRadiusInMetres(t *testing.T) {
	for text, meters := range map[string]float64{
		point(`"radius":3000`):                                                              3000,
		point(`"subType":"Circle","Radius":"3000"`):                                         3000,
		point(`"radius":"1.5 km"`):                                                          1500,
		point(`"radius":2,"units":"miles"`):                                                 3218.688,
		point(`"radius":2,"radius_units":"NM"`):                                             3704,
		point(`"radius":500,"unit":"Engine 5"`):                                             500,
		point(`"radius_km":3`):                                                              3000,
		`{"type":"Circle","coordinates":[4,51],"radius":90}`:                                90,
		feature(`"radius":90`, `{"type":"Point","coordinates":[4,51]}`):                     90,
		alert(info("<circle>51,4 3</circle>")):                                              3000,
		alert(info("<circle>\n51, 4\n0.25 </circle>"), info("<circle>51, 4 0.25</circle>")): 250,
	} {
		if f, err := parse(text); err != nil || !cmp.Equal(f, File{Circles: []Circle{{Point{4, 51}, meters}}}) {
			t.Errorf("%s: %+v, %v", text, f, err)
		}
	}
	if f, _ := parse(point(`"radius":3`)); len(f.Circles) != 1 || !strings.Contains(fmt.Sprint(f.Warnings), "read as metres") {
		t.Errorf("a small radius: %+v", f)
	}
}

func TestEveryRingOfEveryShapeIsKept(t *testing.T) {
	hole := kmlRing(kmlList)
	for text, want := range map[string][]int{
		kml(mark("<Polygon><innerBoundaryIs>"+hole+hole+"</innerBoundaryIs><outerBoundaryIs>"+kmlRing("0,0 9,0 9,60 0,60 0,0")+
			"</outerBoundaryIs><innerBoundaryIs>"+hole+"</innerBoundaryIs></Polygon>"), shape): {5, 4, 4, 4, 4},
		files{"doc.kml": zone, "more.kml": zone}.zipped():                                                {4, 4},
		alert(info(capPolygon+"<polygon>1,1 1,2 2,2</polygon>"), info("<polygon>3,3 3,4 4,4</polygon>")): {4, 3, 3},
		`{"xmin":4,"ymin":51,"xmax":5,"ymax":52}`:                                                        {4},
	} {
		f, err := parse(text)
		var got []int
		for _, polygon := range f.Polygons {
			for _, ring := range polygon.Rings {
				got = append(got, len(ring))
			}
		}
		if err != nil || !slices.Equal(got, want) {
			t.Errorf("%q: rings of %v, %v", text, got, err)
		}
	}
}

var odd = map[string]string{
	collection(`"properties":{"exceededTransferLimit":true}`, plain):                                       "incomplete",
	collection(`"exceededTransferLimit":true`, plain):                                                      "incomplete",
	collection(`"numberMatched":2`, plain):                                                                 "incomplete",
	featureSet(`"exceededTransferLimit":true`, `{"rings":`+jsonRings+`}`):                                  "incomplete",
	"[" + plain + `,{"type":"Feature"},` + feature(`"id":2`, "null") + "]":                                 "no geometry are ignored (2)",
	"[" + plain + "," + point(`"radius":"wide"`) + "]":                                                     `not a length above zero are ignored ("wide")`,
	"[" + plain + "," + point(`"radius":5,"radius_units":"px"`) + "]":                                      `("5 px")`,
	"[" + plain + "," + point(`"radius":null`) + "]":                                                       "points and lines",
	`{"features":[{"geometry":{"x":1,"y":2}},{"geometry":{"rings":` + jsonRings + `}}]}`:                   "points and lines",
	kml(shape, link("more.kml")):                                                                           `incomplete: a NetworkLink`,
	files{"doc.kml": kml(shape, link("https://a.example/doc.kml"))}.zipped():                               `incomplete: a NetworkLink`,
	files{"doc.kml": zone, "more.kmz": zoneKMZ}.zipped():                                                   "incomplete: an archive inside",
	kml(shape, "<GroundOverlay><name>Plume</name></GroundOverlay>"):                                        `picture and is ignored ("Plume")`,
	kml(shape, mark("<LineString><coordinates>1,1 2,2</coordinates></LineString>"), mark("<Point/>")):      "points and lines enclose nothing and are ignored (2)",
	kml(mark("<LineString><coordinates>" + kmlList + "</coordinates></LineString>")):                       "read as an outline",
	declare("ISO-8859-1", kml("<Folder><name>K\xf6ln</name><visibility>0</visibility>"+shape+"</Folder>")): `hidden on the map count too ("Köln")`,
	alert(info(capPolygon), info("<geocode><value>1</value></geocode>")):                                   `left out, as mcgw has no map of them ("Docks")`,
	alert(info(capPolygon + "<circle>51,4 0.0</circle>")):                                                  "points and lines",
	alert(info(capPolygon + "<geocode><valueName>EXCLUDE_POLYGON</valueName></geocode>")):                  "counts as inside",
	alert("<msgType>Cancel</msgType>", info(capPolygon)):                                                   "cancellation",
	kml(shape, mark("<name>Depot</name><address>Quay 1</address>")):                                        `no geometry are ignored ("Depot")`,
	feed(warning, warning):                      "several alerts",
	feed(warning, "<title>Gale</title><link/>"): `links are not followed ("Gale")`,
	feed(warning, "<title>Hail</title><cap:severity>Severe</cap:severity><link/>"): `links are not followed ("Hail")`,
}

func TestWhatIsLeftOutOrInDoubtIsNamed(t *testing.T) {
	for text, want := range odd {
		f, err := parse(text)
		if err != nil || len(f.Warnings) != 1 || !strings.Contains(f.Warnings[0], want) {
			t.Errorf("%q: %q, %v; want %q", text, f.Warnings, err, want)
		}
		wantTriangle(t, f)
	}
}

func wantRefused(t *testing.T, cases map[string]string) {
	t.Helper()
	for text, want := range cases {
		if _, err := parse(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.200q: %v; want %q", text, err, want)
		}
	}
}

var otherFormats = map[string]string{
	"\x00\x00\x27\x0a\x00\x00":                            "Shapefile, which mcgw does not read; convert it with QGIS, or with: ogr2ogr",
	`GEOGCS["GCS_WGS_1984"]`:                              "a part of a Shapefile",
	files{"a.shp": "", "a.dbf": ""}.zipped():              "/vsizip/",
	files{"a.gdb/a1.gdbtable": ""}.zipped():               "File Geodatabase",
	files{"a.geojson": plain}.zipped():                    "without a KML file",
	"SQLite format 3\x00":                                 "GeoPackage",
	"\x1f\x8b\x08":                                        "unpack it",
	`{"type":"Topology","arcs":[]}`:                       "TopoJSON",
	`{"version":0.6,"elements":[]}`:                       "Overpass JSON, which mcgw does not read; export it as GeoJSON",
	`<osm version="0.6"/>`:                                "OpenStreetMap XML",
	"SRID=4326;MultiPolygon Z (((4 51 0,5 51 0,5 52 0)))": "WKT",
	"id,WKT\n1,\"POLYGON((4 51,5 51,5 52))\"":             "WKT",
	"<gpx><trk/></gpx>":                                   "GPX",
	`<Polygon xmlns="http://www.opengis.net/gml"><outerBoundaryIs/></Polygon>`: "GML",
	feed("<georss:polygon>1 1 2 2 1 2</georss:polygon>"):                       "GeoRSS",
	"<rss><channel/></rss>":                             "give the alert itself",
	"<!DOCTYPE html><html><script>a < b</script>":       "web page",
	`{"error":{"code":499,"message":"Token Required"}}`: `error message, not an area: "Token Required"`,
	"https://a.example/zone":                            "nothing is fetched",
	"<drawing/>":                                        `root "drawing"`,
	"hello":                                             `starts with "hello"`,
}

func TestOneOfTwoNamesakesIsNotLost(t *testing.T) {
	wantRefused(t, map[string]string{
		`{"type":"FeatureCollection","features":[` + plain + "],\n" + `"features":[]}`:       `line 2 ends a second "features"`,
		`{"type":"Feature","geometry":` + plain + `,"geometry":` + plain + `}`:               `second "geometry"`,
		`{"type":"Polygon","coordinates":` + jsonRings + `,"coordinates":` + jsonRings + `}`: `second "coordinates"`,
		`{"rings":` + jsonRings + `,"rings":` + jsonRings + `}`:                              `second "rings"`,
	})
	// A join of two tables repeats their columns.
	f, err := parse(`{"type":"Feature","id":1,"id":2,"properties":{"name":"a","name":"b"},"geometry":` + plain + `}`)
	if err != nil {
		t.Fatal(err)
	}
	wantTriangle(t, f)
}

func TestAnotherFormatIsNamedWithAWayOut(t *testing.T) { wantRefused(t, otherFormats) }

var faults = map[string]string{
	" \n":                        "empty",
	plain + "\n" + plain + "\n}": "line 3",
	`{"type":"Polygon",}`:        "line 1",
	"{\n\"a\":\"\xf6\" 1}":       "the encoding of line 2 is not UTF-8",
	"{\"a\":NaN,\n\"type\":\"Polygon\",\"coordinates\":[[[1,1,NaN],\n[-Infinity,2]]]}": "line 3 has NaN or Infinity",
	`{"type":"Circle","radius":50,"coordinates":[1]}`:                                  "circle 1: ",
	featureSet(`"spatialReference":{"wkid":28992}`, `{"rings":`+jsonRings+`}`):         `"28992" is neither WGS 84 nor Web Mercator; query it with outSR=4326`,
	featureSet(`"spatialReference":{"wkid":3857}`, `{"rings":`+jsonRings+`}`):          "look like degrees",
	featureSet(`"transform":{"scale":[1,1]}`, `{"rings":`+jsonRings+`}`):               "quantized",
	featureSet(`"a":1`, `{"curveRings":[]}`):                                           "true curves",
	featureSet(`"a":1`, `{"paths":[]}`):                                                "the Esri JSON has only points or lines",
	`{"xmin":null,"ymin":1}`:                                                           "xmin",
	zone[:len(zone)-9]:                                                                 "stops short",
	"<?xml version='1.0'?>":                                                            "stops short",
	kml("<name>a < b</name>"):                                                          "damaged: line 1",
	kml():                                                                              "the KML has no polygon",
	kml(link("a.kml")):                                                                 "download what it links to",
	kml("", mark(kmlPolygon("4,4,51,8,0 4,6,51,8,0 4,6,51,9,0"))):                      `line 2: "4,4,51,8,0" is not a position`,
	kml(mark(kmlPolygon("4,51,5,51,5,52"))):                                            "not a position",
	kml(mark(kmlPolygon("4 51, 5 51, 5 52"))):                                          "not a position",
	zoneKMZ[:len(zoneKMZ)-30]:                                                          "stops short",
	files{"doc.kml": "<kml>"}.zipped():                                                 `"doc.kml" in the archive: the XML stops short`,
	zippedAs(zip.FileHeader{Flags: 1}):                                                 "password",
	zippedAs(zip.FileHeader{Method: 99}):                                               "cannot be opened",
	"data:text/plain,hello":                                                            "must be in base64",
	"data:;base64,!!":                                                                  "damaged",
	alert():                                                                            "the CAP has no polygon or circle",
	alert(info("<geocode><value>1</value></geocode>")):                                 `only a name or a geocode`,
	alert(info("<polygon>151,-33 152,-33 152,-34</polygon>")):                          "CAP has the latitude first",
	alert(info("<polygon>51,8,4,4 51,8,4,6 51,9,4,6</polygon>")):                       "with decimal points",
	alert(info("<circle>51,4</circle>")):                                               "not a circle",
	alert(info("<circle>51,4 -3</circle>")):                                            "not a circle",
	alert(info("<circle>51,4 2,5</circle>")):                                           "not a circle",
}

func TestAFaultIsRefusedWithItsCause(t *testing.T) { wantRefused(t, faults) }

func TestInputPastALimitIsRefused(t *testing.T) {
	entries := make(files)
	for i := range maxEntries + 1 {
		entries[fmt.Sprint(i, "/")] = ""
	}
	wantRefused(t, map[string]string{
		strings.Repeat("<Folder>", maxXMLDepth+1):                     "limit of 100 levels",
		strings.Repeat(`{"geometry":`, maxJSONDepth+2):                "limit of 10000 levels",
		"<kml>" + strings.Repeat(" ", maxXMLBytes):                    "limit of 32 MiB",
		"<kml>" + strings.Repeat("<a/>", maxParts):                    "limit of 1,000,000",
		"[" + strings.Repeat("null,", maxParts):                       "limit of 1,000,000",
		kml(mark(kmlPolygon(strings.Repeat("1,1 ", maxPositions+1)))): "100,000 vertices",
		strings.Repeat(point(`"radius":50`), MaxCircles+1):            "limit of 1000",
		"<kml" + strings.Repeat(" a", maxTagBytes):                    "limit of 256 KiB",
		entries.zipped(): "limit of 10000",
		zippedAs(zip.FileHeader{UncompressedSize64: 1 << 63}): "limit of 32 MiB",
		zippedAs(zip.FileHeader{UncompressedSize64: 10}):      "damaged",
	})
}

func TestNothingOutsideTheFileIsRead(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { t.Errorf("%s was fetched", r.URL) }))
	defer server.Close()
	wantRefused(t, map[string]string{
		`<!DOCTYPE kml [<!ENTITY a "4,51 5,51 "><!ENTITY b "&a;&a;">]>` + kml(mark(kmlPolygon("&b;"))): "never resolved",
		`<!DOCTYPE kml [<!ENTITY a SYSTEM "` + server.URL + `">]>` + kml(shape, "&a;"):                 "never resolved",
		`<!DOCTYPE kml SYSTEM "` + server.URL + `">` + kml(mark(kmlPolygon("&a;"))):                    `"&a;" is not a position`,
		kml(link(server.URL)): "never fetched",
	})
}

// fuzz checks that a file is refused, or has shapes, and that no message has
// raw text from it that could drive a terminal.
func fuzz(f *testing.F, isSeed func(text string) bool) {
	seeds := slices.Collect(maps.Values(triangles))
	for _, cases := range []map[string]string{odd, otherFormats, faults} {
		seeds = slices.AppendSeq(seeds, maps.Keys(cases))
	}
	slices.Sort(seeds)
	for _, text := range seeds {
		if len(text) < 2000 && isSeed(text) {
			f.Add([]byte(text))
		}
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		file, err := new(Parser).Parse(data)
		if (err == nil) != (len(file.Polygons)+len(file.Circles) > 0) {
			t.Fatalf("%+v, %v", file, err)
		}
		if slices.ContainsFunc(file.Circles, func(c Circle) bool { return !(c.Meters > 0) }) {
			t.Fatalf("circles %v", file.Circles)
		}
		said := fmt.Sprint(file.Warnings, err)
		if len(said) > 10_000 || strings.ToValidUTF8(said, "") != said || strings.ContainsAny(said, "\x00\x1b\r\n") {
			t.Fatalf("it says %q", said)
		}
	})
}

func FuzzJSON(f *testing.F) {
	fuzz(f, func(text string) bool { return text[0] == '{' || text[0] == '[' })
}

func FuzzXML(f *testing.F) { fuzz(f, func(text string) bool { return text[0] == '<' }) }

func FuzzArchivesAndOtherFormats(f *testing.F) {
	fuzz(f, func(text string) bool { return !strings.ContainsAny(text[:1], "{[<") })
}
