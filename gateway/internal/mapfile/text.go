package mapfile

import (
	"bytes"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// fromUnicode returns UTF-16 and UTF-32 as UTF-8, and drops a byte-order mark.
// Every format starts with ASCII, so zeros give them away where there is no
// mark. Text in any other encoding is returned as it is.
func fromUnicode(data []byte) []byte {
	starts := func(prefix string) bool { return bytes.HasPrefix(data, []byte(prefix)) }
	switch {
	case len(data) < 4:
	case starts("\x00\x00"):
		data = decode(utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM), data)
	case data[2] == 0 && data[3] == 0:
		data = decode(utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM), data)
	case starts("\xfe\xff") || data[0] == 0:
		data = decode(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), data)
	case starts("\xff\xfe") || data[1] == 0:
		data = decode(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), data)
	}
	// Editors and copies from disk leave a NUL or the end-of-file mark of DOS behind.
	return bytes.TrimRight(bytes.TrimLeft(data, "\ufeff"), "\x00\x1a")
}

func decode(from encoding.Encoding, data []byte) []byte {
	text, _ := from.NewDecoder().Bytes(data) // A decoder puts U+FFFD for what it cannot read.
	return text
}

// lineAt returns the number of the line that has an offset.
func lineAt(text []byte, offset int) int {
	return 1 + bytes.Count(text[:min(max(offset, 0), len(text))], []byte("\n"))
}

// firstInvalid returns the offset of the first byte that is not UTF-8, or -1.
func firstInvalid(text []byte) int {
	for i := 0; i < len(text); {
		r, size := utf8.DecodeRune(text[i:])
		if r == utf8.RuneError && size == 1 {
			return i
		}
		i += size
	}
	return -1
}
