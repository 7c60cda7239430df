package roster

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/xuri/excelize/v2"
)

// sheet turns the cells of one sheet into the text that a CSV roster would have.
type sheet struct {
	book *excelize.File
	name string
	// uncomputed says that what is stored for a formula may only hold its place.
	uncomputed bool
	// rows has the values as they are stored: a number in full, and a date as a number.
	rows [][]string
	// mergedInto has, for each cell that is a part of one above it, the row of that one.
	mergedInto map[address]int
	// dateStyles has, for each style met so far, whether it shows a date.
	dateStyles map[int]bool
}

// address is where a cell is, counting from 1.
type address struct{ column, row int }

func (a address) String() string {
	name, _ := excelize.CoordinatesToCellName(a.column, a.row) // The library refuses the empty name.
	return name
}

func (s *sheet) load() error {
	rows, err := s.book.Rows(s.name)
	if err != nil {
		return damaged(err)
	}
	for number, room := 0, maxUnpacked; rows.Next(); number++ {
		cells, err := rows.Columns(excelize.Options{RawCellValue: true})
		if err != nil {
			return damaged(err)
		}
		for _, cell := range cells {
			if room -= len(cell); room < 0 {
				return tooLarge(maxUnpacked>>20, "MiB of text on one sheet")
			}
		}
		if len(cells) > 0 {
			s.rows = append(append(s.rows, make([][]string, number-len(s.rows))...), cells)
		}
	}
	if err := rows.Close(); err != nil {
		return damaged(err)
	}
	return nil
}

// findTable looks among the rows above the first user for the one that has a user column and the most headings.
func (s *sheet) findTable() (best table) {
	for i, cells := range s.rows[:min(len(s.rows), furthestHeader)] {
		if best.headings != nil && slices.ContainsFunc(cells, mayHoldUser) {
			break
		}
		if betterHeader(cells, best.headings) {
			best = table{header: place{s.name, "row", i + 1}, headings: cells}
		}
	}
	return best
}

// hasAddresses reports whether anything under a heading such as user or ID is meant for an MC service ID.
func (s *sheet) hasAddresses(t *table) bool {
	for row := t.header.number + 1; row <= len(s.rows); row++ {
		for i, cell := range s.rows[row-1] {
			if i < len(t.headings) && strings.Contains(cell, "@") && namesUser(t.headings[i]) {
				return true
			}
		}
	}
	return false
}

// takeMerges notes the cells under the header that are merged down a column, as
// where a station's name stands beside all of its crew.
func (s *sheet) takeMerges(t *table) error {
	merges, err := s.book.GetMergeCells(s.name, true)
	if err != nil {
		return err
	}
	s.mergedInto = map[address]int{}
	for _, merge := range merges {
		column, top, startErr := excelize.CellNameToCoordinates(merge.GetStartAxis())
		_, bottom, endErr := excelize.CellNameToCoordinates(merge.GetEndAxis())
		if err := cmp.Or(startErr, endErr); err != nil {
			return err
		}
		for row := top + 1; top > t.header.number && row <= min(bottom, len(s.rows)); row++ {
			if s.mergedInto[address{column, row}] = top; len(s.mergedInto) > maxCells {
				return errors.New("it has too many merged cells")
			}
		}
	}
	// The library would search the merges for every cell that it is asked about.
	return s.book.UnmergeCell(s.name, "A1", address{excelize.MaxColumns, excelize.TotalRows}.String())
}

func (s *sheet) stored(at address) string {
	if cells := s.rows[at.row-1]; at.column <= len(cells) {
		return cells[at.column-1]
	}
	return ""
}

// cells returns the text of a row.
func (s *sheet) cells(t *table, row int) ([]string, error) {
	cells := slices.Clone(s.rows[row-1])
	occupied := filled(cells) > 0
	if occupied {
		cells = append(cells, make([]string, max(len(t.columns)-len(cells), 0))...)
	}
	for i, c := range t.columns[:min(len(cells), len(t.columns))] {
		at := address{i + 1, row}
		if top, merged := s.mergedInto[at]; merged && occupied {
			at.row = top
		}
		var err error
		if cells[i], err = s.text(at, c); err != nil {
			return nil, err
		}
	}
	return cells, nil
}

var errNotComputed = errors.New("has a formula that was never computed; open the workbook in a spreadsheet, and save it")

// text returns a cell as it is shown, except where that would lose something or
// depend on the country: a field's number is given in full, and a date year first.
func (s *sheet) text(at address, c column) (string, error) {
	stored, name := s.stored(at), at.String()
	if s.uncomputed && (stored == "" || stored == "0") {
		if formula, _ := s.book.GetCellFormula(s.name, name); formula != "" {
			return "", fmt.Errorf("the cell %s %w", name, errNotComputed)
		}
	}
	number, err := strconv.ParseFloat(stored, 64)
	if err != nil {
		return stored, nil //nolint:nilerr // It is text.
	}
	switch kind, err := s.book.GetCellType(s.name, name); {
	case err != nil:
		return "", err
	case kind == excelize.CellTypeBool:
		return strings.ToUpper(strconv.FormatBool(number != 0)), nil
	case kind != excelize.CellTypeNumber && kind != excelize.CellTypeUnset:
		return stored, nil
	}
	switch isDate, err := s.showsDate(name); {
	case err != nil:
		return "", err
	case isDate && number >= 1:
		return s.date(number, c)
	case c.field != "":
		return stored, nil
	}
	shown, err := s.book.GetCellValue(s.name, name)
	if shown == "" || strings.ContainsAny(shown, ",E") { // Thousands, or an exponent.
		significant, _ := strconv.ParseFloat(strconv.FormatFloat(number, 'g', 15, 64), 64) // As many as a spreadsheet keeps.
		shown = strconv.FormatFloat(significant, 'f', -1, 64)
	}
	return shown, err
}

func (s *sheet) showsDate(cell string) (bool, error) {
	index, err := s.book.GetCellStyle(s.name, cell)
	if err != nil || index == 0 {
		return false, err
	}
	if _, known := s.dateStyles[index]; !known {
		style, err := s.book.GetStyle(index)
		if err != nil {
			return false, err
		}
		s.dateStyles[index] = isDateStyle(style)
	}
	return s.dateStyles[index], nil
}

// literals are the parts of a number format that stand for no part of the value.
var literals = regexp.MustCompile(`"[^"]*"|\[[^\]]*\]|[\\_*].`)

// isDateStyle reports whether a format has a day or a year. The numbers are those of the built-in formats.
func isDateStyle(style *excelize.Style) bool {
	if style.CustomNumFmt != nil {
		return strings.ContainsAny(literals.ReplaceAllString(*style.CustomNumFmt, ""), "dDyY")
	}
	id := style.NumFmt
	return 14 <= id && id <= 17 || id == 22 || 27 <= id && id <= 31 || id == 36 || 50 <= id && id <= 58
}

func (s *sheet) date(days float64, c column) (string, error) {
	properties, err := s.book.GetWorkbookProps()
	if err != nil {
		return "", err
	}
	t, err := excelize.ExcelDateToTime(days, properties.Date1904 != nil && *properties.Date1904)
	text := t.Round(time.Second).Format(time.DateTime)
	if c.field != fieldFixTime {
		text = strings.TrimSuffix(text, " 00:00:00")
	}
	return text, err
}
