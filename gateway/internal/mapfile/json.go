package mapfile

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/simplifiedchinese"
)

// json reads GeoJSON or Esri JSON: one object, or a list or a sequence of them.
func (d *document) json(text []byte) error {
	d.format = "GeoJSON"
	objects, err := d.decodeJSON(text)
	if err != nil && !utf8.Valid(text) {
		objects, err = d.decodeLegacyJSON(text, err)
	}
	if err != nil {
		return err
	}
	for _, o := range objects {
		switch err = foreignJSON(o); {
		case err != nil:
		case isEsri(o):
			d.format = "Esri JSON"
			err = d.esri(o, degrees)
		default:
			err = d.geoJSON(o, radius{})
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// decodeLegacyJSON tries the code pages in which the second byte of a character
// may be a backslash. Names are of no account, so GBK also stands in for Big5.
func (p *Parser) decodeLegacyJSON(text []byte, first error) ([]*object, error) {
	if _, syntax := errors.AsType[syntaxError](first); !syntax {
		return nil, first
	}
	for _, codePage := range []encoding.Encoding{japanese.ShiftJIS, simplifiedchinese.GBK} {
		if objects, err := p.decodeJSON(decode(codePage, text)); err == nil {
			return objects, nil
		}
	}
	return nil, fmt.Errorf("the encoding of line %d is not UTF-8, which may be why %w", lineAt(text, firstInvalid(text)), first)
}

// object is a JSON object. It is not decoded into a struct, because that would
// take a foreign member "Type" for "type". A nil object is null.
type object struct{ members []member }

// member has objects if its name is one of nesting, and otherwise a raw value.
type member struct {
	name    string
	objects []*object
	raw     json.RawMessage
	line    int // Where raw starts.
}

// nesting is the names under which either format has more objects.
var nesting = []string{
	"featureCollection", "layers", "featureSet", "results", "features", "feature", "geometries", "geometry",
}

func holdsShapes(name string) bool {
	return name == "coordinates" || name == "rings" || slices.Contains(nesting, name)
}

// find returns the member of that name or, failing that, of that name in another case.
func (o *object) find(name string) (found member) {
	if o == nil {
		return found
	}
	for _, m := range o.members {
		if m.name == name || found.name != name && strings.EqualFold(m.name, name) {
			found = m
		}
	}
	return found
}

func (o *object) has(name string) bool { return o.find(name).name != "" }

// text returns a member's string, or else its JSON.
func (o *object) text(name string) string {
	raw := o.find(name).raw
	var s string
	if json.Unmarshal(raw, &s) != nil {
		return string(raw)
	}
	return strings.TrimSpace(s)
}

// open returns the members of a raw value, if it is an object.
func (m member) open() *object {
	var values map[string]json.RawMessage
	if json.Unmarshal(m.raw, &values) != nil || values == nil {
		return nil
	}
	o := new(object)
	for name, raw := range values {
		o.members = append(o.members, member{name: name, raw: raw})
	}
	slices.SortFunc(o.members, func(a, b member) int { return strings.Compare(a.name, b.name) })
	return o
}

// jsonDecoder goes once through a text, however deeply its objects nest.
type jsonDecoder struct {
	*Parser
	*json.Decoder
	text       []byte
	line, upTo int // The line at the offset upTo.
}

func (p *Parser) decodeJSON(text []byte) (all []*object, err error) {
	text = mendJSON(text)
	d := jsonDecoder{Parser: p, Decoder: json.NewDecoder(bytes.NewReader(text)), text: text, line: 1}
	d.UseNumber()
	for end := len(bytes.TrimRight(text, " \t\r\n")); int(d.InputOffset()) < end; {
		start := int(d.InputOffset())
		all, err = d.objects(all, 0)
		if _, syntax := errors.AsType[*json.SyntaxError](err); syntax || errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
			return nil, explainJSON(text, start)
		} else if err != nil {
			return nil, err
		}
	}
	return all, nil
}

// objects appends the next value, or the items of a list. A value that is
// neither an object nor null becomes an object without members.
func (d *jsonDecoder) objects(list []*object, depth int) ([]*object, error) {
	if depth >= maxJSONDepth { // The decoder would refuse it next, as a syntax error.
		return nil, tooDeep(maxJSONDepth)
	}
	token, err := d.Token()
	if err := cmp.Or(err, d.spendParts(1)); err != nil {
		return nil, err
	}
	switch token {
	case nil:
		return append(list, nil), nil
	case json.Delim('['):
		for d.More() {
			if list, err = d.objects(list, depth+1); err != nil {
				return nil, err
			}
		}
	case json.Delim('{'):
		o := new(object)
		for d.More() {
			m, err := d.member(depth)
			if err != nil {
				return nil, err
			}
			if holdsShapes(m.name) && o.find(m.name).name == m.name {
				line := lineAt(d.text, int(d.InputOffset())-1)
				return nil, fmt.Errorf("line %d ends a second %q of one object, which would hide the first; join the two, or give each in a file of its own", line, m.name)
			}
			o.members = append(o.members, m)
		}
		list = append(list, o)
	default:
		return append(list, new(object)), nil
	}
	_, err = d.Token() // The closing bracket.
	return list, err
}

func (d *jsonDecoder) member(depth int) (m member, err error) {
	token, err := d.Token()
	if err := cmp.Or(err, d.spendParts(1)); err != nil {
		return m, err
	}
	m.name, _ = token.(string)
	if slices.ContainsFunc(nesting, func(name string) bool { return strings.EqualFold(name, m.name) }) {
		m.objects, err = d.objects(nil, depth+1)
		return m, err
	}
	if err := d.Decode(&m.raw); err != nil {
		return m, err
	}
	start := int(d.InputOffset()) - len(m.raw)
	d.line += bytes.Count(d.text[d.upTo:start], []byte("\n"))
	m.line, d.upTo = d.line, start
	return m, nil
}

// notFinite is what Python, R and C write for a number that JSON does not have.
var notFinite = []string{"NaN", "nan", "-nan", "Infinity", "-Infinity", "Inf", "-Inf", "inf", "-inf"}

// mendJSON puts quotes round each of notFinite, so that it does harm only as a
// coordinate, and takes out the record separators of RFC 8142.
func mendJSON(text []byte) []byte {
	mended := make([]byte, 0, len(text))
	for i, inString := 0, false; i < len(text); i++ {
		switch c := text[i]; {
		case c >= '0' && c <= '9': // Most of a file.
		case c == '\\' && i+1 < len(text):
			mended = append(mended, c)
			i++
		case c == '"':
			inString = !inString
		case c == 0x1e:
			mended = append(mended, ' ')
			continue
		case !inString && (c == '-' || c >= 'I'):
			found := slices.IndexFunc(notFinite, func(word string) bool { return bytes.HasPrefix(text[i:], []byte(word)) })
			if found >= 0 {
				mended = strconv.AppendQuote(mended, notFinite[found])
				i += len(notFinite[found]) - 1
				continue
			}
		}
		mended = append(mended, text[i])
	}
	return mended
}

// syntaxError is a text that is not JSON.
type syntaxError struct{ error }

// explainJSON says what is wrong with the value at start. A decoder that has
// given out tokens no longer knows its place, so a new one is asked.
func explainJSON(text []byte, start int) error {
	err := json.NewDecoder(bytes.NewReader(text[start:])).Decode(new(json.RawMessage))
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		line := lineAt(text, start+int(syntax.Offset)-1)
		return syntaxError{fmt.Errorf("this is not GeoJSON: line %d: %w; %s", line, err, ExportAgain)}
	}
	return syntaxError{errors.New("the JSON stops short; download or export it again")}
}

// coordinates decodes a member into positions, nested as deeply as T says.
func coordinates[T any](m member) (value T, err error) {
	if m.raw == nil {
		return value, nil
	}
	if bytes.Count(m.raw, []byte("[")) > maxPositions {
		return value, ErrTooManyVertices
	}
	err = json.Unmarshal(m.raw, &value)
	if bad, ok := errors.AsType[notFiniteError](err); ok {
		line := m.line - 1 + lineAt(m.raw, bytes.Index(m.raw, bad))
		return value, fmt.Errorf("line %d has %w, which a failed reprojection leaves; %s", line, err, ExportAgain)
	}
	if _, wrong := errors.AsType[*json.UnmarshalTypeError](err); wrong {
		return value, errors.New("its coordinates are not a list of rings, each a list of positions")
	}
	return value, err
}

// notFiniteError is the text of a position that has one of notFinite.
type notFiniteError []byte

func (notFiniteError) Error() string { return "NaN or Infinity for a number" }

// UnmarshalJSON reads a longitude and a latitude, and ignores any height.
// Unlike a float64, it does not take null for zero.
func (p *Point) UnmarshalJSON(text []byte) error {
	inner, isList := bytes.CutPrefix(text, []byte("["))
	lon, rest, found := bytes.Cut(bytes.TrimSuffix(inner, []byte("]")), []byte(","))
	if !isList || !found || bytes.Contains(lon, []byte("[")) {
		return fmt.Errorf("%.40q is not a position, which is [longitude, latitude]", text)
	}
	lat, _, _ := bytes.Cut(rest, []byte(","))
	parse := func(digits []byte, value *float64) (err error) {
		digits = bytes.TrimSpace(digits)
		if *value, err = strconv.ParseFloat(string(digits), 64); err == nil {
			return nil
		} else if slices.Contains(notFinite, string(bytes.Trim(digits, `"`))) {
			return notFiniteError(text)
		}
		return fmt.Errorf("a coordinate is %.40q, not a number", digits)
	}
	return cmp.Or(parse(lon, &p.Lon), parse(lat, &p.Lat))
}
