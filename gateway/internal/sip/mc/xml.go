package mc

import (
	"bytes"
	"encoding/xml"
	"errors"
	"io"
	"strings"

	"github.com/beevik/etree"
	"golang.org/x/text/encoding/htmlindex"

	"mcgw.example/mcgw/api/bom"
	"mcgw.example/mcgw/gateway/internal/sip/message"
)

const (
	maxDepth = 32
	// maxElements bounds what a body takes up once it is parsed. A list of the largest size fits.
	maxElements = 400_000
)

// errProtected refuses XML that is encrypted, as it is between servers by default (TS 24.379 6.6).
func errProtected() error {
	return message.Refuse(message.Forbidden,
		"the gateway cannot read protected XML; set allow-signalling-protection to false for it in the server's service configuration")
}

// parseXML returns the root of a body, whatever its prefixes and its encoding. An
// error gives the line, and never the text, which may be a position.
func parseXML(name string, content []byte, charset string) (*etree.Element, error) {
	text, err := toUTF8(content, charset)
	if err != nil {
		return nil, message.Refuse(message.UnsupportedMediaType, "the %s body has an encoding that the gateway does not know", name)
	}
	if bytes.Count(text, []byte("<")) > maxElements {
		return nil, message.Refuse(message.MessageTooLarge, "the %s body has more than %d tags", name, maxElements)
	}
	doc := etree.NewDocument()
	doc.ReadSettings = etree.ReadSettings{
		MaxDepth: maxDepth, CharsetReader: func(_ string, r io.Reader) (io.Reader, error) { return r, nil },
	}
	err = doc.ReadFromBytes(bytes.TrimRight(text, "\x00"))
	if syntax, is := errors.AsType[*xml.SyntaxError](err); is {
		return nil, message.Refuse(message.BadRequest, "the %s body is not well-formed XML at line %d", name, syntax.Line)
	} else if err != nil || len(doc.ChildElements()) != 1 {
		return nil, message.Refuse(message.BadRequest, "the %s body is not one well-formed XML document of at most %d levels", name, maxDepth)
	}
	if protected(doc.Root()) {
		return nil, errProtected()
	}
	return doc.Root(), nil
}

// toUTF8 goes by a byte-order mark, else the part's charset, else the declaration (RFC 7303 3.2).
func toUTF8(content []byte, charset string) ([]byte, error) {
	if text, err := bom.Decode(content); err != nil || len(text) != len(content) || len(content) > 0 && content[0] >= 0xfe {
		return text, err
	}
	switch declaration, _, _ := bytes.Cut(content[:min(len(content), 200)], []byte("?>")); {
	case bytes.HasPrefix(content, []byte("<\x00")):
		charset = "utf-16le"
	case bytes.HasPrefix(content, []byte("\x00<")):
		charset = "utf-16be"
	case charset == "" && bytes.HasPrefix(bytes.TrimSpace(declaration), []byte("<?xml")):
		_, declared, _ := strings.Cut(string(declaration), "encoding")
		if words := strings.FieldsFunc(declared, func(r rune) bool { return strings.ContainsRune("=\"' \t\r\n", r) }); len(words) > 0 {
			charset = words[0]
		}
	}
	// What starts with plain ASCII is not UTF-16, whatever a serialiser has declared.
	if charset == "" || strings.EqualFold(charset, "utf-8") || strings.EqualFold(charset, "utf-16") {
		return content, nil
	}
	encoding, err := htmlindex.Get(charset)
	if err != nil {
		return nil, err
	}
	return encoding.NewDecoder().Bytes(content)
}

func protected(e *etree.Element) bool {
	if e.Tag == "EncryptedData" || strings.EqualFold(e.SelectAttrValue("type", ""), "Encrypted") ||
		strings.Contains(e.SelectAttrValue("uri", ""), ";key-id=") {
		return true
	}
	for child := range e.ChildElementsSeq() {
		if protected(child) {
			return true
		}
	}
	return false
}

// find returns the element that a path of local names leads to, or nil.
func find(e *etree.Element, path ...string) *etree.Element {
	for _, name := range path {
		if e == nil {
			break
		}
		e = e.SelectElement(name)
	}
	return e
}

// textOf returns an element's text, which may be wrapped in an element that gives its type.
func textOf(e *etree.Element) string {
	if e == nil {
		return ""
	}
	var text strings.Builder
	for _, child := range e.Child {
		switch child := child.(type) {
		case *etree.Element:
			return textOf(child)
		case *etree.CharData:
			text.WriteString(child.Data)
		}
	}
	return text.String()
}

func wordOf(e *etree.Element) string { return strings.TrimSpace(textOf(e)) }

// create returns a new element with the prefix that its parent has.
func create(parent *etree.Element, name string) *etree.Element {
	e := parent.CreateElement(name)
	e.Space = parent.Space
	return e
}

func newRoot(name, namespace string) *etree.Element {
	root := etree.NewElement(name)
	root.CreateAttr("xmlns", namespace)
	return root
}

// document writes a root as UTF-8.
func document(root *etree.Element) []byte {
	out := bytes.NewBufferString(`<?xml version="1.0" encoding="UTF-8"?>` + "\r\n")
	root.WriteTo(out, &etree.WriteSettings{CanonicalText: true, CanonicalAttrVal: true})
	return out.Bytes()
}

func truth(word string) bool { return word == "1" || strings.EqualFold(word, "true") }
