package roster

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	utf "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/unicode/norm"
)

const byteOrderMark = "\ufeff"

// decode returns a file's text in UTF-8, with one kind of line end.
func (r *reader) decode(data []byte) (string, error) {
	enc, err := r.encodingOf(data, r.Encoding)
	if err != nil {
		return "", err
	}
	if enc != nil {
		if data, err = enc.NewDecoder().Bytes(data); err != nil {
			return "", err
		}
	}
	text := strings.TrimRight(strings.TrimLeft(string(data), byteOrderMark), "\x1a") // DOS ends a file so.
	if strings.Contains(text, "\x00") {
		return "", errors.New("this is not text in UTF-8, UTF-16 or a code page; save it as CSV UTF-8")
	}
	return strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n").Replace(text), nil
}

// encodingOf returns nil for UTF-8.
func (r *reader) encodingOf(data []byte, name string) (encoding.Encoding, error) {
	switch {
	case bytes.HasPrefix(data, []byte("\xfe\xff")), len(data) > 1 && data[0] == 0:
		return utf.UTF16(utf.BigEndian, utf.IgnoreBOM), nil
	case bytes.HasPrefix(data, []byte("\xff\xfe")), len(data) > 1 && data[1] == 0:
		return utf.UTF16(utf.LittleEndian, utf.IgnoreBOM), nil
	case name != "":
		enc, err := htmlindex.Get(name)
		if err != nil {
			return nil, fmt.Errorf("%q is not an encoding such as windows-1250 or shift_jis", name)
		}
		if enc != utf.UTF8 {
			return enc, nil
		}
	}
	if utf8.Valid(data) {
		return nil, nil
	}
	line, someUTF8 := 0, false
	for i := 0; i < len(data); {
		c, size := utf8.DecodeRune(data[i:])
		if c == utf8.RuneError && size == 1 && line == 0 {
			line = 1 + bytes.Count(data[:i], []byte("\n"))
		}
		someUTF8, i = someUTF8 || size > 1, i+size
	}
	if someUTF8 || name != "" {
		return nil, fmt.Errorf("line %d is not UTF-8, though other parts may be; "+
			"save the file as CSV UTF-8, or name its code page with --encoding", line)
	}
	r.warnOnce("encoding", "line %d is not UTF-8, so the file is read as Windows-1252; if it is not, use --encoding", line)
	return charmap.Windows1252, nil
}

// tidy removes what cannot be seen in a cell: space and format characters
// around it, the kind of space within it, and the way its accents are composed.
func tidy(s string) string {
	return norm.NFC.String(strings.TrimFunc(strings.ReplaceAll(s, "\u00a0", " "), func(c rune) bool {
		return unicode.IsSpace(c) || unicode.Is(unicode.Cf, c)
	}))
}

// withoutInvisible drops format characters, except a joiner between two
// characters beyond ASCII: in Persian, Indic scripts and emoji that is spelling.
func withoutInvisible(s string) string {
	if !strings.ContainsFunc(s, func(c rune) bool { return unicode.Is(unicode.Cf, c) }) {
		return s
	}
	var out strings.Builder
	runes := []rune(s)
	for i, c := range runes {
		spells := unicode.Is(unicode.Join_Control, c) && i > 0 && i+1 < len(runes) && min(runes[i-1], runes[i+1]) >= utf8.RuneSelf
		if spells || !unicode.Is(unicode.Cf, c) {
			out.WriteRune(c)
		}
	}
	return out.String()
}

// printable keeps text from a file or a gateway from acting on a terminal.
func printable(s string) string {
	return strings.Map(func(c rune) rune {
		if !unicode.IsGraphic(c) {
			return utf8.RuneError
		}
		return c
	}, s)
}
