package scenario

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"

	"mcgw.example/mcgw/api/bom"
)

// mostProblems is how many an error lists.
const mostProblems = 10

// Parse reads a scenario in YAML or JSON. An error gives each problem's line.
func Parse(data []byte) (*Scenario, error) {
	root, err := document(data)
	if err != nil {
		return nil, err
	}
	s, d := new(Scenario), newDecoder()
	d.into(root, s)
	d.checkNames()
	if len(d.problems) == 0 {
		s.check(d, root)
	}
	if err := d.err(); err != nil {
		return nil, err
	}
	return s, nil
}

func newDecoder() *decoder {
	return &decoder{budget: 1_000_000, names: names{declared: map[kind]map[string]int{aSystem: {}, aUser: {}, aSession: {}}}}
}

// check finds what no single key shows.
func (s *Scenario) check(d *decoder, root *yaml.Node) {
	if len(s.Systems) == 0 || len(s.Steps) == 0 {
		d.fail(root, "a scenario needs at least one system and one step")
		return
	}
	for _, sys := range s.Systems {
		if _, itself := sys.Settings.Partners[systemID(sys.ID)]; itself {
			d.fail(&yaml.Node{Line: d.names.declared[aSystem][string(sys.ID)]}, "%s cannot be its own partner", sys.ID)
		}
	}
	links := s.links()
	for _, step := range s.Steps {
		for _, p := range step.links() {
			if !slices.Contains(links, p) && !slices.Contains(links, pair{p[1], p[0]}) {
				d.fail(&yaml.Node{Line: step.line}, "%s and %s have no link; name one under the other's partners", p[0], p[1])
			}
		}
	}
}

// links returns the pairs of systems that must have an agreement for the step to be played.
func (s step) links() (links []pair) {
	if p := cmp.Or(s.Cut, s.Heal); p != nil {
		links = append(links, *p)
	}
	if s.Reload != nil {
		for _, partner := range slices.Sorted(maps.Keys(s.Reload.Settings.Partners)) {
			links = append(links, pair{s.Reload.System, partner})
		}
	}
	return links
}

// links returns the pairs of systems that have an agreement.
func (s *Scenario) links() []pair {
	var links []pair
	for i, sys := range s.Systems {
		if i > 0 {
			links = append(links, pair{systemID(s.Systems[0].ID), systemID(sys.ID)})
		}
		for partner := range sys.Settings.Partners {
			links = append(links, pair{systemID(sys.ID), partner})
		}
	}
	return links
}

func (d *decoder) err() error {
	slices.SortStableFunc(d.problems, func(a, b problem) int { return a.line - b.line })
	var lines []string
	for _, p := range slices.Compact(d.problems) {
		if len(lines) == mostProblems {
			lines = append(lines, "and more")
			break
		}
		lines = append(lines, fmt.Sprintf("line %d: %s", p.line, p.text))
	}
	if len(lines) == 0 {
		return nil
	}
	return errors.New(strings.Join(lines, "\n"))
}

// document returns the one YAML document of a file, in whatever encoding its
// byte-order mark announces.
func document(data []byte) (*yaml.Node, error) {
	text, err := bom.Decode(data)
	if err != nil {
		return nil, err
	}
	for i, line := range bytes.Split(text, []byte("\n")) {
		if !utf8.Valid(line) || bytes.IndexByte(line, 0) >= 0 {
			return nil, fmt.Errorf("line %d: this is not UTF-8; save the file as UTF-8", i+1)
		}
	}
	if json.Valid(text) {
		text = jsonString.ReplaceAllFunc(text, requote)
	}
	var root *yaml.Node
	for documents := yaml.NewDecoder(bytes.NewReader(text)); ; {
		var next yaml.Node
		switch err := documents.Decode(&next); {
		case errors.Is(err, io.EOF) && root == nil:
			return nil, errors.New("line 1: the file is empty")
		case errors.Is(err, io.EOF):
			return root, nil
		case err != nil:
			return nil, syntaxError(text, err)
		case isNull(next.Content[0]):
		case root != nil:
			return nil, fmt.Errorf("line %d: a second document would be ignored; put it in a file of its own", next.Line)
		default:
			root = next.Content[0]
		}
	}
}

var jsonString = regexp.MustCompile(`"(?:[^"\\]|\\.)*"`)

// requote writes a JSON string with YAML's escapes, which have no surrogate pairs.
func requote(quoted []byte) []byte {
	var text string
	if json.Unmarshal(quoted, &text) != nil {
		return quoted
	}
	return strconv.AppendQuote(nil, text)
}

func syntaxError(text []byte, err error) error {
	message := strings.TrimPrefix(err.Error(), "yaml: ")
	switch {
	case bytes.Contains(text, []byte("\n\t")):
		message += " (YAML is indented with spaces, not tabs)"
	case bytes.Contains(text, []byte("\u00a0")):
		message += " (the file has no-break spaces; replace them with plain ones)"
	}
	return errors.New(message)
}
