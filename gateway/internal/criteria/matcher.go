package criteria

import (
	"cmp"
	"slices"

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

// Matcher is compiled criteria. It never changes.
type Matcher struct {
	terms
	labels  []*label
	unknown []string
	boxes   []area.Box
	tags    []Tag
	total   Effort // With the labels'.
}

// Effort is how long the tests of criteria can take at worst, in steps of a few nanoseconds.
type Effort struct {
	// Point and Circle are the steps of [Matcher.Holds] for a point, and for an error circle.
	Point, Circle int
	// Traits is how many times [Matcher.Fit] may read a user's traits. If it is 0, all users have the same Fit.
	Traits int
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
	m := &Matcher{terms: compileTerms(c, letters)}
	for _, name := range c.GetLabels() {
		named := labels.named(name, letters)
		if m.labels = append(m.labels, named...); len(named) == 0 {
			m.unknown = append(m.unknown, name)
		}
	}
	m.total = m.effort
	for _, l := range m.labels {
		m.total = Effort{m.total.Point + l.effort.Point, m.total.Circle + l.effort.Circle, m.total.Traits + l.effort.Traits}
	}
	m.findReach()
	return m, nil
}

// Effort returns how long the tests can take.
func (m *Matcher) Effort() Effort { return m.total }

// UnknownLabels returns the labels that this system does not define, and that
// so match nobody here.
func (m *Matcher) UnknownLabels() []string { return slices.Clone(m.unknown) }

// Fit is what the terms other than areas say of a user. No position changes it.
// The zero value is that of a user who matches nowhere.
type Fit struct {
	somewhere bool
	// barred has a bit for each label that the user's traits rule out. It is empty if there is none.
	barred string
}

// FullFit is the Fit of a user whose traits rule nothing out.
var FullFit = Fit{somewhere: true}

// Somewhere reports whether there is a place at which the user would match.
func (f Fit) Somewhere() bool { return f.somewhere }

func (f Fit) bars(label int) bool { return f.barred != "" && f.barred[label/8]&(1<<(label%8)) != 0 }

// Fit tests the terms that do not depend on position.
func (m *Matcher) Fit(traits Traits) Fit {
	if !m.admit(traits) {
		return Fit{}
	}
	return m.fitOfLabels(traits)
}

func (m *Matcher) fitOfLabels(traits Traits) Fit {
	barred, n := make([]byte, (len(m.labels)+7)/8), 0
	for i, l := range m.labels {
		if !l.admit(traits) {
			barred[i/8] |= 1 << (i % 8)
			n++
		}
	}
	switch {
	case n == len(m.labels) && n+len(m.unknown) > 0:
		return Fit{}
	case n == 0:
		return FullFit
	}
	return Fit{true, string(barred)}
}

// Holds reports whether every term holds for a subject whose traits have a Fit,
// with areas widened by a margin in metres. It tests only the areas. An error
// circle has no margin, and must be wholly inside.
func (m *Matcher) Holds(fit Fit, s *Subject, margin float64) bool {
	return fit.somewhere && m.inArea(s, margin) && m.inLabel(fit, s, margin)
}

func (m *Matcher) inLabel(fit Fit, s *Subject, margin float64) bool {
	for i, l := range m.labels {
		if !fit.bars(i) && l.inArea(s, margin) {
			return true
		}
	}
	return len(m.labels) == 0
}

// DependsOnAreas reports whether positions can change who matches.
func (m *Matcher) DependsOnAreas() bool { return len(m.boxes) > 0 }

// maxBoxes is how many boxes a reach has at most.
const maxBoxes = 32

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
	m.boxes, m.tags = joined(m.boxes), slices.Compact(m.tags)
}

// joined returns maxBoxes boxes at most that together hold the given ones.
func joined(boxes []area.Box) []area.Box {
	if len(boxes) <= maxBoxes {
		return boxes
	}
	slices.SortFunc(boxes, func(a, b area.Box) int { return cmp.Compare(a.West, b.West) })
	var few []area.Box
	for run := range slices.Chunk(boxes, (len(boxes)+maxBoxes-1)/maxBoxes) {
		all := run[0]
		for _, b := range run {
			all.South, all.East, all.North = min(all.South, b.South), max(all.East, b.East), max(all.North, b.North)
		}
		few = append(few, all)
	}
	return few
}
