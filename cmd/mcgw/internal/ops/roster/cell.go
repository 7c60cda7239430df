package roster

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"
)

// A cell holds values joined with | or on lines of their own, or else
// a JSON list of strings, which can say anything exactly. An apostrophe guards
// a cell that would be a formula.
const (
	separator  = "|"
	lineBreaks = "\n\r\v" // Word and some databases write the last.
)

// isFormula reports whether a spreadsheet would compute s, or would after
// taking its apostrophes away.
func isFormula(s string) bool {
	first, _ := utf8.DecodeRuneInString(strings.TrimLeft(s, "'"))
	return strings.ContainsRune("=+-@＝＋－＠", first)
}

func unguard(cell string) string {
	if isFormula(cell) {
		return strings.TrimPrefix(cell, "'")
	}
	return cell
}

func isList(cell string) bool { return strings.HasPrefix(cell, `["`) }

// splitCell returns the values of a tidy cell.
func splitCell(cell string) ([]string, error) {
	if !isList(cell) {
		return splitTidily(unguard(cell), separator+lineBreaks), nil
	}
	var values []string
	if err := json.Unmarshal([]byte(cell), &values); err != nil {
		return nil, fmt.Errorf("%.60q starts as a JSON list of strings, but is none", cell)
	}
	return values, nil
}

// splitTidily cuts text at any of some characters, and returns the parts that are not blank.
func splitTidily(text, separators string) (values []string) {
	for value := range strings.FieldsFuncSeq(text, func(c rune) bool { return strings.ContainsRune(separators, c) }) {
		if value = tidy(value); value != "" {
			values = append(values, value)
		}
	}
	return values
}

// joinCell is the reverse of splitCell.
func joinCell(values []string) string {
	cell := strings.Join(values, separator)
	if isFormula(cell) {
		cell = "'" + cell
	}
	if back, _ := splitCell(tidy(cell)); slices.Equal(back, values) && plain(cell) {
		return cell
	}
	return exactly(values)
}

// plain reports whether s can be shown as it is. A semicolon cannot: where that
// is the delimiter, a spreadsheet would start a cell after it, perhaps a formula.
func plain(s string) bool { return !strings.Contains(s, ";") && printable(s) == s }

// exactly returns a JSON list that is plain, and that tidy leaves alone.
func exactly(values []string) string {
	var out strings.Builder
	for i, value := range values {
		if i > 0 {
			out.WriteString(`","`)
		}
		awkward := tidy(value) != value
		for _, c := range value {
			switch {
			case c == '"' || c == '\\':
				out.WriteString(`\` + string(c))
			case !plain(string(c)), unicode.IsMark(c), awkward && c >= utf8.RuneSelf:
				for _, unit := range utf16.AppendRune(nil, c) {
					fmt.Fprintf(&out, `\u%04x`, unit)
				}
			default:
				out.WriteRune(c)
			}
		}
	}
	return `["` + out.String() + `"]`
}
