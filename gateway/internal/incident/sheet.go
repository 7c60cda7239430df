package incident

import (
	"bufio"
	"encoding/csv"
	"io"
	"strings"
	"unicode"
	"unicode/utf8"

	"mcgw.example/mcgw/gateway/words"
)

const (
	// byteOrderMark makes Excel read UTF-8, and not the system's code page.
	byteOrderMark = "\ufeff"
	// formulaSigns start a formula: = + - @, their full-width and small forms, and the true minus.
	formulaSigns = "=+-@＝＋－＠﹦﹢﹣﹫−"
	// longestCell is in bytes, and with the apostrophes stays below Excel's 32,767
	// characters. What is over that would spill, unguarded, into other cells.
	longestCell = 16_000
)

// sheet writes CSV in which a spreadsheet finds no formula. It keeps its first error for close.
type sheet struct {
	csv *csv.Writer
}

func newSheet(w io.Writer) *sheet {
	buffered := bufio.NewWriter(w)
	_, _ = buffered.WriteString(byteOrderMark)
	s := &sheet{csv.NewWriter(buffered)} // It uses the same buffer.
	s.csv.UseCRLF = true
	return s
}

// write adds a row. If a cell is too long, the row is repeated with each further piece of it.
func (s *sheet) write(row record) {
	var rest, cells record
	for i, text := range row {
		rest[i] = words.Text(text)
	}
	for more := true; more; {
		more = false
		for i, text := range rest {
			if len(text) > longestCell {
				end := longestCell
				for !utf8.RuneStart(text[end]) {
					end--
				}
				text, rest[i], more = text[:end], text[end:], true
			}
			cells[i] = defuse(text)
		}
		_ = s.csv.Write(cells[:])
	}
}

func (s *sheet) close() error {
	s.csv.Flush()
	return s.csv.Error()
}

// defuse puts an apostrophe before what could be a formula. That can also follow
// a semicolon, at which spreadsheets in much of Europe start a new cell. Tabs and
// line breaks have been spelt out already.
func defuse(cell string) string {
	if !strings.Contains(cell, ";") && !startsFormula(cell) {
		return cell
	}
	var out strings.Builder
	for part := range strings.SplitAfterSeq(cell, ";") {
		if startsFormula(part) {
			out.WriteByte('\'')
		}
		out.WriteString(part)
	}
	return out.String()
}

// startsFormula looks past the spaces and quotes that a spreadsheet may drop.
func startsFormula(text string) bool {
	for _, r := range text {
		if !unicode.IsSpace(r) && r != '"' {
			return strings.ContainsRune(formulaSigns, r)
		}
	}
	return false
}
