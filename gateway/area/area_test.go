package area_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
	"google.golang.org/protobuf/proto"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/gateway/area"
)

const square = `[[6,50],[7,50],[7,51],[6,51],[6,50]]`

func polygon(rings ...string) string {
	return `{"type":"Polygon","coordinates":[` + strings.Join(rings, ",") + `]}`
}

func box(west, south, east, north float64) string {
	return fmt.Sprintf("[[%[1]v,%[2]v],[%[3]v,%[2]v],[%[3]v,%[4]v],[%[1]v,%[4]v],[%[1]v,%[2]v]]", west, south, east, north)
}

func read(t testing.TB, geojson string) ([]*adhocv1.Polygon, []string) {
	t.Helper()
	polygons, warnings, err := area.Read([]byte(geojson))
	if err != nil {
		t.Fatal(err)
	}
	return polygons, warnings
}

func compile(polygons []*adhocv1.Polygon) *area.Shape {
	var areas []*adhocv1.Area
	for _, p := range polygons {
		areas = append(areas, &adhocv1.Area{Shape: &adhocv1.Area_Polygon{Polygon: p}})
	}
	return area.Compile(areas)
}

func equal(a, b []*adhocv1.Polygon) bool {
	return slices.EqualFunc(a, b, func(a, b *adhocv1.Polygon) bool { return proto.Equal(a, b) })
}

// rayCast is the plain test that another vendor would write.
func rayCast(polygons []*adhocv1.Polygon, lat, lon float64) bool {
	inRing := func(r *adhocv1.Ring) (inside bool) {
		c := r.GetCoordinates()
		for i, j := 0, len(c)-2; i < len(c); i, j = i+2, i {
			if (c[i+1] > lat) != (c[j+1] > lat) && lon < c[i]+(c[j]-c[i])*(lat-c[i+1])/(c[j+1]-c[i+1]) {
				inside = !inside
			}
		}
		return inside
	}
	return slices.ContainsFunc(polygons, func(p *adhocv1.Polygon) bool {
		return inRing(p.GetRings()[0]) && !slices.ContainsFunc(p.GetRings()[1:], inRing)
	})
}

func checkCanonical(t interface{ Fatalf(string, ...any) }, polygons []*adhocv1.Polygon) {
	for _, p := range polygons {
		for _, ring := range p.GetRings() {
			c := ring.GetCoordinates()
			for i := 0; i < len(c); i += 2 {
				if inRange := math.Abs(c[i]) <= 180 && math.Abs(c[i+1]) <= 90; !inRange || math.Abs(c[i]-c[(i+2)%len(c)]) > 180 {
					t.Fatalf("vertex %d of %v is not canonical", i/2, c)
				}
			}
		}
	}
	if again, _, err := area.Canonical(polygons); err != nil || !equal(again, polygons) {
		t.Fatalf("canonical polygons %v became %v, %v", polygons, again, err)
	}
}

type places [][2]float64 // Latitude and longitude.

var shapes = []struct {
	name, geojson   string
	inside, outside places
	warning         string
}{
	{"a ring from 170 to -178 goes the short way", polygon(`[[170,-10],[-178,-10],[-178,10],[170,10]]`),
		places{{0, 175}, {0, -179}}, places{{0, 0}, {0, 169}, {0, -177}}, ""},
	{"longitudes past 180 wrap", polygon(`[[170,-10],[182,-10],[182,10],[170,10]]`),
		places{{0, 175}, {0, -179}}, places{{0, 0}, {0, -177}}, ""},
	{"a shape already cut at 180 works", `{"type":"MultiPolygon","coordinates":[
		[[[170,-10],[180,-10],[180,10],[170,10]]],[[[-180,-10],[-178,-10],[-178,10],[-180,10]]]]}`,
		places{{0, 175}, {0, -179}}, places{{0, 0}}, ""},
	{"a ring may step from 180 to -180", polygon(`[[170,0],[180,0],[-180,0],[-170,0],[-170,9],[-180,9],[180,9],[170,9]]`),
		places{{5, 175}, {5, -175}}, places{{5, 0}}, ""},
	{"a hole may cross the antimeridian", polygon(`[[170,-9],[-170,-9],[-170,9],[170,9]]`, `[[-179,-1],[179,-1],[179,1],[-179,1]]`),
		places{{0, 178}, {0, -178}}, places{{0, 179.5}, {0, -179.5}}, ""},
	{"an edge along a pole spans the map", polygon(`[[-180,-70],[-60,-65],[60,-68],[180,-70],[180,-90],[-180,-90]]`),
		places{{-80, 0}, {-89, 179}}, places{{-60, 0}, {80, 0}}, ""},
	{"the whole world is the whole world", polygon(`[[-180,-90],[180,-90],[180,90],[-180,90]]`),
		places{{0, 0}, {89, -179}}, nil, ""},
	{"a band goes round the globe", polygon(`[[-180,-10],[180,-10],[180,10],[-180,10]]`),
		places{{0, 0}, {9, 179}}, places{{11, 0}, {-11, 0}}, ""},
	{"a ring round the north pole holds it", polygon(`[[10,80],[130,75],[-110,82]]`),
		places{{89, 0}, {85, -110.5}, {85, 179}}, places{{70, 0}, {-89, 0}}, ""},
	{"a ring round the south pole holds it", polygon(`[[10,-80],[-110,-80],[130,-80]]`),
		places{{-89, 0}, {-81, 179}}, places{{-79, 0}, {89, 0}}, ""},
	{"a clockwise ring is not the rest of the planet", polygon(`[[6,50],[6,51],[7,51],[7,50],[6,50]]`),
		places{{50.5, 6.5}}, places{{0, 0}, {50.5, 7.1}}, ""},
	{"a long edge follows its parallel", polygon(`[[-123,49],[-95,49],[-95,40],[-123,40]]`),
		places{{48.99, -109}, {40.01, -109}}, places{{49.01, -109}, {39.99, -109}}, ""},
	{"every hole is honoured", polygon(square, `[[6.1,50.1],[6.3,50.1],[6.3,50.3],[6.1,50.3]]`, `[[6.6,50.6],[6.8,50.6],[6.8,50.8],[6.6,50.8]]`),
		places{{50.5, 6.5}}, places{{50.2, 6.2}, {50.7, 6.7}}, ""},
	{"a bow tie is read even-odd", polygon(`[[0,0],[2,2],[2,0],[0,2]]`),
		places{{1, 0.2}, {1, 1.8}}, places{{0.2, 1}}, "itself at latitude 1, longitude 1"},
	{"a ring may touch itself", polygon(`[[0,0],[4,0],[4,4],[2,0],[0,4]]`),
		places{{1, 0.5}, {1, 3.5}}, places{{2, 2}}, "itself at latitude 0, longitude 2"},
	{"a ring outside the first is an outline too", polygon(square, `[[0,0],[1,0],[1,1]]`),
		places{{50.5, 6.5}, {0.2, 0.8}}, places{{0.8, 0.2}}, "(outlines: 2, holes: 0)"},
	{"a spot fire may come before the fire", polygon(box(5, 50, 5.001, 50.001), square),
		places{{50.5, 6.5}, {50.0005, 5.0005}}, places{{50.5, 5.5}}, "RFC 7946"},
	{"a hole may come before its outline", polygon(box(6.2, 50.2, 6.8, 50.8), square),
		places{{50.1, 6.5}}, places{{50.5, 6.5}}, "(outlines: 1, holes: 1)"},
	{"a flat first ring does not spoil the rest", polygon(`[[1,1],[2,2],[1,1]]`, square),
		places{{50.5, 6.5}}, nil, "ring 1 encloses nothing"},
	{"an island in a hole is inside", polygon(square, box(6.1, 50.1, 6.9, 50.9), box(6.4, 50.4, 6.6, 50.6)),
		places{{50.05, 6.5}, {50.5, 6.5}}, places{{50.2, 6.5}}, "(outlines: 2, holes: 1)"},
	{"an island may reach over its shore", polygon(square, box(6.1, 50.1, 6.8, 50.8), `[[6.85,50.5],[6.4,50.6],[6.4,50.4]]`),
		places{{50.5, 6.5}, {50.5, 6.82}}, places{{50.2, 6.5}}, "(outlines: 2, holes: 1)"},
	{"holes may overlap", polygon(square, box(6.1, 50.1, 6.5, 50.5), box(6.4, 50.4, 6.7, 50.7)),
		places{{50.9, 6.5}}, places{{50.2, 6.2}, {50.45, 6.45}, {50.6, 6.6}}, ""},
	{"a ring that is given twice does not cancel itself", polygon(square, square),
		places{{50.5, 6.5}}, nil, "(outlines: 2, holes: 0)"},
	{"nor does one that is rounded another way", polygon(square, box(6.000001, 50.000001, 6.999999, 50.999999)),
		places{{50.5, 6.5}}, nil, "(outlines: 2, holes: 0)"},
	{"rings that overlap in part both count", polygon(square, box(6.5, 50.5, 7.2, 50.8)),
		places{{50.6, 6.6}, {50.6, 7.1}}, nil, "(outlines: 2, holes: 0)"},
	{"a ring in a bay is no hole", polygon(`[[0,0],[4,0],[4,4],[2,1],[0,4]]`, `[[2,1],[4,4],[0,4]]`),
		places{{3, 2}, {0.5, 2}}, nil, "(outlines: 2, holes: 0)"},
	{"rounding may push a hole through its outline", polygon(square, `[[5.999999,50.5],[6.5,50.2],[6.5,50.8]]`),
		places{{50.1, 6.5}}, places{{50.5, 6.4}}, ""},
	{"a bow tie may have a hole", polygon(`[[0,0],[2,2],[2,0],[0,2]]`, box(0.1, 0.9, 0.3, 1.1)),
		places{{1, 1.8}}, places{{1, 0.2}}, "crosses itself"},
	{"rings nest across the antimeridian", polygon(box(179, -1, -179, 1), box(170, -9, -170, 9)),
		places{{0, 178}, {0, -178}}, places{{0, 179.5}, {0, -179.5}}, "(outlines: 1, holes: 1)"},
	{"rings nest round a pole", polygon(`[[0,85],[120,85],[-120,85]]`, `[[10,70],[130,70],[-110,70]]`),
		places{{80, 0}, {80, 179}}, places{{88, 5}, {60, 0}}, "(outlines: 1, holes: 1)"},
	{"a map may be panned to the east", polygon(box(726, 50, 727, 51)), places{{50.5, 6.5}}, places{{50.5, 7.5}}, ""},
	{"a map may be panned to the west", polygon(box(-541, 0, -539, 1)), places{{0.5, 179.5}, {0.5, -179.5}}, places{{0.5, 0}}, ""},
	{"a box over most of the map is named", polygon(box(-170, -10, 170, 10)),
		places{{0, 175}}, places{{0, 0}}, "from longitude -170 to 170 is read the short way round, across the antimeridian"},
	{"so is a tall one, from whichever corner", polygon(`[[179,-60],[179,70],[-179,70],[-179,-60]]`),
		places{{0, 179.5}}, places{{0, 0}}, "across the antimeridian"},
	{"so is any ring with a long edge there", polygon(`[[100,0],[110,5],[100,10],[-100,10],[-110,5],[-100,0]]`),
		places{{1, 150}}, places{{1, 0}}, "across the antimeridian"},
	{"so is a box on a panned map", polygon(box(10, 0, 250, 10)), places{{5, -50}}, places{{5, 100}}, "the other side of the globe"},
	{"a sliver does not spoil the rest", `{"type":"MultiPolygon","coordinates":[[[[1,1],[2,2],[1,1]]],[` + square + `]]}`,
		places{{50.5, 6.5}}, nil, "polygon 1, ring 1 encloses nothing"},
	{"points beside a polygon are named", `{"type":"GeometryCollection","geometries":[{"type":"Point","coordinates":[1,1]},` +
		polygon(square) + `]}`, places{{50.5, 6.5}}, places{{1, 1}}, "points and lines"},
}

func TestShapesMeanWhatTheMapShowed(t *testing.T) {
	for _, c := range shapes {
		t.Run(c.name, func(t *testing.T) {
			polygons, warnings := read(t, c.geojson)
			checkCanonical(t, polygons)
			if got := strings.Join(warnings, "\n"); !strings.Contains(got, c.warning) || c.warning == "" && got != "" {
				t.Errorf("warnings %q, want %q", warnings, c.warning)
			}
			for want, points := range map[bool]places{true: c.inside, false: c.outside} {
				for _, p := range points {
					if ours, plain := compile(polygons).Contains(p[0], p[1]), rayCast(polygons, p[0], p[1]); ours != want || plain != want {
						t.Errorf("%v: inside is %v, by a plain ray cast %v; want %v", p, ours, plain, want)
					}
				}
			}
		})
	}
}

func TestEdgesAreInsideAndSeamsAreNoEdges(t *testing.T) {
	withHole := polygon(`[[170,-9],[-170,-9],[-170,9],[170,9]]`, `[[-179,-1],[179,-1],[179,1],[-179,1]]`)
	for _, c := range []struct {
		geojson  string
		lat, lon float64
		want     bool
	}{
		{polygon(square), 51, 7, true}, {polygon(square), 51, 6.5, true}, {polygon(square), 50.5, 7, true},
		{withHole, 5, 180, true}, {withHole, 5, -180, true}, {withHole, 0, 180, false}, {withHole, 1, 179.5, true},
		{polygon(`[[10,80],[130,75],[-110,82]]`), 90, 0, true}, {polygon(`[[10,80],[130,75],[-110,82]]`), 85, -110, true},
	} {
		polygons, _ := read(t, c.geojson)
		if got := compile(polygons).Contains(c.lat, c.lon); got != c.want {
			t.Errorf("%s holds %g,%g: %v", c.geojson, c.lat, c.lon, got)
		}
	}
}

func TestEveryExportOfAPolygonReadsTheSame(t *testing.T) {
	plain := polygon(square)
	feature := `{"type":"Feature","properties":{"type":7,"name":"K` + "\xf6" + `ln"},"geometry":` + plain + `}`
	utf16 := func(order unicode.Endianness, mark unicode.BOMPolicy) string {
		s, _ := unicode.UTF16(order, mark).NewEncoder().String(plain)
		return s
	}
	withCRS := func(name string) string {
		return `{"type":"FeatureCollection","crs":{"type":"name","properties":{"name":"` + name + `"}},"features":[` + feature + `]}`
	}
	want, _ := read(t, plain)
	for name, geojson := range map[string]string{
		"byte-order mark":     "\ufeff" + plain,
		"UTF-16LE":            utf16(unicode.LittleEndian, unicode.UseBOM),
		"UTF-16BE":            utf16(unicode.BigEndian, unicode.UseBOM),
		"UTF-16 with no mark": utf16(unicode.LittleEndian, unicode.IgnoreBOM),
		"heights":             polygon(`[[6,50,12],[7,50,null],[7,51,1,2],[ 6 , 51 , 0 ]]`),
		"not closed":          polygon(`[[6,50],[7,50],[7,51],[6,51]]`),
		"repeated vertices":   polygon(`[[6,50],[6,50],[7,50],[7,51],[7,51],[6,51],[6,50],[6,50]]`),
		"Feature":             feature,
		"CRS84":               withCRS("urn:ogc:def:crs:OGC:1.3:CRS84"),
		"EPSG 4326":           withCRS("urn:ogc:def:crs:EPSG::4326"),
		"GeometryCollection":  `{"type":"GeometryCollection","crs":null,"geometries":[` + plain + `]}`,
		"MultiPolygon":        `{"type":"MultiPolygon","coordinates":[[` + square + `]]}`,
		"sequence":            "\x1e" + feature + "\n",
	} {
		if got, warnings, err := area.Read([]byte(geojson)); err != nil || len(warnings) > 0 || !equal(got, want) {
			t.Errorf("%s: %v, %q, %v", name, got, warnings, err)
		}
	}
}

func TestWhatIsNoAreaIsRefusedWithItsLikelyCause(t *testing.T) {
	for geojson, want := range map[string]string{
		polygon(`[[356000,5645000],[357000,5645000],[357000,5646000]]`): "projected metres",
		`{"type":"Polygon","crs":{"properties":{"name":"EPSG:3857"}}}`:  `"EPSG:3857" is not WGS 84`,
		polygon(`[[30,120],[31,120],[31,121]]`):                         "swapped",
		`{"type":"Point","coordinates":[6,50]}`:                         "only points or lines",
		`{"type":"LineString","coordinates":` + square + `}`:            "only points or lines",
		"\n" + polygon("[[6,50],\n[NaN,50],[7,51]]"):                    "line 3 has NaN",
		polygon(`[[6,50],[7,null],[7,51]]`):                             `"null", not a number`,
		polygon(`[[6,50],null,[7,50],[7,51]]`):                          "not a position",
		polygon(`[[6,50],[7],[7,51]]`):                                  "not a position",
		polygon(`[[6,50],["7","50"],[7,51]]`):                           "not a number",
		polygon(`[[6,50],[7,1e999],[7,51]]`):                            "not a number",
		`{"type":"Polygon","coordinates":` + square + `}`:               "not a position",
		polygon(`[[6,50],[7,51],[8,52]]`):                               "encloses anything",
		`{"type":"Polygon"}`:                                            "no polygon",
		`{"type":"FeatureCollection","features":[]}`:                    "no polygon",
		`{"type":"Topology"}`:                                           `"Topology"`,
		`{"type":"Polygon","coordinates":[[`:                            "stops short",
		`<kml>`:                                                         "stops short",
		polygon(box(4000, 10, 4100, 20)):                                "projected metres",
		polygon(box(400, 100, 500, 200)):                                "projected metres",
		`{"type":"Circle","coordinates":[50,120],"radius":100}`:         "circle 1: latitude 120",
		`{"type":"Circle","coordinates":[6,50],"radius":3e7}`:           "check its unit",
		`{"type":"Circle","coordinates":[6,50],"radius":1e7}`:           "cannot be drawn as a polygon",
		`[1]`: "not GeoJSON",
		polygon(`[[0,80],[120,80],[-120,80],[0,70],[120,70],[-120,70]]`): "more than once",
	} {
		if _, _, err := area.Read([]byte(geojson)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v, want %q", geojson, err, want)
		}
	}
}

// border returns a closed, ragged outline some 600 km across.
func border(vertices int, lon float64) string {
	var ring []string
	for i := range vertices + 1 {
		angle := 2 * math.Pi * float64(i%vertices) / float64(vertices)
		r := 3 + 0.5*math.Sin(7*angle) + 0.05*math.Sin(311*angle) + 0.002*math.Sin(9973*angle)
		ring = append(ring, fmt.Sprintf("[%.7f,%.7f]", lon+r*math.Cos(angle), 50+r*math.Sin(angle)))
	}
	return polygon("[" + strings.Join(ring, ",") + "]")
}

func TestTheVertexLimitIsExactAndSurvivesCutting(t *testing.T) {
	polygons, warnings := read(t, border(area.MaxVertices, 179))
	if len(polygons) != 2 || len(warnings) > 0 {
		t.Errorf("%d polygons, warnings %q", len(polygons), warnings)
	}
	checkCanonical(t, polygons)
	shape := compile(polygons)
	if allocations := testing.AllocsPerRun(10, func() { shape.Within(53.2, 179.9, 25) }); allocations > 0 {
		t.Errorf("a test allocates %g times", allocations)
	}
	for _, vertices := range []int{area.MaxVertices + 1, 4 * area.MaxVertices} {
		if _, _, err := area.Read([]byte(border(vertices, 10))); err == nil || !strings.Contains(err.Error(), "100,000") {
			t.Errorf("%d vertices: %v", vertices, err)
		}
	}
}

func FuzzRead(f *testing.F) {
	for _, c := range shapes {
		f.Add([]byte(c.geojson))
	}
	f.Fuzz(func(t *testing.T, geojson []byte) {
		polygons, _, err := area.Read(geojson)
		if err != nil {
			return
		}
		checkCanonical(t, polygons)
		if shape := compile(polygons); !shape.Within(0, 0, 3e7) || math.IsNaN(shape.SquareKilometers()) {
			t.Fatalf("%v is nowhere on the globe", polygons)
		}
	})
}
