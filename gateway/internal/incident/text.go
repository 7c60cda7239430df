package incident

import (
	"bufio"
	"bytes"
	"io"
	"strings"
	"unicode/utf8"

	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
)

const (
	// lineWidth is where a note or a list of users is wrapped.
	lineWidth = 110
	// widestColumn keeps one long cell from padding every other row to its length.
	widestColumn = 60
)

func writeText(w io.Writer, r *adminv1.Report) error {
	out, d := textWriter{bufio.NewWriter(w)}, compose(r)
	out.heading(d.Title, "=")
	for _, s := range d.Sections {
		out.line("")
		if s.Alarm {
			s.Heading = "! " + s.Heading
		}
		out.heading(s.Heading, "-")
		out.wrap("", "", strings.Fields(s.Note))
		if s.Note != "" && len(s.Rows) > 0 {
			out.line("")
		}
		out.table(s)
	}
	return out.Flush()
}

// textWriter keeps its first error for Flush.
type textWriter struct{ *bufio.Writer }

func (w textWriter) line(text string) {
	_, _ = w.WriteString(text)
	_ = w.WriteByte('\n')
}

func (w textWriter) heading(text, rule string) {
	w.line(text)
	w.line(strings.Repeat(rule, utf8.RuneCountInString(text)))
}

// wrap fills lines with items, and puts a mark after each but the last.
func (w textWriter) wrap(indent, mark string, items []string) {
	for len(items) > 0 {
		n, width := 1, len(indent)+len(items[0])
		for ; n < len(items); n++ {
			if width += len(mark) + 1 + len(items[n]); width > lineWidth {
				break
			}
		}
		text := indent + strings.Join(items[:n], mark+" ")
		if items = items[n:]; len(items) > 0 {
			text += mark
		}
		w.line(text)
	}
}

func (w textWriter) table(s section) {
	if len(s.Rows) == 0 {
		return
	}
	rows := s.Rows
	if s.Columns != nil {
		var head row
		for _, column := range s.Columns {
			head.Cells = append(head.Cells, strings.ToUpper(column))
		}
		rows = append([]row{head}, rows...)
	}
	widths := make([]int, len(rows[0].Cells))
	for _, r := range rows {
		for i, cell := range r.Cells {
			if width := utf8.RuneCountInString(cell); width <= widestColumn {
				widths[i] = max(widths[i], width)
			}
		}
	}
	spaces := strings.Repeat(" ", widestColumn+4)
	var line []byte
	for _, r := range rows {
		line = line[:0]
		for i, cell := range r.Cells {
			line = append(append(line, cell...), spaces[:2+max(0, widths[i]-utf8.RuneCountInString(cell))]...)
		}
		_, _ = w.Write(append(bytes.TrimRight(line, " "), '\n'))
		w.wrap(spaces[:widths[0]+4], ",", r.Users)
	}
}
