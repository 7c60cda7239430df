// Package criteria owns what criteria mean: which are valid, their normal
// form, how policy narrows them, and whether a user fits them. It holds no
// state and changes none of its inputs. Which systems are asked is not its business.
package criteria

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"google.golang.org/protobuf/types/known/structpb"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/gateway/area"
	"mcgw.example/mcgw/gateway/internal/mapfile"
)

// The limits. With area.MaxVertices, they keep normal criteria under 3 MiB.
const (
	maxCircles  = mapfile.MaxCircles
	maxKeys     = 64
	maxValues   = 2000 // Of all keys together.
	maxPatterns = 1000
	maxNames    = 100 // Of labels, and of systems.
	maxText     = 255 // Bytes.
	maxWarnings = 40

	halfway = 20_037_508 // Metres to the far side of the globe.
)

// Normalize checks criteria and returns their normal form, in which areas are
// circles and canonical polygons, IDs and patterns are canonical, and no list
// of names has repeats. The warnings are about oddities in the areas.
func Normalize(c *adhocv1.Criteria) (normal *adhocv1.Criteria, warnings []string, err error) {
	if len(c.ProtoReflect().GetUnknown()) > 0 { // Dropping a term would widen the group.
		return nil, nil, refusal.New(refusal.Invalid, "the criteria have a term that this gateway does not know")
	}
	switch {
	case strings.TrimSpace(c.GetText()) != "":
		normal, err = normalNotation(c)
	case hasTerms(c):
		normal, warnings, err = normalize(c)
	default:
		return nil, nil, refusal.New(refusal.CannotDetermineParticipants,
			"the criteria are empty; give areas, attributes, functional_aliases or labels")
	}
	if err != nil {
		return nil, nil, refusal.New(refusal.Invalid, "criteria.%v", err)
	}
	return normal, warnings, nil
}

// normalize returns errors that start with the path of the field.
func normalize(c *adhocv1.Criteria) (n *adhocv1.Criteria, warnings []string, err error) {
	n = new(adhocv1.Criteria)
	if n.Attributes, err = normalAttributes(c.GetAttributes()); err != nil {
		return nil, nil, err
	}
	n.FunctionalAliases, err = normalList("functional_aliases", c.GetFunctionalAliases(), maxPatterns, normalPattern)
	if err != nil {
		return nil, nil, err
	}
	if n.Labels, err = normalList("labels", c.GetLabels(), maxNames, normalText); err != nil {
		return nil, nil, err
	}
	if n.Systems, err = normalList("systems", c.GetSystems(), maxNames, mcid.ParseSystem); err != nil {
		return nil, nil, err
	}
	n.Areas, warnings, err = normalAreas(c.GetAreas())
	return n, warnings, err
}

func normalList[T ~string](path string, list []string, most int, parse func(string) (T, error)) ([]string, error) {
	if len(list) > most {
		return nil, fmt.Errorf("%s: there are %d, and the limit is %d", path, len(list), most)
	}
	var normal []string
	seen := make(map[T]bool, len(list))
	for i, given := range list {
		item, err := parse(given)
		if err != nil {
			return nil, fmt.Errorf("%s[%d]: %w", path, i, err)
		}
		if !seen[item] {
			normal, seen[item] = append(normal, string(item)), true
		}
	}
	return normal, nil
}

// CheckText says why s cannot be an attribute's key or value, or a label's name.
func CheckText(s string) error {
	switch {
	case strings.TrimSpace(s) == "":
		return errors.New("it is empty")
	case len(s) > maxText:
		return fmt.Errorf("%.40q... is longer than the limit of %d bytes", s, maxText)
	case !utf8.ValidString(s):
		return fmt.Errorf("%.80q is not UTF-8", s)
	case strings.ContainsFunc(s, unicode.IsControl):
		return fmt.Errorf("%.80q contains a line break or another control character", s)
	}
	return nil
}

// normalText leaves the Unicode form as it is, for a system that compares exactly.
func normalText(s string) (string, error) { return trimInvisible(s), CheckText(s) }

func normalAttributes(attributes []*adhocv1.Attribute) ([]*adhocv1.Attribute, error) {
	if len(attributes) > maxKeys {
		return nil, fmt.Errorf("attributes: there are %d keys, and the limit is %d", len(attributes), maxKeys)
	}
	var normal []*adhocv1.Attribute
	total := 0
	for i, a := range attributes {
		path := fmt.Sprintf("attributes[%d]", i)
		key, err := normalText(a.GetKey())
		if err != nil {
			return nil, fmt.Errorf("%s.key: %w", path, err)
		}
		switch total += len(a.GetValues()); {
		case indexOfKey(normal, key) >= 0:
			return nil, fmt.Errorf("%s.key: %q is given twice; list all its values in one entry", path, a.GetKey())
		case len(a.GetValues()) == 0:
			return nil, fmt.Errorf("%s.values: %q has none, so nobody could match", path, a.GetKey())
		case total > maxValues:
			return nil, fmt.Errorf("attributes: there are more values than the limit of %d", maxValues)
		}
		values, err := normalList(path+".values", a.GetValues(), maxValues, normalText)
		if err != nil {
			return nil, err
		}
		normal = append(normal, &adhocv1.Attribute{Key: key, Values: values})
	}
	return normal, nil
}

func indexOfKey(attributes []*adhocv1.Attribute, key string) int {
	return slices.IndexFunc(attributes, func(a *adhocv1.Attribute) bool { return a.GetKey() == key })
}

func normalAreas(areas []*adhocv1.Area) (normal []*adhocv1.Area, warnings []string, err error) {
	var files area.Reader
	var polygons []*adhocv1.Polygon
	coordinates := 0
	for i, a := range areas {
		shapes, odd, err := normalArea(a, &files)
		if err != nil {
			return nil, nil, fmt.Errorf("areas[%d]: %w", i, err)
		}
		for _, warning := range odd {
			if len(warnings) < maxWarnings {
				warnings = append(warnings, fmt.Sprintf("areas[%d]: %s", i, warning))
			} else {
				warnings[maxWarnings-1] = "further warnings are left out"
			}
		}
		normal = append(normal, shapes...)
		for _, shape := range shapes {
			if polygon := shape.GetPolygon(); polygon != nil {
				polygons = append(polygons, polygon)
				for _, ring := range polygon.GetRings() {
					coordinates += len(ring.GetCoordinates())
				}
			}
		}
		if len(normal)-len(polygons) > maxCircles {
			return nil, nil, fmt.Errorf("areas: there are more circles than the limit of %d", maxCircles)
		}
		if coordinates/2 > 2*area.MaxVertices {
			break // The count below is sure to refuse them.
		}
	}
	if err := area.CheckVertices(polygons); err != nil {
		return nil, nil, fmt.Errorf("areas: %w", err)
	}
	return normal, warnings, nil
}

// normalArea returns the circles and canonical polygons of one area.
func normalArea(a *adhocv1.Area, files *area.Reader) (shapes []*adhocv1.Area, warnings []string, err error) {
	switch shape := a.GetShape().(type) {
	case *adhocv1.Area_Circle:
		c := shape.Circle
		return []*adhocv1.Area{circleArea(c.GetLatitude(), c.GetLongitude(), c.GetRadiusMeters())}, nil, checkCircle(c)
	case *adhocv1.Area_Geojson:
		if text, ok := shape.Geojson.GetKind().(*structpb.Value_StringValue); ok {
			return files.Areas([]byte(text.StringValue))
		}
		// AsInterface makes a string of NaN, which then does harm only as a coordinate.
		text, err := json.Marshal(shape.Geojson.AsInterface())
		if err != nil {
			return nil, nil, fmt.Errorf("this is not GeoJSON: %w", err)
		}
		return files.Areas(text)
	case *adhocv1.Area_Polygon:
		polygons, warnings, err := area.Canonical([]*adhocv1.Polygon{shape.Polygon})
		for _, polygon := range polygons {
			shapes = append(shapes, &adhocv1.Area{Shape: &adhocv1.Area_Polygon{Polygon: polygon}})
		}
		return shapes, warnings, err
	}
	return nil, nil, errors.New("it has no shape; give a circle, geojson or a polygon")
}

func circleArea(lat, lon, radius float64) *adhocv1.Area {
	circle := &adhocv1.Circle{Latitude: &lat, Longitude: &lon, RadiusMeters: radius}
	return &adhocv1.Area{Shape: &adhocv1.Area_Circle{Circle: circle}}
}

func checkCircle(c *adhocv1.Circle) error {
	if c == nil {
		return errors.New("the circle is empty")
	}
	if err := CheckPoint(c.Latitude, c.Longitude); err != nil {
		return err
	}
	if r := c.GetRadiusMeters(); r <= 0 || r > halfway || math.IsNaN(r) {
		return fmt.Errorf("radius_meters is %g; it must be above 0 and at most %d", r, halfway)
	}
	return nil
}

// CheckPoint says why a latitude and a longitude are no place on the globe.
func CheckPoint(lat, lon *float64) error {
	switch {
	case lat == nil:
		return errors.New("the latitude is missing")
	case lon == nil:
		return errors.New("the longitude is missing")
	case math.Abs(*lat) <= 90 && math.Abs(*lon) <= 180:
		return nil
	case math.IsNaN(*lat) || math.IsNaN(*lon):
		return errors.New("the latitude or the longitude is NaN")
	case math.Abs(*lat) > 360 || math.Abs(*lon) > 360:
		return fmt.Errorf("latitude %.10g, longitude %.10g is not in degrees, and may be projected metres", *lat, *lon)
	case math.Abs(*lat) > 90:
		return fmt.Errorf("latitude %g is not within -90..90; latitude and longitude may be swapped", *lat)
	}
	return fmt.Errorf("longitude %g is not within -180..180", *lon)
}
