package criteria

import (
	"math"
	"slices"
	"strings"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/gateway/area"
)

// Subject is what criteria can see of a user.
type Subject struct {
	Traits Traits
	// Located is false for a user who has no position that counts, and so is in no area.
	Located             bool
	Latitude, Longitude float64
}

// Anywhere is the margin within which every located user is in every area.
const Anywhere = math.MaxFloat64

// Matcher is compiled criteria. It never changes.
type Matcher struct {
	terms
	labels  []*label
	unknown []string
	boxes   []area.Box
	tags    []Tag
}

// terms is the terms that criteria and labels have in common.
type terms struct {
	shape      *area.Shape // Nil if there is no areas term.
	attributes []attributeTerm
	patterns   []pattern
}

type attributeTerm struct {
	given  *adhocv1.Attribute
	traits map[string]bool
}

// Compile prepares normal criteria for matching, with labels as defined now.
func Compile(c *adhocv1.Criteria, labels Labels) (*Matcher, error) {
	if len(c.GetAreas())+len(c.GetAttributes())+len(c.GetFunctionalAliases())+len(c.GetLabels()) == 0 {
		return nil, refusal.New(refusal.CannotDetermineParticipants, "the criteria are empty")
	}
	for i, a := range c.GetAreas() {
		if a.GetCircle() == nil && a.GetPolygon() == nil {
			return nil, refusal.New(refusal.Invalid, "criteria.areas[%d] is neither a circle nor a polygon", i)
		}
	}
	m := &Matcher{terms: compileTerms(c)}
	for _, name := range c.GetLabels() {
		if l := labels.byName[name]; l != nil {
			m.labels = append(m.labels, l)
		} else {
			m.unknown = append(m.unknown, name)
		}
	}
	m.findReach()
	return m, nil
}

func compileTerms(c *adhocv1.Criteria) terms {
	var t terms
	if len(c.GetAreas()) > 0 {
		t.shape = area.Compile(c.GetAreas())
	}
	for _, a := range c.GetAttributes() {
		term := attributeTerm{a, make(map[string]bool, len(a.GetValues()))}
		for _, value := range a.GetValues() {
			term.traits[a.GetKey()+keyEnd+value] = true
		}
		t.attributes = append(t.attributes, term)
	}
	for _, p := range c.GetFunctionalAliases() {
		t.patterns = append(t.patterns, newPattern(p))
	}
	return t
}

// UnknownLabels returns the labels that this system does not define, and that
// so match nobody here.
func (m *Matcher) UnknownLabels() []string { return slices.Clone(m.unknown) }

// Matches reports whether every term holds, with areas widened by a margin in metres.
func (m *Matcher) Matches(s *Subject, margin float64) bool {
	return m.hold(s, margin) && m.fitsLabel(s, margin)
}

func (m *Matcher) fitsLabel(s *Subject, margin float64) bool {
	for _, l := range m.labels {
		if l.hold(s, margin) {
			return true
		}
	}
	return len(m.labels)+len(m.unknown) == 0
}

func (t *terms) hold(s *Subject, margin float64) bool {
	if !t.inArea(s, margin) {
		return false
	}
	for _, term := range t.attributes {
		if !term.holds(s.Traits) {
			return false
		}
	}
	return len(t.patterns) == 0 || t.fitsAlias(s.Traits)
}

func (t *terms) inArea(s *Subject, margin float64) bool {
	return t.shape == nil || s.Located && (margin == Anywhere || t.shape.Within(s.Latitude, s.Longitude, margin))
}

func (term attributeTerm) holds(traits Traits) bool {
	for trait := range traits.all() {
		if term.traits[trait] {
			return true
		}
	}
	return false
}

func (t *terms) fitsAlias(traits Traits) bool {
	for trait := range traits.all() {
		alias, isAlias := strings.CutPrefix(trait, keyEnd)
		if isAlias && slices.ContainsFunc(t.patterns, func(p pattern) bool { return p.fits(alias) }) {
			return true
		}
	}
	return false
}

// DependsOnAreas reports whether positions can change who matches.
func (m *Matcher) DependsOnAreas() bool { return len(m.boxes) > 0 }

// Reach tells indexes where to look. Whoever matches without a margin is in one
// of the boxes or has one of the tags, and whoever comes to match by moving is
// in one of the boxes. The caller must not change either list.
func (m *Matcher) Reach() ([]area.Box, []Tag) { return m.boxes, m.tags }

func (m *Matcher) findReach() {
	if len(m.labels) == 0 && len(m.unknown) > 0 {
		return // Nobody can match.
	}
	if m.shape != nil {
		m.boxes = m.shape.Bounds()
		return
	}
	placeless := len(m.labels) == 0 // Whether a user outside all boxes can match.
	for _, l := range m.labels {
		if l.shape != nil {
			m.boxes = append(m.boxes, l.shape.Bounds()...)
		} else {
			m.tags, placeless = append(m.tags, l.neededTags()...), true
		}
	}
	if own := m.neededTags(); placeless && len(own) > 0 {
		m.tags = own
	}
	slices.Sort(m.tags)
	m.tags = slices.Compact(m.tags)
}

// neededTags returns tags of which a user needs one for the terms to hold, or
// none if the terms ask nothing of traits.
func (t *terms) neededTags() []Tag {
	var tags []Tag
	if len(t.attributes) > 0 {
		fewest := slices.MinFunc(t.attributes, func(a, b attributeTerm) int { return len(a.traits) - len(b.traits) })
		for trait := range fewest.traits {
			tags = append(tags, tagOf(trait))
		}
		return tags
	}
	for _, p := range t.patterns {
		if len(p) > 1 {
			return []Tag{anyAlias}
		}
		tags = append(tags, tagOf(keyEnd+p[0]))
	}
	return tags
}
