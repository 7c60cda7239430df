package roster

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
)

// exactPrefix starts the heading of an attribute whose key is to be taken as
// written. Other headings that name no field are keys in lower case, with _
// between words.
const exactPrefix = "attribute:"

// column is a field, or an attribute's key, or neither if it has no heading.
type column struct {
	heading string
	field   field
	key     string
}

func columnFor(heading string) (column, error) {
	c := column{heading: tidy(heading)}
	name := unguard(c.heading)
	if len(name) < len(exactPrefix) || !strings.EqualFold(name[:len(exactPrefix)], exactPrefix) {
		if c.field = fieldNames[squash(name)]; c.field == "" {
			c.key = keyFor(name)
		}
		return c, nil
	}
	keys, err := splitCell(tidy(name[len(exactPrefix):]))
	if err != nil || len(keys) != 1 {
		return c, fmt.Errorf("%s must be followed by one key", exactPrefix)
	}
	c.key = keys[0]
	return c, nil
}

func keyFor(heading string) string {
	return strings.Join(strings.Fields(strings.ToLower(heading)), "_")
}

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

// header is the row of headings.
type header struct {
	row, end  int // From 1; and the offset at which the next row starts.
	delimiter rune
	cells     []string
}

// findHeader looks among the rows above the first user for the one that has a
// user column and, with the delimiter that suits it best, the most headings.
func findHeader(text string) (best header, found bool) {
	const furthest = 100
	row, end, most := 0, 0, 0
	for line := range strings.Lines(text) {
		if row, end = row+1, end+len(line); row > furthest || found && strings.Contains(strings.ToLower(line), "sip") &&
			strings.Contains(line, "@") {
			break
		}
		for _, delimiter := range ",;\t|" {
			cells, _ := newCSVReader(line, delimiter).Read() // A line that is not CSV is no header.
			headings := filled(cells)
			if headings > most && slices.ContainsFunc(cells, namesUser) {
				best, found, most = header{row, end, delimiter, cells}, true, headings
			}
		}
	}
	return best, found
}

func namesUser(heading string) bool { return fieldNames[squash(tidy(heading))] == fieldUser }

func isBlank(cell string) bool { return tidy(cell) == "" }

// filled counts the cells that are not blank.
func filled(cells []string) int {
	n := 0
	for _, cell := range cells {
		if !isBlank(cell) {
			n++
		}
	}
	return n
}

func (r *Roster) columns(h header) []column {
	// Beside a column named user, one named ID is something else, such as a staff number.
	named := slices.ContainsFunc(h.cells, func(s string) bool { return squash(tidy(s)) == string(fieldUser) })
	var columns []column
	seen := map[column]int{}
	for i, heading := range h.cells {
		c, err := columnFor(heading)
		if named && c.field == fieldUser && squash(c.heading) != string(fieldUser) {
			c.field, c.key = "", keyFor(c.heading)
		}
		meaning := column{field: c.field, key: c.key}
		if first := seen[meaning]; first > 0 && c.heading != "" {
			err = fmt.Errorf("it means the same as column %d; keep one, and join several values with |", first)
		}
		if err != nil {
			r.problems.add("row %d, column %d (%.40q): %v", h.row, i+1, c.heading, err)
		}
		columns, seen[meaning] = append(columns, c), i+1
	}
	return columns
}

func (r *Roster) readCSV(text string) {
	h, found := findHeader(text)
	switch {
	case !found && isBlank(text):
		r.problems.add("the file is empty")
		return
	case !found && strings.Contains(text, `":`):
		r.problems.add("this looks like JSON with something before it; it must start with [ or {")
		return
	case !found:
		r.problems.add("no row has the heading user; put one above the IDs, as in: user,role,latitude,longitude")
		return
	}
	columns := r.columns(h)
	if r.problems.count > 0 {
		return
	}
	for reader := newCSVReader(text[h.end:], h.delimiter); ; {
		cells, err := reader.Read()
		if broken, ok := errors.AsType[*csv.ParseError](err); ok {
			r.problems.add("row %d, character %d: %v; put a cell that has quotes in quotes, and double those inside",
				h.row+broken.StartLine, broken.Column, broken.Err)
			continue
		} else if errors.Is(err, io.EOF) {
			return
		}
		line, _ := reader.FieldPos(0)
		if filled(cells) > 0 && !slices.EqualFunc(cells, h.cells, sameHeading) {
			r.readRow(h.row+line, cells, columns, h.delimiter)
		}
	}
}

// sameHeading finds a header that is repeated, as where two files were joined.
func sameHeading(a, b string) bool { return strings.EqualFold(tidy(a), tidy(b)) }

func (r *Roster) readRow(row int, cells []string, columns []column, delimiter rune) {
	if len(cells) < len(columns) && columns[len(cells)].heading != "" {
		r.warnOnce("short", "row %d has fewer cells than the header; such rows are taken to end in empty cells", row)
	}
	e, before := new(entry), r.problems.count
	for i, cell := range cells {
		if cell = tidy(cell); cell == "" {
			continue
		}
		if i >= len(columns) || columns[i].heading == "" {
			r.problems.add("row %d, column %d: %.40q has no heading; give it one, or put quotes round a cell that has %q in it",
				row, i+1, cell, delimiter)
			return
		}
		c := columns[i]
		if err := e.readCell(c, cell, delimiter); err != nil {
			r.problems.add("row %d, column %d (%.40q): %v", row, i+1, c.heading, err)
		} else if c.key != "" && !isList(cell) && strings.ContainsAny(cell, ",;") {
			r.warnOnce("column "+c.key, "row %d, column %d (%.40q): cells like %.40q are one value; join several with |",
				row, i+1, c.heading, cell)
		}
	}
	if r.problems.count == before {
		r.add(e, row)
	}
}

// mayBeThousands matches what is a fraction in one country and thousands in the next.
var mayBeThousands = regexp.MustCompile(`^[1-9]\d{0,2}[.,]\d{3}$`)

func (e *entry) readCell(c column, cell string, delimiter rune) error {
	if c.field == fieldAccuracy && mayBeThousands.MatchString(cell) && (delimiter == ';' || strings.Contains(cell, ",")) {
		return fmt.Errorf("%q may be a fraction or thousands; write whole metres with no separator", cell)
	}
	values, err := splitCell(cell)
	switch {
	case err != nil:
		return err
	case c.field != "":
		return e.set(c.field, values)
	}
	return e.addAttribute(c.key, values)
}
