// Package area owns geometry: it reads areas as they are published and drawn,
// brings polygons into canonical form, and says whether a point is in or near a shape.
//
// A canonical polygon can be tested with a planar even-odd ray cast in
// longitude and latitude. Its longitudes lie within -180..180, no edge spans
// more than 180 degrees, and no vertex repeats the one before it or closes
// its ring. What crosses the antimeridian is cut there, and what encloses a
// pole is closed along that pole.
package area

import (
	"fmt"
	"math"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/gateway/internal/mapfile"
)

// Reader reads files of GeoJSON, Esri JSON, KML, KMZ or CAP, which it tells by
// their content. Its limits on XML and zip archives hold for all the files that
// it reads together, so use one for each criteria. The zero value is ready for use.
type Reader struct{ parser mapfile.Parser }

// Areas returns the canonical polygons and the circles of a file, or of a base64
// data URL of one, and warnings about whatever in it may not mean what its author thinks.
func (r *Reader) Areas(data []byte) (areas []*adhocv1.Area, warnings []string, err error) {
	b, circles, err := r.read(data)
	if err != nil {
		return nil, nil, err
	}
	if len(circles) == 0 || len(b.polygons) > 0 {
		if _, _, err := b.result(); err != nil {
			return nil, nil, err
		}
	}
	for _, polygon := range b.polygons {
		areas = append(areas, &adhocv1.Area{Shape: &adhocv1.Area_Polygon{Polygon: polygon}})
	}
	for _, c := range circles {
		circle := &adhocv1.Circle{Latitude: &c.Centre.Lat, Longitude: &c.Centre.Lon, RadiusMeters: c.Meters}
		areas = append(areas, &adhocv1.Area{Shape: &adhocv1.Area_Circle{Circle: circle}})
	}
	return areas, b.warnings, nil
}

// Read is [Reader.Areas] for a caller that takes only polygons. It draws one round each circle.
func Read(data []byte) (polygons []*adhocv1.Polygon, warnings []string, err error) {
	b, circles, err := new(Reader).read(data)
	if err != nil {
		return nil, nil, err
	}
	for i, c := range circles {
		if c.Meters > 5e6 { // Near a hemisphere, a ring no longer says which side is meant.
			return nil, nil, fmt.Errorf("circle %d: a radius over 5,000 km cannot be drawn as a polygon", i+1)
		}
		if err := b.add([][]point{ringRound(pointOf(c.Centre), c.Meters)}); err != nil {
			return nil, nil, err
		}
	}
	return b.result()
}

func (r *Reader) read(data []byte) (*builder, []mapfile.Circle, error) {
	file, err := r.parser.Parse(data)
	if err != nil {
		return nil, nil, err
	}
	b := &builder{warnings: file.Warnings} // First, as they say what is missing.
	for _, polygon := range file.Polygons {
		rings := make([][]point, len(polygon.Rings))
		for i, ring := range polygon.Rings {
			rings[i] = make([]point, len(ring))
			for j, p := range ring {
				rings[i][j] = pointOf(p)
			}
		}
		if err := b.addNested(rings, polygon.AnyOrder); err != nil {
			return nil, nil, err
		}
	}
	for i, c := range file.Circles {
		if err := pointOf(c.Centre).check(); err != nil {
			return nil, nil, fmt.Errorf("circle %d: %w", i+1, err)
		}
		if c.Meters > math.Pi*earthRadius {
			return nil, nil, fmt.Errorf("circle %d: a radius of %.10g km reaches round the globe; check its unit", i+1, c.Meters/1000)
		}
		file.Circles[i].Centre.Lon = wrap(c.Centre.Lon)
	}
	return b, file.Circles, nil
}

func pointOf(p mapfile.Point) point { return point{p.Lon, p.Lat} }
