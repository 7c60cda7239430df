package roster

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"

	"google.golang.org/protobuf/encoding/protojson"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
)

// Keys returns the keys of the users' attributes, in order.
func Keys(users []*adminv1.User) []string {
	keys := map[string]bool{}
	for _, u := range users {
		for _, a := range u.GetProfile().GetAttributes() {
			keys[a.GetKey()] = true
		}
	}
	return slices.Sorted(maps.Keys(keys))
}

// WriteCSV writes users for a spreadsheet, which needs the byte-order mark to
// know that the file is UTF-8.
func WriteCSV(w io.Writer, users []*adminv1.User) error {
	if _, err := io.WriteString(w, byteOrderMark); err != nil {
		return err
	}
	var headings []string
	for _, f := range []field{
		fieldUser, fieldRights, fieldAliases, fieldLatitude, fieldLongitude, fieldAccuracy, fieldFixTime,
	} {
		headings = append(headings, string(f))
	}
	choices := anyChooses(users)
	if choices {
		headings = append(headings, string(fieldUnacknowledged))
	}
	columnOf := map[string]int{}
	for _, key := range Keys(users) {
		columnOf[key], headings = len(headings), append(headings, headingFor(key))
	}
	out := csv.NewWriter(w)
	if err := out.Write(headings); err != nil {
		return err
	}
	row := make([]string, len(headings))
	for _, u := range users {
		clear(row)
		profile := u.GetProfile()
		copy(row, []string{
			joinCell([]string{profile.GetUser()}), rightsText(profile.GetRights()), joinCell(profile.GetFunctionalAliases()),
		})
		copy(row[3:], positionCells(u.GetPosition()))
		if choices {
			row[slices.Index(headings, string(fieldUnacknowledged))] = unacknowledgedName(profile.GetUnacknowledged())
		}
		for _, a := range profile.GetAttributes() {
			row[columnOf[a.GetKey()]] = joinCell(a.GetValues())
		}
		if err := out.Write(row); err != nil {
			return err
		}
	}
	out.Flush()
	return out.Error()
}

// anyChooses reports whether the column unacknowledged is needed. Few systems use it.
func anyChooses(users []*adminv1.User) bool {
	return slices.ContainsFunc(users, func(u *adminv1.User) bool {
		return unacknowledgedName(u.GetProfile().GetUnacknowledged()) != ""
	})
}

func headingFor(key string) string {
	if c, err := columnFor(key); err == nil && c.key == key && plain(key) && !isFormula(key) {
		return key
	}
	return exactPrefix + joinCell([]string{key})
}

func rightsText(rights *adhocv1.Rights) string {
	if rights == nil {
		return ""
	}
	var names []string
	for _, r := range rights.GetGranted() {
		names = append(names, rightName(r))
	}
	return cmp.Or(strings.Join(names, separator), noRights)
}

func positionCells(p *adhocv1.Position) []string {
	if p == nil {
		return nil
	}
	number := func(n float64) string { return strconv.FormatFloat(n, 'f', -1, 64) }
	cells := []string{number(p.GetLatitude()), number(p.GetLongitude()), "", ""}
	if p.GetAccuracyMeters() != 0 {
		cells[2] = number(p.GetAccuracyMeters())
	}
	if p.GetFixTime() != nil {
		cells[3] = p.GetFixTime().AsTime().Format(time.RFC3339Nano)
	}
	return cells
}

// WriteJSON writes users as the admin API lists them, one a line.
func WriteJSON(w io.Writer, users []*adminv1.User) error {
	out := bufio.NewWriter(w) // It keeps the first error for Flush.
	fmt.Fprint(out, `{"users": [`)
	var line bytes.Buffer
	for i, u := range users {
		text, err := protojson.MarshalOptions{UseProtoNames: true}.Marshal(u)
		if err != nil {
			return err
		}
		line.Reset()
		if err := json.Compact(&line, text); err != nil { // The spacing of protojson varies on purpose.
			return err
		}
		if i > 0 {
			fmt.Fprint(out, ",")
		}
		fmt.Fprintf(out, "\n  %s", &line)
	}
	fmt.Fprint(out, "\n]}\n")
	return out.Flush()
}

// WriteTable writes users for a terminal.
func WriteTable(w io.Writer, users []*adminv1.User) error {
	buffer := bufio.NewWriter(w)
	table := tabwriter.NewWriter(buffer, 0, 0, 2, ' ', 0)
	headings := []string{"USER", "RIGHTS", "ALIASES", "ATTRIBUTES", "POSITION", "FIX TIME"}
	if anyChooses(users) {
		headings = append(headings, "UNACKNOWLEDGED")
	}
	fmt.Fprintln(table, strings.Join(headings, "\t"))
	for _, u := range users {
		profile := u.GetProfile()
		var attributes []string
		for _, a := range profile.GetAttributes() {
			attributes = append(attributes, a.GetKey()+"="+strings.Join(a.GetValues(), separator))
		}
		cells := []string{
			profile.GetUser(), cmp.Or(rightsText(profile.GetRights()), "default"),
			strings.Join(profile.GetFunctionalAliases(), separator), strings.Join(attributes, " "), "", "",
			unacknowledgedName(profile.GetUnacknowledged()),
		}[:len(headings)]
		if p := u.GetPosition(); p != nil {
			cells[4] = fmt.Sprintf("%.5f,%.5f", p.GetLatitude(), p.GetLongitude())
		}
		if t := u.GetPosition().GetFixTime(); t != nil {
			cells[5] = t.AsTime().Format(time.RFC3339)
		}
		for i, cell := range cells {
			cells[i] = cmp.Or(printable(cell), "-")
		}
		fmt.Fprintln(table, strings.Join(cells, "\t"))
	}
	return cmp.Or(table.Flush(), buffer.Flush())
}
