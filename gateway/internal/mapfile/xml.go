package mapfile

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"iter"
	"math"
	"regexp"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/htmlindex"
)

// xml reads KML or CAP, also inside a feed or an envelope.
func (d *document) xml(text []byte) error {
	top, err := d.decodeXML(text)
	if err != nil {
		return err
	}
	switch {
	case !isKML(top.children[0]) && top.contains(isCAP):
		d.format = "CAP"
		return d.cap(top)
	case top.contains(isKML):
		d.format = "KML"
		return d.kml(top, placemark{}, func(string) bool { return false })
	}
	return foreignXML(top.children[0])
}

// element is an XML element without its attributes, which neither format needs.
type element struct {
	name     xml.Name
	line     int
	content  []byte // The text that is not in a child.
	children []*element
}

func (e *element) text() string { return strings.TrimSpace(string(e.content)) }

// each yields the elements that a path of local names leads to.
func (e *element) each(path ...string) iter.Seq[*element] {
	return func(yield func(*element) bool) { e.follow(path, yield) }
}

func (e *element) follow(path []string, yield func(*element) bool) bool {
	if len(path) == 0 {
		return yield(e)
	}
	for _, child := range e.children {
		if child.name.Local == path[0] && !child.follow(path[1:], yield) {
			return false
		}
	}
	return true
}

// textAt returns the text of the first element that a path leads to.
func (e *element) textAt(path ...string) string {
	for found := range e.each(path...) {
		return found.text()
	}
	return ""
}

// contains reports whether is holds for e, or for an element under it.
func (e *element) contains(is func(*element) bool) bool {
	for _, child := range e.children {
		if child.contains(is) {
			return true
		}
	}
	return is(e)
}

// uses reports whether any version of a namespace is used in e.
func (e *element) uses(namespace string) bool {
	return e.contains(func(e *element) bool { return strings.HasPrefix(e.name.Space, namespace) })
}

var (
	declaration = regexp.MustCompile(`^\s*<\?xml\s[^>]*>`)
	declared    = regexp.MustCompile(`encoding\s*=\s*["']([^"']+)`)
	webPage     = regexp.MustCompile(`(?i)^\s*<(!doctype\s+)?html\b`)
)

// cleanXML returns text as UTF-8, without the characters that XML forbids and
// without its declaration, which is often wrong once a file has been saved again.
func cleanXML(text []byte) []byte {
	head := declaration.Find(text[:min(len(text), 1024)])
	body := text[len(head):]
	const escape = 0x1b // ISO-2022-JP has it, and is otherwise valid UTF-8.
	if name := declared.FindSubmatch(head); name != nil && (!utf8.Valid(body) || bytes.IndexByte(body, escape) >= 0) {
		// A name that leaves "<" unreadable, such as UTF-16, cannot be the true one.
		if from, err := htmlindex.Get(string(name[1])); err == nil && string(decode(from, []byte("<a"))) == "<a" {
			body = decode(from, body)
		}
	}
	lines := bytes.Repeat([]byte("\n"), bytes.Count(head, []byte("\n")))
	return append(lines, bytes.Map(func(r rune) rune { // Map puts U+FFFD for what is not UTF-8.
		if r < ' ' && r != '\n' || r == 0xfffe || r == 0xffff {
			return ' '
		}
		return r
	}, body)...)
}

// decodeXML returns an element without a name, whose children are the roots of text.
func (p *Parser) decodeXML(text []byte) (*element, error) {
	text = cleanXML(text)
	if webPage.Match(text[:min(len(text), 1024)]) {
		return nil, errWebPage
	}
	input := tagLimiter{Reader: bytes.NewReader(text)}
	decoder := xml.NewDecoder(&input)
	decoder.Strict = false // Names and descriptions often have a bare & or <br>.
	open := []*element{new(element)}
	for {
		input.expect(text[decoder.InputOffset():])
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) && len(open[0].children) > 0 {
			return open[0], nil
		} else if err != nil {
			return nil, explainXML(err)
		}
		switch parent := open[len(open)-1]; token := token.(type) {
		case xml.StartElement:
			if len(open) > maxXMLDepth {
				return nil, tooDeep(maxXMLDepth)
			}
			if err := p.spendParts(1 + len(token.Attr)); err != nil {
				return nil, err
			}
			e := &element{name: token.Name}
			e.line, _ = decoder.InputPos()
			parent.children, open = append(parent.children, e), append(open, e)
		case xml.EndElement:
			open = open[:len(open)-1]
		case xml.CharData:
			if len(parent.content) > 0 || len(bytes.TrimSpace(token)) > 0 {
				parent.content = append(parent.content, token...)
			}
		case xml.Directive:
			// Left unresolved, an entity could hide a part of the area.
			if bytes.Contains(token, []byte("ENTITY")) {
				return nil, errors.New("the XML declares entities, which are never resolved; save it without its DOCTYPE")
			}
		}
	}
}

// tagLimiter stops a decoder in a huge tag, whose attributes it would all gather first.
type tagLimiter struct {
	*bytes.Reader
	left int
}

var errLongTag = fmt.Errorf("an XML tag is longer than the limit of %d KiB", maxTagBytes>>10)

// expect sets the limit for the token that rest starts with.
func (l *tagLimiter) expect(rest []byte) {
	l.left = math.MaxInt
	if bytes.HasPrefix(rest, []byte("<")) && !bytes.HasPrefix(rest, []byte("<!")) {
		l.left = maxTagBytes
	}
}

func (l *tagLimiter) ReadByte() (byte, error) {
	if l.left--; l.left < 0 {
		return 0, errLongTag
	}
	return l.Reader.ReadByte()
}

func explainXML(err error) error {
	syntax, ok := errors.AsType[*xml.SyntaxError](err)
	switch {
	case errors.Is(err, errLongTag):
		return err
	case errors.Is(err, io.EOF), ok && strings.HasPrefix(syntax.Msg, "unexpected EOF"):
		return errors.New("the XML stops short; download or export it again")
	case ok:
		return fmt.Errorf("the XML is damaged: line %d: %.100q", syntax.Line, syntax.Msg)
	}
	return fmt.Errorf("the XML is damaged: %.100q", err.Error())
}
