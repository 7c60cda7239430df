package roster

import (
	"archive/zip"
	"bytes"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"
)

// book is a workbook under construction, whose first sheet is Sheet1.
type book struct {
	*excelize.File
	t testing.TB
}

func (b book) check(err error) {
	b.t.Helper()
	if err != nil {
		b.t.Fatal(err)
	}
}

func newBook(t testing.TB, rows string) book { return book{excelize.NewFile(), t}.with("Sheet1", rows) }

// with fills a sheet with text, from lines of cells between commas.
func (b book) with(sheet, rows string) book {
	_, err := b.NewSheet(sheet)
	b.check(err)
	for i, row := range strings.Split(rows, "\n") {
		b.check(b.SetSheetRow(sheet, address{1, i + 1}.String(), new(strings.Split(row, ","))))
	}
	return b
}

func (b book) set(cell string, value any, style excelize.Style) book {
	index, err := b.NewStyle(&style)
	b.check(err)
	b.check(b.SetCellValue("Sheet1", cell, value))
	b.check(b.SetCellStyle("Sheet1", cell, cell, index))
	return b
}

func (b book) bytes() []byte {
	file, err := b.WriteToBuffer()
	b.check(err)
	return file.Bytes()
}

// withParts returns the workbook with some parts added or replaced, given as names and contents.
func (b book) withParts(parts ...string) []byte {
	file := b.bytes()
	archive, err := zip.NewReader(bytes.NewReader(file), int64(len(file)))
	b.check(err)
	for _, f := range archive.File {
		part, err := f.Open()
		b.check(err)
		content, err := io.ReadAll(part)
		b.check(err)
		parts = append(parts, f.Name, string(content))
	}
	return zipOf(b.t, parts...)
}

// zipOf keeps the first part of each name.
func zipOf(t testing.TB, parts ...string) []byte {
	var file bytes.Buffer
	b, archive, seen := book{t: t}, zip.NewWriter(&file), map[string]bool{}
	for ; len(parts) > 0; parts = parts[2:] {
		if !seen[parts[0]] {
			seen[parts[0]] = true
			part, err := archive.Create(parts[0])
			b.check(err)
			_, err = io.WriteString(part, parts[1])
			b.check(err)
		}
	}
	b.check(archive.Close())
	return file.Bytes()
}

const firstSheet = "xl/worksheets/sheet1.xml"

// withRows returns a workbook with the heading user and one user, followed by some XML.
func withRows(t testing.TB, rest string) []byte {
	return newBook(t, "user,role\nsip:a@a").withParts(firstSheet, startOfSheet+`
		<row r="1"><c r="A1" t="s"><v>0</v></c><c r="B1" t="s"><v>1</v></c></row><row r="2"><c r="A2" t="s"><v>2</v></c>`+rest)
}

const (
	startOfSheet = `<worksheet xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"><sheetData>`
	endOfSheet   = "</row></sheetData></worksheet>"
)

func custom(format string) excelize.Style { return excelize.Style{CustomNumFmt: &format} }

func TestAWorkbookReadsLikeTheSameRosterInCSV(t *testing.T) {
	b := newBook(t, "User\nDuty roster,March\n\n"+strings.ReplaceAll(clean, "sip:bob", "\nsip:bob")).
		set("B5", "medic\ndriver", excelize.Style{}).
		set("F5", 50.94, custom("0.0")).set("G5", -6.96, custom(`0"°"`)).set("H5", 7.5, excelize.Style{NumFmt: 1}).
		set("I5", time.Date(2026, 3, 1, 14, 30, 0, 0, time.UTC), excelize.Style{NumFmt: 14}).
		set("B8", 7, excelize.Style{})
	b.check(b.MergeCell("Sheet1", "A1", "I1"))
	b.check(b.SetRowVisible("Sheet1", 7, false))
	b.check(b.AddChartSheet("Chart", &excelize.Chart{Series: []excelize.ChartSeries{{Values: "Sheet1!$F$5:$G$5"}}}))
	file := b.withParts("customXml/item1.xml", "\xff\xfe<\x00a\x00/\x00>\x00", "xl/media/image1.png", "\x89PNG<")
	wantUsers(t, file, Options{Zone: time.UTC}, users(t, meaning))
}

func TestAnAttributeIsWhatItsCellShowsInAnyCountry(t *testing.T) {
	day := time.Date(2026, 3, 1, 0, 0, 0, 0, time.UTC)
	for _, test := range []struct {
		value any
		style excelize.Style
		want  string
	}{
		{7, custom("000"), "007"},
		{"007", excelize.Style{}, "007"},
		{"45000", excelize.Style{NumFmt: 14}, "45000"},
		{0.30000000000000004, excelize.Style{}, "0.3"},
		{4915112345678, excelize.Style{}, "4915112345678"},
		{4915112345678, excelize.Style{NumFmt: 11}, "4915112345678"},
		{1234, excelize.Style{NumFmt: 3}, "1234"},
		{0.5, excelize.Style{NumFmt: 9}, "50%"},
		{3, custom(`0 "days"`), "3 days"},
		{true, excelize.Style{}, "TRUE"},
		{0.25, custom("hh:mm"), "06:00"},
		{day, excelize.Style{NumFmt: 14}, "2026-03-01"},
		{day.Add(90 * time.Minute), custom(`[$-407]dd\.mm\.yy hh:mm`), "2026-03-01 01:30:00"},
	} {
		for _, from1904 := range []bool{false, true} {
			b := newBook(t, "user,x\nsip:a@a")
			b.check(b.SetWorkbookProps(&excelize.WorkbookPropsOptions{Date1904: &from1904}))
			wantUsers(t, b.set("B2", test.value, test.style).bytes(), Options{}, fromCSV(t, "user,x\nsip:a@a,"+test.want).Users)
		}
	}
}

func fromCSV(t *testing.T, file string) *Roster {
	t.Helper()
	r, err := Read([]byte(file), Options{})
	book{t: t}.check(err)
	return r
}

func TestACellMergedDownAColumnBelongsToEveryUserBesideIt(t *testing.T) {
	b := newBook(t, "user,station\nsip:a@a,North\n\nsip:b@a\nsip:c@a")
	b.check(b.MergeCell("Sheet1", "B2", "B4"))
	wantUsers(t, b.bytes(), Options{}, fromCSV(t, "user,station\nsip:a@a,North\nsip:b@a,North\nsip:c@a,").Users)
}

func TestAFormulaGivesItsStoredResult(t *testing.T) {
	for result, want := range map[string]string{"medic": "medic", "": ""} {
		file := withRows(t, `<c r="B2" t="str"><f>X9</f><v>`+result+`</v></c>`+endOfSheet)
		wantUsers(t, file, Options{}, fromCSV(t, "user,role\nsip:a@a,"+want).Users)
	}
}

func TestEverySheetWithUsersIsReadAndEveryOtherIsNamed(t *testing.T) {
	b := newBook(t, "How to fill this in").with("North", "user\nsip:a@a").with("Boats", "ID,seats\n1,4").
		with("South", "role,user\nmedic,sip:b@a").with("Former", "user\nsip:c@a").with("Empty", "")
	b.check(b.SetSheetVisible("Former", false))

	r := wantUsers(t, b.bytes(), Options{}, fromCSV(t, "user,role\nsip:a@a,\nsip:b@a,medic").Users)
	for i, want := range []string{`"Sheet1" is passed over`, `"Boats" is passed over`, "it is hidden", `1 from "North", 1 from "South"`} {
		if len(r.Warnings) != 4 || !strings.Contains(r.Warnings[i], want) {
			t.Fatalf("the warnings are %q, want %q", r.Warnings, want)
		}
	}
	r = wantUsers(t, b.bytes(), Options{Sheets: []string{"former", "North"}}, fromCSV(t, "user\nsip:a@a\nsip:c@a").Users)
	if len(r.Warnings) > 0 {
		t.Errorf("with the sheets chosen, the warnings are %q", r.Warnings)
	}
	for sheet, want := range map[string]string{"West": `there is no sheet "West"; there are ["Sheet1"`, "Sheet1": "no row of the sheet"} {
		if _, err := Read(b.bytes(), Options{Sheets: []string{sheet}}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v, want %q", sheet, err, want)
		}
	}
}

// bomb returns a workbook with a part that says it unpacks to a terabyte.
func bomb(t *testing.T) []byte {
	var file bytes.Buffer
	archive := zip.NewWriter(&file)
	_, err := archive.CreateRaw(&zip.FileHeader{Name: "xl/workbook.xml", Method: zip.Deflate, UncompressedSize64: 1 << 40})
	book{t: t}.check(err)
	book{t: t}.check(archive.Close())
	return file.Bytes()
}

func TestAWorkbookThatCannotBeReadWholeIsRefusedWithTheCause(t *testing.T) {
	whole := func() book { return newBook(t, "user,role\nsip:a@a") }
	toCompute := whole()
	toCompute.check(toCompute.SetCalcProps(&excelize.CalcPropsOptions{FullCalcOnLoad: new(true)}))
	placeholder := startOfSheet + `<row r="1"><c r="A1" t="s"><v>0</v></c></row><row r="2"><c r="A2"><f>X9</f><v>0</v></c>`
	for _, test := range []struct {
		file []byte
		want string
	}{
		{newBook(t, "\nuser,rights\nsip:a@a,al").bytes(), `sheet "Sheet1", row 3, column 2 ("rights"): "al" is not a right`},
		{newBook(t, "name\nAnn").bytes(), "has the heading user"},
		{whole().with("Old", "user,role\nsip:a@a,x").bytes(), `also in sheet "Sheet1", row 2, with other details; keep one, or choose with --sheet`},
		{newBook(t, "user,fix_time\nsip:a@a").set("B2", 46082, excelize.Style{NumFmt: 22}).bytes(), `"2026-03-01 00:00:00" has no zone`},
		{withRows(t, `<c r="B2" t="str"><f>X9</f></c>`+endOfSheet), "row 2: the cell B2 has a formula that was never computed"},
		{toCompute.withParts(firstSheet, placeholder+endOfSheet), "the cell A2 has a formula that was never computed"},
		{whole().bytes()[:2000], "damaged or cut short"},
		{withRows(t, `</row><row r="3"><c`), "damaged or cut short"},
		{withRows(t, `<c r="B2" t="str"><v>&secret;</v></c>`+endOfSheet), "invalid character entity"},
		{withRows(t, `</row><row r="4"><c r="A4" t="s"><v>2</v></c></row><row r="3">`+endOfSheet), "out of order"},
		{withRows(t, `<c r="C2" t="s"><v>0</v></c><c r="B2" t="s"><v>1</v></c>`+endOfSheet), "out of order"},
		{bomb(t), "over 128 MiB when unpacked"},
		{withRows(t, strings.Repeat(`</row><row><c r="XFD3"/>`, 200)+endOfSheet), "over 2000000 cells"},
		{withRows(t, strings.Repeat(`</row><row>`, maxUnnumbered+1)+endOfSheet), "did not number"},
		{withRows(t, strings.Repeat(`<mergeCell/>`, maxMerges+1)+endOfSheet), "merged ranges"},
		{whole().withParts("sheet.bin", strings.Repeat("<a>", 1000)), "levels of XML"},
		{whole().withParts("xl/sharedStrings.xml", "<sst><si>"+strings.Repeat(" ", maxText)+"</si></sst>"), "in one cell"},
		{zipOf(t, "mimetype", "", "content.xml", ""), "(.ods); save it as .xlsx or CSV UTF-8, as with `soffice"},
		{zipOf(t, "xl/workbook.bin", ""), "(.xlsb)"},
		{zipOf(t, "Index/Document.iwa", ""), "Numbers"},
		{zipOf(t, "roster.csv", "user"), "unpack it"},
	} {
		if _, err := Read(test.file, Options{}); err == nil || !strings.Contains(err.Error(), test.want) {
			t.Errorf("%v, want %q", err, test.want)
		}
	}
}

func FuzzWhatASheetGivesIsWrittenAndReadAgain(f *testing.F) {
	f.Add(`<c r="B2" s="0"><f>1</f><v>1.5</v></c>` + endOfSheet)
	f.Add(`<c t="b"><v>1</v></c></row></sheetData><mergeCells><mergeCell ref="B2:B3"/></mergeCells></worksheet>`)
	f.Fuzz(func(t *testing.T, rest string) {
		if r, err := Read(withRows(t, rest), Options{}); err == nil {
			checkRoundTrip(t, r.Users)
		}
	})
}
