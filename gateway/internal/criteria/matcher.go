package criteria

import (
	"maps"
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
	// Error is the radius of a circle in which the user may be anywhere, or 0 for a point.
	Error float64
}

// anywhere is the margin within which every user is in every area.
const anywhere = math.MaxFloat64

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
	given   *adhocv1.Attribute
	letters Case
	traits  map[string]bool
}

func newAttributeTerm(a *adhocv1.Attribute, letters Case) attributeTerm {
	term, key := attributeTerm{a, letters, make(map[string]bool, len(a.GetValues()))}, letters.Form(a.GetKey())
	for _, value := range a.GetValues() {
		term.traits[key+keyEnd+letters.Form(value)] = true
	}
	return term
}

// Compile prepares normal criteria for matching, with labels as defined now.
func Compile(c *adhocv1.Criteria, labels Labels, letters Case) (*Matcher, error) {
	if len(c.GetAreas())+len(c.GetAttributes())+len(c.GetFunctionalAliases())+len(c.GetLabels()) == 0 {
		return nil, refusal.New(refusal.CannotDetermineParticipants, "the criteria are empty")
	}
	for i, a := range c.GetAreas() {
		if a.GetCircle() == nil && a.GetPolygon() == nil {
			return nil, refusal.New(refusal.Invalid, "criteria.areas[%d] is neither a circle nor a polygon", i)
		}
	}
	m := &Matcher{terms: compileTerms(c).in(letters)}
	for _, name := range c.GetLabels() {
		named := labels.named(name, letters)
		if m.labels = append(m.labels, named...); len(named) == 0 {
			m.unknown = append(m.unknown, name)
		}
	}
	m.findReach()
	return m, nil
}

// Names returns the labels' names, in order.
func (l Labels) Names() []string { return slices.Sorted(maps.Keys(l.byName)) }

// named returns the labels that a name stands for: several, if their names differ only in what does not count.
func (l Labels) named(name string, letters Case) (named []*label) {
	name = letters.Form(name)
	for own, defined := range l.byName {
		if letters.Form(own) == name {
			copied := *defined
			copied.terms = defined.in(letters)
			named = append(named, &copied)
		}
	}
	slices.SortFunc(named, func(a, b *label) int { return strings.Compare(a.name, b.name) })
	return named
}

func compileTerms(c *adhocv1.Criteria) terms {
	var t terms
	if len(c.GetAreas()) > 0 {
		t.shape = area.Compile(c.GetAreas())
	}
	for _, a := range c.GetAttributes() {
		t.attributes = append(t.attributes, newAttributeTerm(a, ExactCase))
	}
	for _, p := range c.GetFunctionalAliases() {
		t.patterns = append(t.patterns, newPattern(CleanAlias(p)))
	}
	return t
}

// in returns the same terms for a letter case.
func (t terms) in(letters Case) terms {
	if letters != ExactCase {
		t.attributes = slices.Clone(t.attributes)
		for i, term := range t.attributes {
			t.attributes[i] = newAttributeTerm(term.given, letters)
		}
	}
	return t
}

// UnknownLabels returns the labels that this system does not define, and that
// so match nobody here.
func (m *Matcher) UnknownLabels() []string { return slices.Clone(m.unknown) }

// Matches reports whether every term holds, with areas widened by a margin in
// metres. An error circle has no margin, and must be wholly inside.
func (m *Matcher) Matches(s *Subject, margin float64) bool {
	return m.hold(s, margin) && (len(m.labels)+len(m.unknown) == 0 || m.fitsLabel(s, margin))
}

// MayMatch is Matches for the most favourable point of the error circle.
func (m *Matcher) MayMatch(s Subject, margin float64) bool {
	margin, s.Error = margin+s.Error, 0
	return m.Matches(&s, margin)
}

// MatchesSomewhere reports whether there is a place at which a user with these traits would match.
func (m *Matcher) MatchesSomewhere(traits Traits) bool {
	return m.Matches(&Subject{Traits: traits}, anywhere)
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
	switch {
	case t.shape == nil || margin == anywhere:
		return true
	case s.Error > 0:
		return s.Located && t.shape.Encloses(s.Latitude, s.Longitude, s.Error)
	}
	return s.Located && t.shape.Within(s.Latitude, s.Longitude, margin)
}

func (term attributeTerm) holds(traits Traits) bool {
	if term.letters == AnyCase {
		folded := make([]byte, 0, 128)
		for trait := range traits.all() {
			if term.traits[string(appendFolded(folded, trait))] {
				return true
			}
		}
		return false
	}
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
