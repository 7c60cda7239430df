package roster

import (
	"bytes"
	"encoding/csv"
	"io"
	"math/rand/v2"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/testing/protocmp"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
)

const clean = `user,role,station,rights,functional_aliases,latitude,longitude,accuracy_meters,fix_time
sip:ann@a.example,medic|driver,Köln,participate|imminent_peril,sip:b1@a.example|sip:b2@a.example,50.94,-6.96,7.5,2026-03-01T14:30:00Z
sip:bob@a.example,,,none,,,,,
sip:cat@a.example,7,,,,,,,
`

const meaning = `{"users": [
	{"profile": {"user": "sip:ann@a.example", "rights": {"granted": ["RIGHT_PARTICIPATE", "RIGHT_IMMINENT_PERIL"]},
		"functionalAliases": ["sip:b1@a.example", "sip:b2@a.example"],
		"attributes": [{"key": "role", "values": ["medic", "driver"]}, {"key": "station", "values": ["Köln"]}]},
	 "position": {"user": "sip:ann@a.example", "latitude": 50.94, "longitude": -6.96, "accuracyMeters": 7.5,
		"fixTime": "2026-03-01T14:30:00Z"}},
	{"profile": {"user": "sip:bob@a.example", "rights": {}}, "position": null},
	{"profile": {"user": "sip:cat@a.example", "attributes": [{"key": "role", "values": ["7"]}]}}]}`

func users(t testing.TB, text string) []*adminv1.User {
	var list adminv1.ListUsersResponse
	if err := protojson.Unmarshal([]byte(text), &list); err != nil {
		t.Fatal(err)
	}
	return list.GetUsers()
}

func wantUsers(t *testing.T, file []byte, options Options, want []*adminv1.User) *Roster {
	t.Helper()
	r, err := Read(file, options)
	if err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff(want, r.Users, protocmp.Transform()); diff != "" {
		t.Error(diff)
	}
	return r
}

func encode(enc encoding.Encoding, s string) string {
	s, _ = enc.NewEncoder().String(s)
	return s
}

func TestARosterAsPeopleSaveItReadsLikeACleanOne(t *testing.T) {
	heading, rows, _ := strings.Cut(clean, "\n")
	replace := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(clean) }
	for name, file := range map[string]string{
		"clean":               clean,
		"byte-order mark":     "\ufeff" + clean,
		"UTF-16 with tabs":    encode(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), replace(",", "\t", "\n", "\r\n")),
		"UTF-16 with no mark": encode(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), clean),
		"Windows-1252":        encode(charmap.Windows1252, clean),
		"decomposed accents":  replace("ö", "o\u0308"),
		"old Mac line ends":   replace("\n", "\r"),
		"decimal commas":      "sep=;\n" + replace(",", ";", "50.94", "50,94", "-6.96", "−6,96", "7.5", "7,5"),
		"headings":            "User ID,ROLE,Station,Rights,Functional Aliases,Lat,Lng,Accuracy,Fix-Time\n" + rows,
		"a title":             "[draft] \"Roster, March\nUser\n,,\n" + clean,
		"empty rows":          replace("\n", "\n\n,,,\n \n"),
		"stray spaces":        replace(",", " ,\u00a0", "|", " | "),
		"spaces round quotes": replace("Köln", ` "Köln" `),
		"short rows":          replace(",,,,,\n", "\n"),
		"empty columns":       replace("\n", ",,\n"),
		"joined files":        clean + heading + "\n" + rows,
		"other lists":         replace("participate|imminent_peril", `"Imminent Peril, participate"`, "|sip:b2", "; SIP:b2"),
		"wrapped cells": replace("medic|driver", "\"medic\r\ndriver\"", "fix_time", "\"Fix\nTime\"",
			"sip:b1@a.example|sip:b2@a.example", "\"sip:b1@a.example\nsip:b2@a.example\n\""),
		"invisible marks": replace("sip:ann@", "\u200esip:\u202aann\u202c@", "Köln", "\u2068Köln\u2069", "|", "\u200f|\u2060",
			"role", "\u200erole", "b1@", "b\u00ad1@", "50.94", "\u202d50.94\u202c"),
		"a time zone":    replace("2026-03-01T14:30:00Z", "2026-03-01 15:30:00+01:00"),
		"the API's JSON": meaning,
		"flat JSON lines": `{"User": " sip:ann@A.example", "rights": ["participate", "imminent_peril"], "lat": "50,94", "lon": -6.96,
			"aliases": ["sip:b1@a.example", "sip:b2@a.example"], "accuracy": 7.5, "fix_time": "2026-03-01T14:30:00Z",
			"attributes": {"station": "Köln ", "role": ["medic", "driver"]}}
			{"user": "sip:bob@a.example", "rights": []}
			[{"user": "sip:cat@a.example", "rights": null, "attributes": {"role": 7, "station": null}}]`,
	} {
		t.Run(name, func(t *testing.T) { wantUsers(t, []byte(file), Options{}, users(t, meaning)) })
	}
}

func TestWhatIsWrongOrAmbiguousIsNamedByRowAndColumn(t *testing.T) {
	for file, want := range map[string]string{
		"":                                  "the file is empty",
		"// staff\n{\"user\": \"sip:a@a\"}": "must start with [ or {",
		"sip:a@a,medic\n":                   "no row has the heading user",
		"PK\x03\x04":                        "workbook is damaged",
		"\xd0\xcf\x11\xe0":                  "(.xls), or another Office file of that time; save it as .xlsx or CSV UTF-8, as with `soffice",
		"\xd0\xcf\x11\xe0" + encode(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), "EncryptedPackage"): "has a password",
		"\ufeff<html><table><tr><td>user":                                      "a web page or XML",
		"%PDF-1.7":                                                             "a PDF",
		"user,fix_time\nsip:a@a,2026-03-01 14:30":                              "has no zone; name one with --time-zone",
		"user,unacknowledged\nsip:a@a,yes":                                     `"yes" is neither proceed nor abandon`,
		"user,role\nsip:a@a,\"x\nsip:b@a,y\"":                                  `row 2, column 2 ("role"): its quotes take in a line that looks like a user's row`,
		"role,user\n\"x,sip:a@a\ny\",sip:b@a":                                  "looks like a user's row",
		"user,\"a\nb\"\nsip:a@a,\"x\ny\"\nb,z":                                 `row 3, column 1 ("user")`,
		"user\n\"sip:a@a\nsip:b@a\"":                                           "there are 2 values, and only one is allowed",
		"user,x\nsip:a@a,ö\nsip:b@a,\xf6":                                      "line 3 is not UTF-8",
		"title\n\nuser\nann@a":                                                 `row 4, column 1 ("user"): "ann@a" is not an MC service ID`,
		"user,role\n,medic":                                                    "row 2: the user is missing",
		"user,Role,role\n":                                                     `row 1, column 3 ("role"): it means the same as column 2`,
		"user,lat,lon\nsip:a@a,50,94,6,96":                                     `row 2, column 4: "6" has no heading`,
		"user,lat,lon\nsip:a@a,50.9,":                                          "row 2: there is a latitude but no longitude",
		"user,lat,lon\nsip:a@a,120,30":                                         "swapped",
		"user,lat,lon\nsip:a@a,NaN,30":                                         `column 2 ("lat"): "NaN" is not a number`,
		"user,lat,lon\nsip:a@a,5645000,356000":                                 "projected metres",
		"user;lat;lon;accuracy\nsip:a@a;1;1;1.000":                             "a fraction or thousands",
		"user,fix_time\nsip:a@a,01/02/2026 14:30":                              "year first and a zone",
		"user,rights\nsip:a@a,partcipate":                                      `"partcipate" is not a right; use participate, initiate`,
		"user,rights\nsip:a@a,none|alert":                                      `"none" is not a right`,
		"user,role\nsip:a@a,x\nsip:a@A,y":                                      "row 3: sip:a@a is also in row 2",
		"user,role\nsip:a@a,\"x\nsip:b@a,y":                                    "row 2, character",
		"user,role\nsip:a@a,\x1b[2J":                                           `"\x1b[2J" has a line break or another control character`,
		"user\n" + strings.Repeat("x\n", 25):                                   "and 5 more",
		`[{"user":"sip:a@a"},{"rigths":[]}]`:                                   `entry 2: "rigths": there is no such field`,
		`{"user":"sip:a@a","rights":{"granted":["participate"],"Granted":[]}}`: "given twice",
		`{"user":"sip:a@a","attributes":[{"key":"role","values":["medic"],"values":[]}]}`: "given twice",
		`{"user":"sip:a@a","user":"sip:b@a"}`:                                             "given twice",
		"[{\"user\":\"sip:a@a\"},\n]":                                                     "line 2 is not JSON",
		`{"user":"sip:a@a","position":{"user":"sip:b@a"}}`:                                "names both",
	} {
		if _, err := Read([]byte(file), Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: %v, want %q", file, err, want)
		}
	}
}

func TestAHeadingOfSeveralWordsIsOneKeyHoweverItIsWritten(t *testing.T) {
	for _, heading := range []string{"home_station", "Home Station", "HOME\u00a0 STATION"} {
		r, err := Read([]byte("user,"+heading+"\nsip:a@a,x"), Options{})
		if err != nil || Keys(r.Users)[0] != "home_station" {
			t.Errorf("%q: %+v, %v", heading, r, err)
		}
	}
}

func TestAGuessIsNeverSilent(t *testing.T) {
	for _, test := range []struct{ file, want string }{
		{"user,town\nsip:a@a,\xa3\xf3d\x9f", "read as Windows-1252"},
		{"user,role\nsip:a@a,medic;driver", `row 2, column 2 ("role"): cells like "medic;driver" are one value`},
		{"user,role,station\nsip:a@a,medic", "row 2 has fewer cells"},
		{
			"User,Role,Home Station,unit,attribute:Rank\nsip:a@a,a,b,c,d",
			`its heading: "Role" became "role", "Home Station" became "home_station"`,
		},
		{"user,notes\nsip:a@a,\"Days only\nAsk the station\"", "give one value for each line"},
		{"user,role\nsip:a@a,#N/A", "a formula that has failed"},
		{"user,unit\nsip:a@a,7.0\nsip:b@a,12.0", `row 2: values of "unit" such as "7.0" are text, which criteria for "7" do not match`},
		{`{"user":"sip:a@a","attributes":{"band":7.05,"unit":120.0}}`, `criteria for "120" do not match`},
		{"user,role\nsip:a@a,me\u00addic", `"me\u00addic" have an invisible character inside`},
		{
			"user,role\nsip:a@a,medic\nsip:b@a,Medic\nsip:c@a,medic|MEDIC",
			`values of "role" differ only in case: "medic" (row 2), "Medic" (row 3), "MEDIC" (row 4)`,
		},
		{"user,town\nsip:a@a,Gießen\nsip:b@a,GIESSEN", "differ only in case"},
		{"user\nsip:ann@a\nsip:Ann@a", `users differ only in case: "sip:ann@a" (row 2), "sip:Ann@a" (row 3)`},
		{"user,alias\nsip:a@a,sip:boat@a\nsip:b@a,sip:Boat@a", "aliases differ only in case"},
		{
			`{"user":"sip:a@a","attributes":{"role":"x"}} {"user":"sip:b@a","attributes":{"Role":"y"}}`,
			"keys differ only in case",
		},
		{
			`{"user":"sip:a@a","attributes":{"role":"medic|driver"}}`,
			`entry 1: "role": in JSON, "medic|driver" is one value; write several as a list, such as ["medic","driver"]`,
		},
		{`{"user":"sip:a@a","attributes":[{"key":"role","values":["a|b"]}]}`, `"a|b" is one value`},
	} {
		r, err := Read([]byte(test.file), Options{})
		if err != nil || len(r.Warnings) != 1 || !strings.Contains(r.Warnings[0], test.want) {
			t.Errorf("%q: %+v, %v", test.file, r, err)
		}
	}
	r, err := Read([]byte("user,town\nsip:a@a,\xa3\xf3d\x9f"), Options{Encoding: "windows-1250"})
	if err != nil || len(r.Warnings) > 0 || r.Users[0].GetProfile().GetAttributes()[0].GetValues()[0] != "Łódź" {
		t.Errorf("%+v, %v", r, err)
	}
}

func TestARosterThatLeavesNoDoubtGivesNoWarning(t *testing.T) {
	for _, file := range []string{clean, meaning, "user,a,b\nsip:a@a,medic,Medic", "user,name\nsip:a@a,علی\u200cرضا"} {
		if r, err := Read([]byte(file), Options{}); err != nil || len(r.Warnings) > 0 {
			t.Errorf("%q: %+v, %v", file, r, err)
		}
	}
}

func TestATimeIsTakenFromTheFileOrTheGivenZoneAndNeverInvented(t *testing.T) {
	const file = "user,lat,lon,fix_time\nsip:a@a,1,1,2026-03-01 15:30\nsip:b@a,1,1,2026-03-01T14:30:00Z\nsip:c@a,1,1,"
	r, err := Read([]byte(file), Options{Zone: time.FixedZone("", 3600)})
	if err != nil {
		t.Fatal(err)
	}
	for i, want := range []string{"2026-03-01T14:30:00Z", "2026-03-01T14:30:00Z", ""} {
		if got := positionCells(r.Users[i].GetPosition())[3]; got != want {
			t.Errorf("user %d has the time %q, want %q", i, got, want)
		}
	}
}

func TestTheChoiceOnUnacknowledgedUsersIsReadWrittenAndListed(t *testing.T) {
	want := users(t, `{"users": [{"profile": {"user": "sip:a@a", "unacknowledged": "UNACKNOWLEDGED_PROCEED"}},
		{"profile": {"user": "sip:b@a", "unacknowledged": "UNACKNOWLEDGED_ABANDON"}},
		{"profile": {"user": "sip:c@a", "attributes": [{"key": "unacknowledged", "values": ["3"]}]}}]}`)
	for _, file := range [][]byte{
		[]byte("user,Unacknowledged,attribute:unacknowledged\nsip:a@a,proceed,\nsip:b@a,Abandon,\nsip:c@a,,3"),
		[]byte(`{"user": "sip:a@a", "unacknowledged": "proceed"} {"user": "sip:b@a", "unacknowledged": "abandon"}
			{"user": "sip:c@a", "unacknowledged": "UNACKNOWLEDGED_UNSPECIFIED", "attributes": {"unacknowledged": 3}}`),
		newBook(t, "user,unacknowledged,attribute:unacknowledged\nsip:a@a,proceed\nsip:b@a,abandon\nsip:c@a,,3").bytes(),
	} {
		wantUsers(t, file, Options{}, want)
	}
	checkRoundTrip(t, want)
	var list strings.Builder
	lastColumn := regexp.MustCompile(`UNACKNOWLEDGED\n.* proceed\n.* abandon\n.* -\n`)
	if err := WriteTable(&list, want); err != nil || !lastColumn.MatchString(list.String()) {
		t.Errorf("%v in\n%s", err, &list)
	}
}

const awkward = `{"users": [{"profile": {"user": "sip:a;=1+1,x@a.example", "functional_aliases": ["sip:x,y@a.example"], "attributes": [
	{"key": " k\"|", "values": ["x"]}, {"key": "=key", "values": ["=1+1", "-2"]}, {"key": "Role", "values": ["'=quoted"]},
	{"key": "a;@b", "values": ["x;=1+1"]}, {"key": "attribute:x", "values": ["[\"x\"]"]}, {"key": "id", "values": ["@x"]},
	{"key": "list", "values": ["a|b", "c\\"]}, {"key": "role", "values": [" padded ", "o\u0308", "\u202eflipped", "\ud83d\ude91 "]},
	{"key": "user", "values": ["+49 221", ";\u0307", "a\u00a0b"]}]}}]}`

func checkRoundTrip(t *testing.T, want []*adminv1.User) {
	t.Helper()
	for _, write := range []func(io.Writer, []*adminv1.User) error{WriteCSV, WriteJSON} {
		var file bytes.Buffer
		if err := write(&file, want); err != nil {
			t.Fatal(err)
		}
		r, err := Read(file.Bytes(), Options{})
		if err != nil {
			t.Fatalf("%v in\n%s", err, &file)
		}
		if diff := cmp.Diff(want, r.Users, protocmp.Transform()); diff != "" {
			t.Fatalf("%s in\n%s", diff, &file)
		}
	}
}

func TestAnExportImportsBackUnchanged(t *testing.T) {
	checkRoundTrip(t, append(users(t, meaning), users(t, awkward)...))
	checkRoundTrip(t, nil)
}

func TestAnyMixOfAwkwardCharactersImportsBackUnchanged(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	pieces := strings.Split(`a A user id sip @ = - ' " [" ] \ | ; , _ attribute: İ unacknowledged`, " ")
	pieces = append(pieces, " ", "\u00a0", "\u0307", "\u0338", "\ufeff", "\u200b", "\u2028", "\u202a", "\u200d", "\u037e")
	text := func() (s string) {
		for strings.TrimSpace(s) == "" || random.IntN(3) > 0 {
			s += pieces[random.IntN(len(pieces))]
		}
		return s
	}
	for range 3000 {
		attributes := []*adhocv1.Attribute{{Key: text(), Values: []string{text(), text()}[random.IntN(2):]}}
		checkRoundTrip(t, []*adminv1.User{{Profile: &adhocv1.Profile{User: "sip:a@a", Attributes: attributes}}})
	}
}

func TestNoExportedCellIsAFormulaWhicheverTheDelimiter(t *testing.T) {
	var file strings.Builder
	if err := WriteCSV(&file, users(t, awkward)); err != nil {
		t.Fatal(err)
	}
	rows, err := csv.NewReader(strings.NewReader(file.String())).ReadAll()
	if err != nil || len(rows) != 2 || strings.ContainsAny(file.String(), ";\t") {
		t.Fatalf("%v in\n%s", err, &file)
	}
	formula := regexp.MustCompile(`^\s*[-=+@]`)
	for _, cell := range append(rows[0], rows[1]...) {
		if formula.MatchString(cell) {
			t.Errorf("%q is a formula", cell)
		}
	}
}

func TestATableCannotActOnATerminal(t *testing.T) {
	var out strings.Builder
	err := WriteTable(&out, users(t, `{"users":[{"profile":{"attributes":[{"key":"k","values":["\u001b[2J\u202e\n"]}]}}]}`))
	if err != nil || !strings.Contains(out.String(), "k=\ufffd[2J\ufffd\ufffd") {
		t.Errorf("%q, %v", &out, err)
	}
}

func FuzzWhatIsReadIsWrittenAndReadAgain(f *testing.F) {
	for _, seed := range []string{clean, meaning, awkward, "user;attribute:K\nsip:a@a;'=x|[\"y\"]"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, file []byte) {
		if r, err := Read(file, Options{}); err == nil {
			checkRoundTrip(t, r.Users)
		}
	})
}
