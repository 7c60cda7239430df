// Package area owns geometry: it reads GeoJSON as map tools export it, brings
// polygons into canonical form, and says whether a point is in or near a shape.
//
// A canonical polygon can be tested with a planar even-odd ray cast in
// longitude and latitude. Its longitudes lie within -180..180, no edge spans
// more than 180 degrees, and no vertex repeats the one before it or closes
// its ring. What crosses the antimeridian is cut there, and what encloses a
// pole is closed along that pole.
package area

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
)

const exportAgain = "export it again as GeoJSON in WGS 84 (EPSG:4326)"

// Read returns the canonical polygons of a GeoJSON text, and warnings about
// whatever in it may not mean what its author thinks.
func Read(geojson []byte) (polygons []*adhocv1.Polygon, warnings []string, err error) {
	text, err := toUTF8(geojson)
	if err != nil {
		return nil, nil, err
	}
	var r reader
	for decoder := json.NewDecoder(bytes.NewReader(text)); ; { // A GeoJSON sequence has several values.
		var o object
		if err := decoder.Decode(&o); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, nil, explainJSON(text, err)
		}
		if err := r.object(&o); err != nil {
			return nil, nil, err
		}
	}
	switch {
	case r.seen == 0 && r.lines > 0:
		return nil, nil, errors.New("the GeoJSON has only points or lines, which enclose nothing; " +
			"draw a polygon, buffer them, or use a circle")
	case r.seen == 0:
		return nil, nil, errors.New("the GeoJSON has no polygon; check that the layer or selection was not empty")
	case r.lines > 0:
		r.warn("points and lines enclose nothing and are ignored (%d)", r.lines)
	}
	return r.result()
}

// toUTF8 decodes UTF-16, with or without a byte-order mark, and drops the mark.
func toUTF8(data []byte) ([]byte, error) {
	fallback := unicode.UTF8
	if len(data) >= 2 && data[0] == 0 {
		fallback = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	} else if len(data) >= 2 && data[1] == 0 {
		fallback = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	}
	text, _, err := transform.Bytes(unicode.BOMOverride(fallback.NewDecoder()), data)
	if err != nil {
		return nil, fmt.Errorf("the GeoJSON is not text: %w", err)
	}
	return bytes.ReplaceAll(text, []byte{0x1e}, []byte{' '}), nil // The record separator of RFC 8142.
}

func explainJSON(text []byte, err error) error {
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return fmt.Errorf("this is not GeoJSON: %.80s cannot be a JSON %.40s; %s",
			cmp.Or(wrong.Field, "the whole"), wrong.Value, exportAgain)
	}
	syntax, ok := errors.AsType[*json.SyntaxError](err)
	if !ok {
		return fmt.Errorf("the GeoJSON stops short; %s", exportAgain)
	}
	// A stream decoder's offsets leave out what it skipped, so ask again.
	whole, ok := errors.AsType[*json.SyntaxError](json.Unmarshal(text, new(struct{})))
	if ok && whole.Error() == syntax.Error() {
		syntax = whole
	}
	at := min(max(int(syntax.Offset)-1, 0), len(text))
	line := 1 + bytes.Count(text[:at], []byte("\n"))
	if bytes.HasPrefix(text[at:], []byte("NaN")) || bytes.HasPrefix(text[at:], []byte("Inf")) {
		return fmt.Errorf("line %d has NaN or Infinity for a number, which a failed reprojection leaves; %s", line, exportAgain)
	}
	return fmt.Errorf("this is not GeoJSON: line %d: %w; %s", line, err, exportAgain)
}

// object is any GeoJSON object.
type object struct {
	Type        string          `json:"type"`
	CRS         json.RawMessage `json:"crs"`
	Features    []*object       `json:"features"`
	Geometry    *object         `json:"geometry"`
	Geometries  []*object       `json:"geometries"`
	Coordinates json.RawMessage `json:"coordinates"`
}

// reader gathers the polygons of a GeoJSON text.
type reader struct {
	builder
	lines int // Geometries that are points or lines.
}

// inDegrees finds the reference systems that are WGS 84 to within a few metres.
var inDegrees = regexp.MustCompile(`(?i)CRS:?84|\b(4326|4979|4258|4269)\b|^null$`)

func (r *reader) object(o *object) error {
	if o == nil {
		r.warn("a feature has no geometry and is ignored")
		return nil
	}
	if len(o.CRS) > 0 && !inDegrees.Match(o.CRS) {
		var crs struct{ Properties struct{ Name string } }
		_ = json.Unmarshal(o.CRS, &crs) // The name only adorns the message.
		return fmt.Errorf("the crs %.80q is not WGS 84 longitude and latitude, and may be projected metres; %s",
			crs.Properties.Name, exportAgain)
	}
	switch strings.ToLower(strings.TrimSpace(o.Type)) {
	case "featurecollection":
		return r.objects(o.Features)
	case "geometrycollection":
		return r.objects(o.Geometries)
	case "feature":
		return r.object(o.Geometry)
	case "polygon":
		return r.coordinates(append(append([]byte{'['}, o.Coordinates...), ']'))
	case "multipolygon":
		return r.coordinates(o.Coordinates)
	case "point", "multipoint", "linestring", "multilinestring":
		r.lines++
		return nil
	}
	return fmt.Errorf("this is not GeoJSON: the type is %.40q, not Polygon, MultiPolygon, Feature or a collection; %s",
		o.Type, exportAgain)
}

func (r *reader) objects(objects []*object) error {
	for _, o := range objects {
		if err := r.object(o); err != nil {
			return err
		}
	}
	return nil
}

// number is a coordinate. Unlike a float64, it does not take null for zero.
type number float64

func (n *number) UnmarshalJSON(text []byte) error {
	value, err := strconv.ParseFloat(string(text), 64)
	if err != nil {
		return fmt.Errorf("a coordinate is %.40q, not a number", text)
	}
	*n = number(value)
	return nil
}

// position is a longitude and a latitude, and perhaps a height, which is ignored.
type position point

func (p *position) UnmarshalJSON(text []byte) error {
	inner, isList := bytes.CutPrefix(text, []byte("["))
	lon, rest, found := bytes.Cut(bytes.TrimSuffix(inner, []byte("]")), []byte(","))
	if !isList || !found {
		return fmt.Errorf("%.40q is not a position, which is [longitude, latitude]", text)
	}
	lat, _, _ := bytes.Cut(rest, []byte(","))
	return cmp.Or(
		(*number)(&p.lon).UnmarshalJSON(bytes.TrimSpace(lon)),
		(*number)(&p.lat).UnmarshalJSON(bytes.TrimSpace(lat)))
}

// coordinates adds the polygons of a MultiPolygon.
func (r *reader) coordinates(text []byte) error {
	if bytes.Count(text, []byte("[")) > 3*MaxVertices { // Even closed triangles need only two brackets a vertex.
		return errTooManyVertices
	}
	var polygons [][][]position
	if err := json.Unmarshal(text, &polygons); err != nil {
		if _, wrong := errors.AsType[*json.UnmarshalTypeError](err); wrong || len(text) == 0 {
			err = errors.New("its coordinates are not a list of rings, each a list of positions")
		}
		return fmt.Errorf("polygon %d: %w", r.seen+1, err)
	}
	for _, polygon := range polygons {
		rings := make([][]point, len(polygon))
		for i, positions := range polygon {
			rings[i] = make([]point, len(positions))
			for j, p := range positions {
				rings[i][j] = point(p)
			}
		}
		if err := r.add(rings); err != nil {
			return err
		}
	}
	return nil
}
