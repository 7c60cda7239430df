package roster

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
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

// furthestHeader is the last row in which the header is looked for.
const furthestHeader = 100

const lacksHeader = "has the heading user; put one above the IDs, as in: user,role,latitude,longitude"

// table is the rows under one header, in a CSV file or on a sheet.
type table struct {
	header    place
	headings  []string
	delimiter rune // Or 0 on a sheet.
	columns   []column
}

// betterHeader reports whether a row has a user column, and more headings than the best so far.
func betterHeader(row, best []string) bool {
	return filled(row) > filled(best) && slices.ContainsFunc(row, namesUser)
}

// mayHoldUser reports whether the search for the header has come too far.
func mayHoldUser(text string) bool {
	return strings.Contains(text, "@") && strings.Contains(strings.ToLower(text), "sip")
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

// readHeader gives a table its columns, and reports whether all are in order.
func (r *reader) readHeader(t *table) bool {
	// Beside a column named user, one named ID is something else, such as a staff number.
	named := slices.ContainsFunc(t.headings, func(s string) bool { return squash(tidy(s)) == string(fieldUser) })
	seen, before := map[column]int{}, r.problems.count
	var respelt []string
	for i, heading := range t.headings {
		c, err := columnFor(heading)
		if named && c.field == fieldUser && squash(c.heading) != string(fieldUser) {
			c.field, c.key = "", keyFor(c.heading)
		}
		meaning := column{field: c.field, key: c.key}
		if first := seen[meaning]; first > 0 && c.heading != "" {
			err = fmt.Errorf("it means the same as column %d; keep one, and join several values with |", first)
		}
		if err != nil {
			r.problems.add("%s: %v", c.at(t.header, i), err)
		}
		if c.key != "" && c.key != c.heading && c.key == keyFor(c.heading) {
			respelt = append(respelt, fmt.Sprintf("%.40q became %.40q", c.heading, c.key))
		}
		t.columns, seen[meaning] = append(t.columns, c), i+1
	}
	if list := strings.Join(respelt, ", "); list != "" {
		r.warnOnce(list, "%s: criteria must name an attribute by its key, not its heading: %s", t.header, list)
	}
	return r.problems.count == before
}

// at says where the column, which is the ith, meets a row.
func (c column) at(row place, i int) string {
	return fmt.Sprintf("%s, column %d (%.40q)", row, i+1, c.heading)
}

// holdsUser passes over an empty row, and a header that is repeated, as where two files were joined.
func (t *table) holdsUser(cells []string) bool {
	return filled(cells) > 0 && !slices.EqualFunc(cells, t.headings, func(a, b string) bool {
		return strings.EqualFold(tidy(a), tidy(b))
	})
}

func (r *reader) readRow(t *table, row place, cells []string) {
	e, before := &entry{zone: r.Zone}, r.problems.count
	for i, cell := range cells {
		if cell = tidy(cell); cell == "" {
			continue
		}
		if i >= len(t.columns) || t.columns[i].heading == "" {
			advice := "give it one"
			if t.delimiter != 0 {
				advice += ", or put quotes round a cell that has " + strconv.QuoteRune(t.delimiter) + " in it"
			}
			r.problems.add("%s, column %d: %.40q has no heading; %s", row, i+1, cell, advice)
			return
		}
		c := t.columns[i]
		if err := e.readCell(c, cell, t.delimiter); err != nil {
			r.problems.add("%s: %v", c.at(row, i), err)
		} else if doubt := doubtAbout(cell); c.key != "" && doubt != "" {
			r.warnOnce(doubt+c.key, "%s: cells like %.40q %s", c.at(row, i), cell, doubt)
		}
	}
	if r.problems.count == before {
		r.add(e, row)
	}
}

// formulaErrors are what spreadsheets show for a formula that has failed.
var formulaErrors = []string{"#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!", "#NULL!", "#SPILL!", "#CALC!"}

// doubtAbout says how an attribute's cell is read, if that may not be as it was meant.
func doubtAbout(cell string) string {
	switch {
	case isList(cell):
		return ""
	case strings.ContainsAny(cell, lineBreaks):
		return "give one value for each line"
	case strings.ContainsAny(cell, ",;"):
		return "are one value; join several with |"
	case slices.Contains(formulaErrors, cell):
		return "are taken as written, but look like a formula that has failed"
	}
	return ""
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
