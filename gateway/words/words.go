// Package words puts the API's values into words for people. A gateway's
// reports and the command line share it, so that both say a thing the same way.
// The wording may change from one release to the next.
package words

import (
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"google.golang.org/protobuf/reflect/protoreflect"
)

// Text spells out, as Go would, each character that is not graphic: escapes,
// line breaks and the marks that reverse the direction of writing. Whatever may
// hold a user's text goes through it before it is shown, as must the results of
// the other functions here.
func Text(s string) string {
	if utf8.ValidString(s) && !strings.ContainsFunc(s, func(r rune) bool { return !unicode.IsGraphic(r) }) {
		return s
	}
	var out strings.Builder
	for _, r := range s {
		if unicode.IsGraphic(r) {
			out.WriteRune(r)
		} else {
			out.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		}
	}
	return out.String()
}

// Enum returns an enum value as flags and the config write it: REASON_STAY_IN
// is "stay_in". The zero value is empty.
func Enum(value protoreflect.Enum) string {
	values := value.Descriptor().Values()
	named := values.ByNumber(value.Number())
	switch {
	case value.Number() == 0:
		return ""
	case named == nil: // It is a newer gateway's.
		return strconv.Itoa(int(value.Number()))
	}
	prefix := strings.TrimSuffix(string(values.Get(0).Name()), "UNSPECIFIED")
	return strings.ToLower(strings.TrimPrefix(string(named.Name()), prefix))
}
