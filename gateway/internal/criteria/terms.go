package criteria

import (
	"slices"
	"strings"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/gateway/area"
)

// terms is the terms that criteria and labels have in common.
type terms struct {
	shape      *area.Shape // Nil if there is no areas term.
	attributes []attributeTerm
	patterns   patterns
	effort     Effort
}

type attributeTerm struct {
	given   *adhocv1.Attribute
	letters Case
	key     string
	values  map[string]struct{}
}

func compileTerms(c *adhocv1.Criteria, letters Case) terms {
	t := terms{patterns: newPatterns(c.GetFunctionalAliases()), effort: effortOf(c)}
	if len(c.GetAreas()) > 0 {
		t.shape = area.Compile(c.GetAreas())
	}
	for _, a := range c.GetAttributes() {
		term := attributeTerm{a, letters, letters.Form(a.GetKey()), make(map[string]struct{}, len(a.GetValues()))}
		for _, value := range a.GetValues() {
			term.values[letters.Form(value)] = struct{}{}
		}
		t.attributes = append(t.attributes, term)
	}
	return t
}

func effortOf(c *adhocv1.Criteria) Effort {
	// An error circle that lies across several areas is tried at so many points.
	const stepsOfArea, samples = 8, 400
	e := Effort{Traits: len(c.GetAttributes()) + len(c.GetFunctionalAliases())}
	for _, a := range c.GetAreas() {
		e.Point += stepsOfArea
		for _, ring := range a.GetPolygon().GetRings() {
			e.Point += len(ring.GetCoordinates()) / 2
		}
	}
	if e.Circle = 2 * e.Point; len(c.GetAreas()) > 1 {
		e.Circle = samples * e.Point
	}
	return e
}

func (t *terms) inArea(s *Subject, margin float64) bool {
	switch {
	case t.shape == nil:
		return true
	case s.Error > 0:
		return s.Located && t.shape.Encloses(s.Latitude, s.Longitude, s.Error)
	}
	return s.Located && t.shape.Within(s.Latitude, s.Longitude, margin)
}

// admit reports whether the terms other than areas hold.
func (t *terms) admit(traits Traits) bool {
	for i := range t.attributes {
		if !t.attributes[i].holds(traits) {
			return false
		}
	}
	return t.fitsAlias(traits)
}

func (t *terms) fitsAlias(traits Traits) bool {
	return len(t.patterns.all) == 0 || t.patterns.fit(traits)
}

func (term *attributeTerm) holds(traits Traits) bool {
	folded := make([]byte, 0, 128)
	for key, value := range traits.Attributes() {
		listed := false
		if term.letters == ExactCase && key == term.key {
			_, listed = term.values[value]
		} else if term.letters == AnyCase && string(appendFolded(folded, key)) == term.key {
			_, listed = term.values[string(appendFolded(folded, value))]
		}
		if listed {
			return true
		}
	}
	return false
}

// neededTags returns tags of which a user needs one for the terms to hold, or
// none if the terms ask nothing of traits.
func (t *terms) neededTags() []Tag {
	var tags []Tag
	if len(t.attributes) > 0 {
		fewest := slices.MinFunc(t.attributes, func(a, b attributeTerm) int { return len(a.values) - len(b.values) })
		for value := range fewest.values {
			tags = append(tags, tagOf(fewest.key+keyEnd+value))
		}
		return tags
	}
	for _, p := range t.patterns.all {
		if strings.Contains(string(p), "*") {
			return []Tag{anyAlias}
		}
		tags = append(tags, tagOf(keyEnd+string(p)))
	}
	return tags
}
