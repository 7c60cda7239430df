// Package report turns the admin API's answers into tables, words, diagrams and
// JSON. Whatever a user or a partner wrote comes out as text: nothing from here
// can steer a terminal or add to a diagram.
package report

import (
	"fmt"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"

	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/types/known/timestamppb"

	"mcgw.example/mcgw/gateway/words"
)

// Text makes anybody's text safe to print on a terminal.
func Text(s string) string { return words.Text(s) }

func phrase(value protoreflect.Enum) string { return strings.ReplaceAll(words.Enum(value), "_", " ") }

// page collects a report. All text enters it through Text.
type page struct{ strings.Builder }

func (p *page) line(format string, args ...any) {
	p.WriteString(Text(fmt.Sprintf(format, args...)) + "\n")
}

func (p *page) lines(texts []string) {
	for _, text := range texts {
		p.line("%s", text)
	}
}

// table aligns rows, and sets them off from what came before.
func (p *page) table(rows [][]string) {
	if p.Len() > 0 {
		p.WriteByte('\n')
	}
	var aligned strings.Builder
	w := tabwriter.NewWriter(&aligned, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		cells := make([]string, len(row))
		for i, cell := range row {
			cells[i] = Text(cell)
		}
		fmt.Fprintln(w, strings.Join(cells, "\t"))
	}
	_ = w.Flush() // A strings.Builder does not fail.
	for line := range strings.Lines(aligned.String()) {
		p.WriteString(strings.TrimRight(line, " \n") + "\n")
	}
}

// labelled returns a row for each value, with the label on the first.
func labelled(label string, values ...string) (rows [][]string) {
	for _, value := range values {
		if value != "" {
			rows, label = append(rows, []string{label, value}), ""
		}
	}
	return rows
}

// when is in UTC, as are the gateway's explanations.
func when(t *timestamppb.Timestamp) string {
	if t == nil {
		return "-"
	}
	return t.AsTime().Format(time.DateTime) + "Z"
}

func number(n int32) string { return strconv.Itoa(int(n)) }

func count[N int | int32 | uint64](n N, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

// some lists names of which there are total in all.
func some(names []string, total int32) string {
	list := strings.Join(names, ", ")
	if more := int(total) - len(names); more > 0 {
		list += fmt.Sprintf(" and %d more", more)
	}
	return list
}

// Table aligns rows of cells, which may hold anybody's text.
func Table(rows [][]string) string {
	var p page
	p.table(rows)
	return p.String()
}
