package message

import (
	"iter"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"
)

// Header is one header field, under its long name and on one line.
type Header struct {
	Name  string `cbor:"1,keyasint"`
	Value string `cbor:"2,keyasint"`
}

// Headers are header fields in their order. Names match in any letter case.
type Headers []Header

// Get returns the value of the first field with a name, or "".
func (hs Headers) Get(name string) string {
	for _, h := range hs {
		if strings.EqualFold(h.Name, name) {
			return h.Value
		}
	}
	return ""
}

// List returns the values between commas of all fields with a name.
func (hs Headers) List(name string) (values []string) {
	for _, h := range hs {
		if strings.EqualFold(h.Name, name) {
			values = slices.AppendSeq(values, split(h.Value, ','))
		}
	}
	return values
}

// Has reports whether such a list has a token.
func (hs Headers) Has(name, token string) bool {
	return slices.ContainsFunc(hs.List(name), func(value string) bool { return strings.EqualFold(Lead(value), token) })
}

// Seconds returns the time with which a field starts, if it does.
func (hs Headers) Seconds(name string) (time.Duration, bool) {
	digits, _, _ := strings.Cut(Lead(hs.Get(name)), " ") // A comment may follow.
	n, err := strconv.ParseUint(digits, 10, 32)
	return time.Duration(n) * time.Second, err == nil
}

// Seconds returns a field that gives a time.
func Seconds(name string, d time.Duration) Header {
	return Header{name, strconv.FormatInt(int64(d/time.Second), 10)}
}

// split yields the parts of a value, but for separators within quotes or angle brackets.
func split(value string, separator byte) iter.Seq[string] {
	return func(yield func(string) bool) {
		quoted, bracketed, start := false, false, 0
		for i := 0; i <= len(value); i++ {
			switch {
			case i == len(value), value[i] == separator && !quoted && !bracketed:
				if part := strings.TrimSpace(value[start:i]); part != "" && !yield(part) {
					return
				}
				start = i + 1
			case quoted && value[i] == '\\' && i+1 < len(value):
				i++
			case value[i] == '"' && !bracketed:
				quoted = !quoted
			case !quoted && (value[i] == '<' || value[i] == '>'):
				bracketed = value[i] == '<'
			}
		}
	}
}

// Lead returns a value without its parameters.
func Lead(value string) string {
	for lead := range split(value, ';') {
		return lead
	}
	return ""
}

// Param returns a parameter of a value, without quotes, and whether it is there.
func Param(value, name string) (string, bool) {
	lead := true
	for part := range split(value, ';') {
		if key, text, _ := strings.Cut(part, "="); !lead && strings.EqualFold(strings.TrimSpace(key), name) {
			return unquote(strings.TrimSpace(text)), true
		}
		lead = false
	}
	return "", false
}

// URIOf returns the URI in the value of a field such as Contact, or "" if it has none.
func URIOf(value string) string {
	uri := Lead(value)
	if _, inner, found := strings.CutLast(uri, "<"); found && strings.HasSuffix(inner, ">") {
		uri = strings.TrimSpace(strings.TrimSuffix(inner, ">"))
	}
	if !ValidURI(uri) {
		return ""
	}
	return uri
}

// ValidURI reports whether a URI can stand in a request line and between angle brackets.
func ValidURI(uri string) bool {
	if len(uri) > maxURI || strings.ContainsFunc(uri, func(r rune) bool { return r <= ' ' || r > '~' || strings.ContainsRune(`<>"`, r) }) {
		return false
	}
	return strings.Contains(uri, ":") && sip.ParseUri(uri, new(sip.Uri)) == nil
}

// Quote returns text as a quoted string.
func Quote(text string) string {
	return `"` + strings.NewReplacer(`\`, `\\`, `"`, `\"`).Replace(strings.ToValidUTF8(text, "?")) + `"`
}

func unquote(text string) string {
	if len(text) < 2 || text[0] != '"' || text[len(text)-1] != '"' {
		return text
	}
	return strings.NewReplacer(`\\`, `\`, `\"`, `"`).Replace(text[1 : len(text)-1])
}
