package roster

import (
	"bytes"
	"encoding/csv"
	"errors"
	"io"
	"slices"
	"strings"
)

func newCSVReader(text string, delimiter rune) *csv.Reader {
	reader := csv.NewReader(bytes.NewReader(unpadQuotes(text, delimiter)))
	reader.Comma, reader.FieldsPerRecord = delimiter, -1
	return reader
}

// unpadQuotes drops the spaces round quoted cells, which encoding/csv refuses.
func unpadQuotes(text string, delimiter rune) []byte {
	const spaces = " \u00a0"
	out := make([]byte, 0, len(text))
	for {
		before, rest, found := strings.Cut(text, `"`)
		if !found {
			return append(out, text...)
		}
		if trimmed := strings.TrimRight(before, spaces); trimmed != "" || len(out) == 0 {
			before = trimmed
		}
		// A doubled quote reads as a cell that ends and another that starts, which does no harm.
		quoted, after, closed := strings.Cut(rest, `"`)
		out = append(append(append(out, before...), '"'), quoted...)
		if closed {
			out = append(out, '"')
		}
		if text = after; endsCell(strings.TrimLeft(after, spaces), delimiter) {
			text = strings.TrimLeft(after, spaces)
		}
	}
}

func endsCell(rest string, delimiter rune) bool {
	return rest == "" || rest[0] == '\n' || rune(rest[0]) == delimiter
}

// findTable looks among the rows above the first user for the one that has a
// user column and, with the delimiter that suits it best, the most headings. It
// also returns the text below that row.
func findTable(text string) (best table, body string) {
	for row := 1; row <= furthestHeader && text != ""; row++ {
		line, _, _ := strings.Cut(text, "\n")
		if best.headings != nil && mayHoldUser(line) {
			break
		}
		// A quote that stays open is either a wrapped heading or a part of a title.
		for _, record := range []string{line, firstRecord(text)} {
			for _, delimiter := range ",;\t|" {
				cells, _ := newCSVReader(record, delimiter).Read() // A line that is not CSV is no header.
				if betterHeader(cells, best.headings) && (record == line || !mayHoldUser(record)) {
					best = table{header: place{unit: "row", number: row}, headings: cells, delimiter: delimiter}
					body = strings.TrimPrefix(text[len(record):], "\n")
				}
			}
		}
		text = strings.TrimPrefix(text[len(line):], "\n")
	}
	return best, body
}

// firstRecord returns the text up to the first line end that is not in quotes,
// or nothing if that is too far for a header.
func firstRecord(text string) string {
	const longest = 64 << 10
	quoted := false
	for i := range min(len(text), longest) {
		if quoted = quoted != (text[i] == '"'); text[i] == '\n' && !quoted {
			return text[:i]
		}
	}
	return ""
}

func (r *reader) readCSV(text string) {
	t, body := findTable(text)
	switch {
	case t.headings != nil:
		if r.readHeader(&t) {
			r.readRecords(&t, body)
		}
	case isBlank(text):
		r.problems.add("the file is empty")
	case strings.Contains(text, `":`):
		r.problems.add("this looks like JSON with something before it; it must start with [ or {")
	default:
		r.problems.add("no row %s", lacksHeader)
	}
}

// readRecords numbers rows as a spreadsheet does: a line break in a cell starts none.
func (r *reader) readRecords(t *table, body string) {
	breaks := 0
	for records := newCSVReader(body, t.delimiter); ; {
		cells, err := records.Read()
		if broken, ok := errors.AsType[*csv.ParseError](err); ok {
			r.problems.add("%s, character %d: %v; put a cell that has quotes in quotes, and double those inside",
				t.header.below(broken.StartLine-breaks), broken.Column, broken.Err)
			continue
		} else if errors.Is(err, io.EOF) {
			return
		}
		line, _ := records.FieldPos(0)
		row := t.header.below(line - breaks)
		for _, cell := range cells {
			breaks += strings.Count(cell, "\n")
		}
		if i := t.swallowsUser(cells); i >= 0 {
			r.problems.add("%s: its quotes take in a line that looks like a user's row; close them, or reword the cell",
				t.columns[i].at(row, i))
		} else if t.holdsUser(cells) {
			if len(cells) < len(t.columns) && t.columns[len(cells)].heading != "" {
				r.warnOnce("short", "%s has fewer cells than the header; such rows are taken to end in empty cells", row)
			}
			r.readRow(t, row, cells)
		}
	}
}

// swallowsUser returns the index of an attribute's cell in which two stray
// quotes have enclosed somebody's row, or -1. A field refuses such text by itself.
func (t *table) swallowsUser(cells []string) int {
	for i, cell := range cells[:min(len(cells), len(t.columns))] {
		if t.columns[i].key == "" || !strings.Contains(cell, "\n") {
			continue
		}
		for line := range strings.Lines(cell) {
			if parts := strings.Split(line, string(t.delimiter)); len(parts) > 1 && slices.ContainsFunc(parts, isID) {
				return i
			}
		}
	}
	return -1
}
