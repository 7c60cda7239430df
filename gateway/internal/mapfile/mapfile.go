// Package mapfile owns the formats in which areas are published and drawn:
// GeoJSON, Esri JSON, KML, KMZ and CAP. It tells them by their content, and
// returns their rings and circles in degrees. What those enclose is the business
// of package area. It does no I/O, so no link or entity is ever followed.
package mapfile

import (
	"bytes"
	"encoding/base64"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// MaxCircles is how many circles one criteria may have, and so one file.
const MaxCircles = 1000

// The limits on the work that input can cause.
const (
	maxXMLBytes  = 32 << 20 // Once unpacked.
	maxParts     = 1_000_000
	maxTagBytes  = 256 << 10
	maxXMLDepth  = 100
	maxJSONDepth = 10_000    // As in package json.
	maxEntries   = 10_000    // Of a zip archive.
	maxPositions = 1_000_000 // Far above the limit on vertices, since repeats are among them.
)

// ExportAgain is the advice for a file whose coordinates cannot be read.
const ExportAgain = "export it again as GeoJSON in WGS 84 (EPSG:4326)"

// ErrTooManyVertices refuses an outline that is too detailed.
var ErrTooManyVertices = errors.New("there are more than 100,000 vertices, which is the limit; simplify the outline")

func tooDeep(limit int) error {
	return fmt.Errorf("the file nests deeper than the limit of %d levels", limit)
}

// File is the shapes of a file, of which there is at least one.
type File struct {
	Polygons []Polygon
	Circles  []Circle
	Warnings []string
}

// Point is a place in degrees. It has not been checked to lie on the globe.
type Point struct{ Lon, Lat float64 }

// Polygon is the rings that a file gives together.
type Polygon struct {
	Rings [][]Point
	// AnyOrder is set if the format does not put the outline before its holes.
	AnyOrder bool
}

// Circle has a radius above zero.
type Circle struct {
	Centre Point
	Meters float64
}

// Parser parses files under one set of limits, so that many small archives
// cannot cost more than one large one. The zero value is ready for use.
type Parser struct {
	xmlBytes uint64
	parts    int // XML elements and attributes, and JSON members and items that are decoded.
}

// Parse reads a file, or a base64 data URL of one.
func (p *Parser) Parse(data []byte) (File, error) {
	data, err := fromDataURL(data)
	if err != nil {
		return File{}, err
	}
	d := document{Parser: p}
	if err := d.read(data); err != nil {
		return File{}, err
	}
	return d.result()
}

func (p *Parser) spendXML(size uint64) error {
	if size > maxXMLBytes-p.xmlBytes {
		return fmt.Errorf("there is more XML than the limit of %d MiB, once unpacked; export only the shapes that you need",
			maxXMLBytes>>20)
	}
	p.xmlBytes += size
	return nil
}

func (p *Parser) spendParts(n int) error {
	if p.parts += n; p.parts > maxParts {
		return errors.New("there are more elements than the limit of 1,000,000; export only the shapes that you need")
	}
	return nil
}

// fromDataURL undoes the way in which a binary file travels in a string (RFC 2397).
func fromDataURL(data []byte) ([]byte, error) {
	if !bytes.HasPrefix(data, []byte("data:")) {
		return data, nil
	}
	_, encoded, found := bytes.Cut(data, []byte(";base64,"))
	if !found {
		return nil, errors.New("a data URL must be in base64, as in data:;base64,UEsDB")
	}
	decoded, err := base64.RawStdEncoding.AppendDecode(nil, bytes.TrimRight(encoded, "= \r\n"))
	if err != nil {
		return nil, fmt.Errorf("the data URL is damaged: %w", err)
	}
	return decoded, nil
}

// document is a file while it is read.
type document struct {
	*Parser
	File
	format    string // For messages.
	positions int
	notes     []note
}

func (d *document) read(data []byte) error {
	if bytes.HasPrefix(data, []byte("PK")) {
		return d.kmz(data)
	}
	if err := foreignBinary(data); err != nil {
		return err
	}
	text := fromUnicode(data)
	switch start := bytes.TrimLeft(text, " \t\r\n\x1e"); {
	case len(start) == 0:
		return errors.New("the file is empty, so it has no polygon")
	case start[0] == '<':
		if err := d.spendXML(uint64(len(text))); err != nil {
			return err
		}
		return d.xml(text)
	case start[0] == '{' || start[0] == '[':
		return d.json(text)
	default:
		return foreignText(start)
	}
}

func (d *document) addPolygon(polygon Polygon) error {
	for _, ring := range polygon.Rings {
		d.positions += len(ring)
	}
	if d.positions > maxPositions {
		return ErrTooManyVertices
	}
	d.Polygons = append(d.Polygons, polygon)
	return nil
}

// inPolygon says that an error is in the polygon that would be added next.
func (d *document) inPolygon(err error) error {
	return fmt.Errorf("polygon %d: %w", len(d.Polygons)+1, err)
}

func (d *document) addCircle(circle Circle) error {
	if len(d.Circles) == MaxCircles {
		return fmt.Errorf("there are more circles than the limit of %d", MaxCircles)
	}
	d.Circles = append(d.Circles, circle)
	return nil
}

// oddity is a kind of thing that a file's author may not expect to be read as it is.
type oddity string

const (
	noArea     oddity = "points and lines enclose nothing and are ignored"
	noGeometry oddity = "features that have no geometry are ignored"
	truncated  oddity = "the file is incomplete: the server sent only one page of the features; " +
		"ask for fewer, or fetch the other pages too"
)

// note is all the cases of one oddity, so that many cannot crowd out another.
type note struct {
	oddity
	count   int
	example string
}

// note records an oddity, and the name of the thing that has it, if any.
func (d *document) note(kind oddity, name string) {
	i := slices.IndexFunc(d.notes, func(n note) bool { return n.oddity == kind })
	if i < 0 {
		i, d.notes = len(d.notes), append(d.notes, note{oddity: kind, example: name})
	}
	d.notes[i].count++
}

func (n note) String() string {
	switch {
	case n.example != "" && n.count > 1:
		return fmt.Sprintf("%s (%.60q and %d more)", n.oddity, n.example, n.count-1)
	case n.example != "":
		return fmt.Sprintf("%s (%.60q)", n.oddity, n.example)
	case n.count > 1 || n.oddity == noArea:
		return fmt.Sprintf("%s (%d)", n.oddity, n.count)
	}
	return string(n.oddity)
}

func (d *document) result() (File, error) {
	for _, n := range d.notes {
		d.Warnings = append(d.Warnings, n.String())
	}
	switch {
	case len(d.Polygons)+len(d.Circles) > 0:
		return d.File, nil
	case len(d.notes) == 0:
		return File{}, fmt.Errorf("the %s has no polygon; check that the layer or selection was not empty", d.format)
	case len(d.notes) == 1 && d.notes[0].oddity == noArea:
		return File{}, fmt.Errorf("the %s has only points or lines, which enclose nothing; "+
			"draw a polygon, buffer them, or use a circle", d.format)
	}
	return File{}, fmt.Errorf("the %s has no polygon or circle: %s", d.format, strings.Join(d.Warnings, "; "))
}
