package scenario

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"
	"golang.org/x/text/encoding/unicode"
)

func scenarioFiles(tb testing.TB) []string {
	tb.Helper()
	files, err := filepath.Glob("../../../../../testdata/scenarios/*.yaml")
	if err != nil || len(files) == 0 {
		tb.Fatalf("no scenario files: %v", err)
	}
	return files
}

func read(tb testing.TB, file string) []byte {
	tb.Helper()
	data, err := os.ReadFile(file)
	if err != nil {
		tb.Fatal(err)
	}
	return data
}

func mustParse(t *testing.T, data []byte) *Scenario {
	t.Helper()
	s, err := Parse(data)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

const twoSystems = `systems:
  - id: a
    users: {ann: {rights: all}, bob: {}}
  - id: b
    users: {cat: {}}
steps:
`

func TestAMistakeIsToldWithItsLine(t *testing.T) {
	for text, want := range map[string]string{
		twoSystems + "  - starf: {by: ann}":                         `line 7: unknown key "starf"; did you mean start?`,
		twoSystems + "  - start: {by: ann, criteria: {label: [x]}}": `line 7: unknown key "label"; did you mean labels?`,
		twoSystems + "  - start: {by: ann, invite: [{usr: bob}]}":   `line 7: unknown key "usr"; did you mean user?`,
		twoSystems + "  - start: {invite: [bob]}":                   `line 7: the key by is missing`,
		twoSystems + "  - leave: anne":                              `line 7: unknown user "anne"; did you mean ann?`,
		twoSystems + "  - expect: {waiting: [zebedee]}":             `line 7: unknown user "zebedee"; use one of ann, bob, cat`,
		twoSystems + "  - restart: z":                               `line 7: unknown system "z"`,
		twoSystems + "  - use: flood":                               `line 7: unknown session "flood"`,
		twoSystems + "  - cut: [a]":                                 `line 7: expected a list of 2`,
		twoSystems + "  - cut: [b, b]":                              `line 7: b and b have no link`,
		twoSystems + "  - reload: {system: b, partners: {b: {}}}":   `line 7: b and b have no link`,
		twoSystems + "  - reload: {system: b, policy: {leas: 1s}}":  `line 7: policy.leas`,
		twoSystems + "  - release: {by: ann, at: b}":                `line 7: at names an operator's system`,
		twoSystems + "  - wait: 2":                                  `line 7: expected a duration`,
		twoSystems + "  - {leave: ann, rejoin: ann}":                `line 7: a step has exactly one key`,
		twoSystems + "  - expect: {joined: }":                       `line 7: expected a list`,
		twoSystems + "  - expect: {joined: [ann], joined: []}":      `line 7: "joined" is already given`,
		twoSystems + "  - expect: {within: 1s}":                     `line 7: expect checks nothing`,
		twoSystems + "  - expect: {joined: [], told: {ann: {}}}":    `line 7: told.ann checks nothing`,
		twoSystems + "  - expect: {result: not_authorised}":         `did you mean not_authorized?`,
		twoSystems + "  - update: {user: ann, at: [120, 7]}":        `line 7: [120 7] is not on the globe`,
		twoSystems + "  - update: {user: ann, at: [47,5, 7,5]}":     `line 7: expected a list of 2, found one of 4`,
		twoSystems + "  - update: {user: ann, at: [NaN, 7]}":        `line 7: expected a number`,
		twoSystems + "  - update: {user: ann, rights: [fly]}":       `line 7: unknown value "fly"`,
		twoSystems + "  - leave: ann\n---\nsteps: []":               `line 8: a second document`,
		twoSystems + "  - leave: ann # caf\xe9":                     `line 7: this is not UTF-8`,
		twoSystems + "\t- leave: ann":                               `not tabs`,
		twoSystems + "  []":                                         `at least one system and one step`,

		"systems: [{id: ../a}]\nsteps: [{wait: 1s}]":                 `line 1: "../a" is not a system's ID`,
		"systems:\n- {id: a, users: {x: }}\n- {id: b, users: {x: }}": `line 3: there is a user named x on line 2 already`,
		"systems:\n- id: a\n  policy:\n    lease: 1s\n    leas: 1s":  `line 5: policy.leas`,
		"systems:\n- id: a\n  policy: &p {lease: *p}":                `line 3: this is nested too deeply`,

		"systems: [{id: a, labels: {x: {areas: [{circle: {latitude: 1, radius_meters: 5}}]}}}]": `the key longitude is missing`,
		"": `the file is empty`,
	} {
		if _, err := Parse([]byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q:\ngot  %v\nwant %s", strings.TrimPrefix(text, twoSystems), err, want)
		}
	}
}

func TestValuesStayAsTheyAreWritten(t *testing.T) {
	s := mustParse(t, []byte("systems: [{id: a, users: {007: {attributes: {Unit.No: [010, no, 1.10]}}}}]\nsteps: [{leave: 007}]"))
	got, want := s.Systems[0].Users["007"].Attributes, attributes{"Unit.No": {"010", "no", "1.10"}}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestJSONEscapesAreRead(t *testing.T) {
	s := mustParse(t, []byte(`{"name": "\ud83d\ude91 a\/b \"c\"", "systems": [{"id": "a"}], "steps": [{"wait": "1s"}]}`))
	if want := "\U0001F691 a/b \"c\""; s.Name != want {
		t.Errorf("got %q, want %q", s.Name, want)
	}
}

func TestEveryFileReadsAlikeAsJSONAndAsWindowsSavesIt(t *testing.T) {
	withoutLines := func(s *Scenario) *Scenario {
		for i := range s.Steps {
			s.Steps[i].line = 0
		}
		return s
	}
	for _, file := range scenarioFiles(t) {
		t.Run(filepath.Base(file), func(t *testing.T) {
			text := read(t, file)
			want := withoutLines(mustParse(t, text))
			var tree any
			if err := yaml.Unmarshal(text, &tree); err != nil {
				t.Fatal(err)
			}
			asJSON, err := json.MarshalIndent(tree, "", "\t")
			if err != nil {
				t.Fatal(err)
			}
			crlf := bytes.ReplaceAll(text, []byte("\n"), []byte("\r\n"))
			utf16, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().Bytes(crlf)
			if err != nil {
				t.Fatal(err)
			}
			for form, data := range map[string][]byte{"JSON": asJSON, "BOM": append([]byte("\ufeff"), crlf...), "UTF-16": utf16} {
				if got := withoutLines(mustParse(t, data)); !reflect.DeepEqual(got, want) {
					t.Errorf("as %s it reads differently", form)
				}
			}
		})
	}
}

func FuzzParse(f *testing.F) {
	for _, file := range scenarioFiles(f) {
		f.Add(read(f, file))
	}
	f.Add([]byte("systems: &s [*s]\nsteps: &t [{start: {by: &a a, invite: [*a], criteria: {areas: [{geojson: *t}]}}}]"))
	f.Fuzz(func(t *testing.T, data []byte) {
		s, err := Parse(data)
		if err != nil {
			return
		}
		// Whatever is accepted can be played without a second look.
		for _, step := range s.Steps {
			given := 0
			for _, f := range fieldsOf(reflect.ValueOf(step)) {
				if !absent(f.value) {
					given++
				}
			}
			if given != 1 {
				t.Errorf("line %d: the step has %d keys", step.line, given)
			}
			if step.Start != nil {
				step.Start.Common.Criteria.proto()
			}
			if step.Expect != nil && len(compare(step.Expect.Facts, facts{})) == 0 {
				t.Errorf("line %d: the expectation cannot fail", step.line)
			}
		}
	})
}
