package incident

import (
	"bytes"
	"encoding/csv"
	"flag"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/net/html"
	"golang.org/x/text/unicode/norm"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protopath"
	"google.golang.org/protobuf/reflect/protorange"
	"google.golang.org/protobuf/reflect/protoreflect"

	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
)

var update = flag.Bool("update", false, "rewrite the documents in testdata")

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func flood() *adminv1.Report {
	r := new(adminv1.Report)
	return must(r, protojson.Unmarshal(must(os.ReadFile("testdata/flood.json")), r))
}

func written(write func(io.Writer, *adminv1.Report) error, r *adminv1.Report) string {
	var out strings.Builder
	must(0, write(&out, r))
	return out.String()
}

// parsed returns the elements of a page with their attributes, and its text.
func parsed(page string) (elements []string, text string) {
	var out strings.Builder
	for node := range must(html.Parse(strings.NewReader(page))).Descendants() {
		if node.Type != html.TextNode {
			elements = append(elements, fmt.Sprint(node.Data, node.Attr))
		} else if node.Parent.Data != "style" {
			out.WriteString(node.Data + " ")
		}
	}
	return elements, out.String()
}

func rowsOf(file string, separator rune) [][]string {
	reader := csv.NewReader(strings.NewReader(strings.TrimPrefix(file, byteOrderMark)))
	if reader.Comma = separator; separator != ',' {
		reader.LazyQuotes, reader.FieldsPerRecord = true, -1
	}
	return must(reader.ReadAll())
}

func TestTheTextAndTheTableSayAllOfAReport(t *testing.T) {
	for file, got := range map[string]string{
		"testdata/flood.txt": written(writeText, flood()),
		"testdata/flood.csv": written(writeCSV, flood()),
	} {
		if *update {
			must(0, os.WriteFile(file, []byte(got), 0o644))
		}
		if diff := cmp.Diff(string(must(os.ReadFile(file))), got); diff != "" {
			t.Errorf("%s (-want +got):\n%s", file, diff)
		}
	}
}

func TestThePageSaysWhatTheTextSaysInTheSameOrder(t *testing.T) {
	_, page := parsed(written(writeHTML, flood()))
	page = strings.ToLower(page)
	for word := range strings.FieldsSeq(strings.ToLower(written(writeText, flood()))) {
		var found bool
		if _, page, found = strings.Cut(page, strings.Trim(word, "=-!,")); !found {
			t.Fatalf("the page lacks %q", word)
		}
	}
}

func TestThePageRunsNothingAndFetchesNothing(t *testing.T) {
	page := strings.ToLower(written(writeHTML, flood()))
	for _, sign := range []string{"<script", "<link", "<img", "<iframe", "src=", "url(", "@import", "//"} {
		if strings.Contains(page, sign) {
			t.Errorf("the page has %s", sign)
		}
	}
	if strings.Count(page, "href=") != strings.Count(page, `href="#`) || !strings.Contains(page, "default-src 'none'") {
		t.Error("the page links elsewhere, or has no policy")
	}
}

// withText returns a report in which every string, however deep, is the same.
func withText(text string) *adminv1.Report {
	r := flood()
	must(0, protorange.Range(r.ProtoReflect(), func(path protopath.Values) error {
		step := path.Index(-1)
		if _, isText := step.Value.Interface().(string); !isText {
			return nil
		}
		if parent := path.Index(-2).Value; step.Step.Kind() == protopath.ListIndexStep {
			parent.List().Set(step.Step.ListIndex(), protoreflect.ValueOfString(text))
		} else {
			parent.Message().Set(step.Step.FieldDescriptor(), protoreflect.ValueOfString(text))
		}
		return nil
	}))
	return r
}

func FuzzAnybodysTextStaysText(f *testing.F) {
	for _, text := range []string{
		"\x1b[2J\u009b\u202e\U000e0001\r\nforged\u2028\x00\xff", `</td></title><script>alert(1)</script><a href="x" '&amp;<!--`, "{{.}}",
		"=1+1", "+1", "-1", "@SUM(A1)", "\t=1", "\r=1", "  =1", "\u00a0\u3000=1", "\u200b=1", "＝1", "＋1", "－1", "＠A", "﹦1",
		`"=1"`, `a",=1`, "a;=1", `a; "=1"`, "a\n=1", "=cmd|' /C calc'!A0",
	} {
		f.Add(text)
	}
	harmless, _ := parsed(written(writeHTML, withText("x")))
	steers := func(r rune) bool { return r != '\n' && !unicode.IsGraphic(r) }
	f.Fuzz(func(t *testing.T, text string) {
		r := withText(text + "x")
		plain, page, file := written(writeText, r), written(writeHTML, r), written(writeCSV, r)
		lines := strings.ReplaceAll(strings.TrimPrefix(file, byteOrderMark), "\r\n", "\n")
		if all := plain + page + lines; strings.ContainsFunc(all, steers) || !utf8.ValidString(all) || strings.Contains(all, "\nforged") && !strings.HasPrefix(text, "forged") {
			t.Error("a document has a control character")
		}
		if elements, _ := parsed(page); !slices.Equal(elements, harmless) {
			t.Errorf("the page has other elements: %s", cmp.Diff(harmless, elements))
		}
		for _, separator := range ",;" {
			for _, cell := range slices.Concat(rowsOf(file, separator)...) {
				first, _ := utf8.DecodeRuneInString(norm.NFKC.String(strings.TrimSpace(cell)))
				if strings.ContainsRune("=+-@", first) {
					t.Fatalf("with cells split at %q, %q is a formula", separator, cell)
				}
			}
		}
	})
}

func TestHarmlessTextComesOutUnchanged(t *testing.T) {
	const text = `sip:+49-1@Köln;user=phone, "救急" <a&b>`
	r := withText(text)
	_, page := parsed(written(writeHTML, r))
	inCell := func(row []string) bool { return row[colRecord] == "missed" && row[colUser] == text }
	if !strings.Contains(page, text) || !strings.Contains(written(writeText, r), text) || !slices.ContainsFunc(rowsOf(written(writeCSV, r), ','), inCell) {
		t.Error("a document has changed the text")
	}
}

func TestACellTooLongForASpreadsheetGoesOnInFurtherRows(t *testing.T) {
	r := flood()
	r.Shortfalls[0].Cause = "x" + strings.Repeat("＝", 40_000)
	var whole strings.Builder
	for _, row := range rowsOf(written(writeCSV, r), ',') {
		if detail := row[colDetail]; row[colRecord] == "shortfall" {
			if len(detail) > 32_767 || strings.HasPrefix(detail, "＝") || !utf8.ValidString(detail) || row[colSystem] != "east" {
				t.Errorf("a piece of %d bytes begins %.10q, for %q", len(detail), detail, row[colSystem])
			}
			whole.WriteString(strings.TrimPrefix(detail, "'"))
		}
	}
	if whole.String() != r.Shortfalls[0].GetCause() {
		t.Error("the pieces are not the whole")
	}
}

func TestNobodyIsSaidToBeMissedOnlyOfAWholeRecord(t *testing.T) {
	const certain = "Every user whom the session wanted was in it"
	for name, test := range map[string]struct {
		gaps, shortfalls int
		want             bool
	}{"whole": {0, 0, true}, "gap": {1, 0, false}, "shortfall": {0, 1, false}} {
		r := flood()
		r.Users, r.Session.Gaps, r.Shortfalls = r.Users[:1], r.Session.Gaps[:test.gaps], r.Shortfalls[:test.shortfalls]
		text := written(writeText, r)
		if strings.Contains(text, certain) != test.want || strings.Contains(text, "incomplete") != (test.gaps > 0) {
			t.Errorf("%s:\n%s", name, text)
		}
	}
}

// crowd returns a report with a number of spells, two for each user.
func crowd(spells int) *adminv1.Report {
	r := flood()
	ann, event := r.Users[0], r.Events[0]
	event.Users = nil
	for i := range spells / 2 {
		u := proto.CloneOf(ann)
		u.User = fmt.Sprintf("sip:medic-%06d@west.example", i)
		u.TimeToJoin.Nanos = int32(i * 7919 % 1000 * 1e6)
		r.Users, event.Users = append(r.Users, u), append(event.Users, u.GetUser())
	}
	event.UserCount = int32(len(event.Users))
	return r
}

func TestOneLongValueDoesNotWidenEveryRow(t *testing.T) {
	r := crowd(2000)
	before := len(written(writeText, r))
	r.Users[0].User = strings.Repeat("x", 10_000)
	if grown := len(written(writeText, r)) - before; grown > 30_000 {
		t.Errorf("the text grew by %d bytes", grown)
	}
}

func TestTheTimelineNamesEveryUserOfAnEvent(t *testing.T) {
	r := crowd(2000)
	r.Users = nil
	for _, format := range Formats {
		if n := strings.Count(written(format.Write, r), "sip:medic-"); n != 1000 {
			t.Errorf("%s names %d users", format.Extension, n)
		}
	}
}

func BenchmarkWrite(b *testing.B) {
	for _, format := range Formats {
		for _, spells := range []int{10_000, 100_000} {
			b.Run(fmt.Sprint(format.Extension, "/", spells), func(b *testing.B) {
				r := crowd(spells)
				for b.Loop() {
					must(0, format.Write(new(bytes.Buffer), r))
				}
			})
		}
	}
}
