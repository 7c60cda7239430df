package criteria

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/gateway/area"
	"mcgw.example/mcgw/gateway/config"
)

const (
	square       = `{"type":"Polygon","coordinates":[[[6,50],[7,50],[7,51],[6,51],[6,50]]]}`
	normalSquare = `{"polygon":{"rings":[{"coordinates":[6,50,7,50,7,51,6,51]}]}}`
)

func parse(t *testing.T, text string) *adhocv1.Criteria {
	t.Helper()
	c := new(adhocv1.Criteria)
	if err := protojson.Unmarshal([]byte(text), c); err != nil {
		t.Fatal(err)
	}
	return c
}

func TestNormalizeGivesOneFormAndLeavesItsInputAlone(t *testing.T) {
	given := fmt.Sprintf(`{"areas":[{"geojson":%s},{"geojson":%[1]q}],
		"attributes":[{"key":"role","values":["medic","Medic","\u202amedic"]}], "labels":["x","x\u200b"], "systems":["A","a"],
		"functional_aliases":[" <SIP:Boat.*@B.Example.> ","sip:%%61*@*.EXAMPLE","*","*@B.example","SIP:x@B.example","sip:ö*"]}`, square)
	want := parse(t, `{"areas":[`+normalSquare+`,`+normalSquare+`],
		"attributes":[{"key":"role","values":["medic","Medic"]}], "labels":["x"], "systems":["a"],
		"functional_aliases":["sip:Boat.*@b.example","sip:a*@*.example","*","*@b.example","sip:x@b.example","sip:%C3%B6*"]}`)
	c := parse(t, given)
	for _, input := range []*adhocv1.Criteria{c, want} {
		if got, warnings, err := Normalize(input); err != nil || len(warnings) > 0 || !proto.Equal(got, want) {
			t.Errorf("got %v, %q, %v", got, warnings, err)
		}
	}
	if !proto.Equal(c, parse(t, given)) {
		t.Error("the input changed")
	}
}

func TestNormalizeNamesTheFieldAndTheCause(t *testing.T) {
	for given, want := range map[string]string{
		`{"areas":[{}]}`: "areas[0]: it has no shape",
		`{"areas":[{"circle":{"latitude":1,"radius_meters":5}}]}`:                    "longitude is missing",
		`{"areas":[{"circle":{"latitude":120,"longitude":1,"radius_meters":5}}]}`:    "swapped",
		`{"areas":[{"circle":{"latitude":"NaN","longitude":1,"radius_meters":5}}]}`:  "NaN",
		`{"areas":[{"circle":{"latitude":1,"longitude":1}}]}`:                        "radius_meters is 0",
		`{"areas":[{"circle":{"latitude":1,"longitude":1,"radius_meters":"NaN"}}]}`:  "radius_meters is NaN",
		`{"areas":[{"polygon":{}}]}`:                                                 "encloses",
		`{"areas":[{"polygon":{"rings":[{"coordinates":[1,2,3]}]}}]}`:                "no latitude",
		`{"areas":[{"polygon":{"rings":[{"coordinates":[0,0,1,0,"Infinity",1]}]}}]}`: "infinite",
		`{"areas":[` + normalSquare + `,{"geojson":7}]}`:                             "areas[1]: this is not GeoJSON",
		`{"attributes":[{"key":"role"}]}`:                                            "nobody could match",
		`{"attributes":[{"values":["x"]}]}`:                                          "attributes[0].key: it is empty",
		`{"attributes":[{"key":"a","values":["x"]},{"key":"a","values":["y"]}]}`:     "given twice",
		`{"attributes":[{"key":"a","values":["x\u001ey"]}]}`:                         "control character",
		`{"functional_aliases":["medic-*"]}`:                                         "neither a scheme nor *",
		`{"functional_aliases":["tel:*"]}`:                                           "scheme",
		`{"functional_aliases":["sip:*@a b*"]}`:                                      "host",
		`{"functional_aliases":["medic"]}`:                                           "functional_aliases[0]",
		`{"labels":["` + strings.Repeat("x", 256) + `"]}`:                            "limit of 255",
		`{"labels":["x"` + strings.Repeat(`,"x"`, maxNames) + `]}`:                   "limit is 100",
		`{"labels":["x"],"systems":["a b"]}`:                                         "systems[0]",
	} {
		if _, _, err := Normalize(parse(t, given)); !refusal.Is(err, refusal.Invalid) || !strings.Contains(err.Error(), want) {
			t.Errorf("%.100s: %v, want %q", given, err, want)
		}
	}
	for _, empty := range []*adhocv1.Criteria{nil, {}, {Systems: []string{"a"}}} {
		if _, _, err := Normalize(empty); !refusal.Is(err, refusal.CannotDetermineParticipants) {
			t.Errorf("%v: %v", empty, err)
		}
	}
	newer := &adhocv1.Criteria{Labels: []string{"x"}}
	newer.ProtoReflect().SetUnknown([]byte{15 << 3, 1})
	if _, _, err := Normalize(newer); !refusal.Is(err, refusal.Invalid) {
		t.Errorf("an unknown term: %v", err)
	}
}

func TestTheLargestCriteriaEncodeUnder3MiB(t *testing.T) {
	c := new(adhocv1.Criteria)
	triangle := func(coordinates ...float64) {
		p := &adhocv1.Polygon{Rings: []*adhocv1.Ring{{Coordinates: coordinates}}}
		c.Areas = append(c.Areas, &adhocv1.Area{Shape: &adhocv1.Area_Polygon{Polygon: p}})
	}
	for range area.MaxVertices / 3 {
		triangle(1, 1, 2, 1, 2, 2)
	}
	for range 333 {
		triangle(180, 1, 180, 90, 179, 90)
	}
	for i := range maxKeys {
		c.Attributes = append(c.Attributes, &adhocv1.Attribute{Key: fmt.Sprintf("%0255d", i)})
	}
	for i := range maxValues {
		a := c.Attributes[i%maxKeys]
		a.Values = append(a.Values, fmt.Sprintf("%0255d", i))
	}
	for i := range maxPatterns {
		c.FunctionalAliases = append(c.FunctionalAliases, fmt.Sprintf("sip:%0249d@*", i))
	}
	for range maxCircles {
		c.Areas = append(c.Areas, circleArea(1, 1, 1))
	}
	for i := range maxNames {
		c.Labels, c.Systems = append(c.Labels, fmt.Sprintf("%0255d", i)), append(c.Systems, fmt.Sprintf("%063d", i))
	}
	normal, _, err := Normalize(c)
	if size := proto.Size(normal); err != nil || size >= 3<<20 {
		t.Fatalf("%d bytes, %v", size, err)
	}
	triangle(1, 1, 2, 1, 2, 2)
	if _, _, err := Normalize(c); err == nil || !strings.Contains(err.Error(), "100,000") {
		t.Errorf("one more polygon: %v", err)
	}
}

func TestPolicyNarrowsOnce(t *testing.T) {
	policy := config.Policy{
		MaxAreaKM2:        4 * math.Pi,
		RequireAttributes: []config.Attribute{{Key: "role", Values: []string{"medic", "doctor"}}, {Key: "duty", Values: []string{"on"}}},
	}
	given := `{"areas":[{"circle":{"latitude":50,"longitude":7,"radius_meters":9000}}],
		"attributes":[{"key":"role","values":["cook","medic"]}],"systems":["a"]}`
	c := parse(t, given)
	got, changed, err := Narrow(c, policy)
	if err != nil || !changed || !proto.Equal(c, parse(t, given)) {
		t.Fatalf("changed %v, %v, input now %v", changed, err, c)
	}
	if again, changed, err := Narrow(got, policy); err != nil || changed || !proto.Equal(again, got) {
		t.Errorf("narrowed again to %v, %v", again, err)
	}
	circle := got.GetAreas()[0].GetCircle()
	circle.RadiusMeters = math.Round(circle.GetRadiusMeters())
	if want := parse(t, `{"areas":[{"circle":{"latitude":50,"longitude":7,"radius_meters":2000}}],
		"attributes":[{"key":"role","values":["medic"]},{"key":"duty","values":["on"]}],"systems":["a"]}`); !proto.Equal(got, want) {
		t.Errorf("narrowed to %v", got)
	}
	for given, want := range map[string]refusal.Reason{
		`{"attributes":[{"key":"role","values":["cook"]}]}`:                       refusal.CannotDetermineParticipants,
		`{"areas":[` + normalSquare + `]}`:                                        refusal.Invalid,
		`{"areas":[{"polygon":{"rings":[{"coordinates":[0,-1,2,1,2,-1,0,1]}]}}]}`: refusal.Invalid, // Its lobes cancel.
	} {
		if _, _, err := Narrow(parse(t, given), policy); !refusal.Is(err, want) {
			t.Errorf("%s: %v", given, err)
		}
	}
}

func TestAWildcardStandsForAnyRunOfCharacters(t *testing.T) {
	for p, want := range map[string]bool{
		"sip:boat.1@b.example": true, "*": true, "sip:boat.*@b.example": true, "*boat*@*.example": true, "sip:boat.1*@b.example": true,
		"sip:boat@b.example": false, "sip:Boat.*": false, "*@b": false, "sip:boat.1@b.*b.example": false, "*1*1*": false,
	} {
		if got := pattern(p).fits("sip:boat.1@b.example"); got != want {
			t.Errorf("%s: %v", p, got)
		}
	}
}

func TestLabelsFollowTheirFiles(t *testing.T) {
	file := filepath.Join(t.TempDir(), "zone.geojson")
	given := []config.Label{{Name: "boats", FunctionalAliases: []string{"sip:boat.*@B.example"}}, {Name: "zone", Areas: []config.Area{{File: file}}}}
	load := func(geojson string) (Labels, error) {
		if err := os.WriteFile(file, []byte(geojson), 0o600); err != nil {
			t.Fatal(err)
		}
		return LoadLabels(given)
	}
	if _, err := LoadLabels(given); err == nil || !strings.Contains(err.Error(), "labels[1].areas[0].file") {
		t.Errorf("a missing file: %v", err)
	}
	if _, err := load(`{"type":"Point"}`); err == nil || !strings.Contains(err.Error(), "labels[1].areas[0]: ") {
		t.Errorf("a wrong file: %v", err)
	}
	labels, _ := load(square)
	same, _ := load("\xff\xfe" + strings.Join(strings.Split(square, ""), "\x00") + "\x00")
	other, _ := load(strings.ReplaceAll(square, "51", "52"))
	if !labels.Equal(same) || labels.Equal(other) || labels.Equal(Labels{}) {
		t.Error("Equal does not follow the file's meaning")
	}

	m, err := Compile(parse(t, `{"labels":["boats","zone","divers"]}`), labels, ExactCase)
	if err != nil || !slices.Equal(m.UnknownLabels(), []string{"divers"}) || !m.DependsOnAreas() {
		t.Fatalf("%+v, %v", m, err)
	}
	boat := Subject{Traits: TraitsOf(&adhocv1.Profile{FunctionalAliases: []string{"sip:boat.1@b.example"}})}
	if !matches(m, &boat) || !matches(m, &Subject{Located: true, Latitude: 50.5, Longitude: 6.5}) || matches(m, &Subject{}) {
		t.Error("a user must fit any one label")
	}
	const want = `does not fit "boats" (no alias is active); does not fit "zone" (nowhere); "divers" is not defined in this system`
	if failed := m.Explain(&Subject{}, "nowhere"); len(failed) != 1 || failed[0].GetDetail() != want {
		t.Errorf("explained as %v", failed)
	}
	if m, _ := Compile(parse(t, `{"labels":["divers"]}`), labels, ExactCase); matches(m, &boat) {
		t.Error("an unknown label matches")
	}
}

func FuzzPatternsNormalizeOnce(f *testing.F) {
	for _, seed := range []string{"<SIP:%61*@B.example.>", "*", "s*:x@[::1]:05060", "*@*."} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, given string) {
		if once, err := normalPattern(given); err == nil {
			if twice, err := normalPattern(once); err != nil || twice != once {
				t.Fatalf("%q became %q, then %q, %v", given, once, twice, err)
			}
		}
	})
}

func matches(m *Matcher, s *Subject) bool { return m.Holds(m.Fit(s.Traits), s, 0) }
