package criteria

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"

	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/gateway/area"
)

// Explain returns the terms that do not hold, and how. unlocated is the words
// for why the subject is not located, if it is not.
func (m *Matcher) Explain(s *Subject, unlocated string) []*adminv1.FailedTerm {
	failed := m.failures(s, unlocated)
	if fit := m.fitOfLabels(s.Traits); fit.somewhere && m.inLabel(fit, s, 0) {
		return failed
	}
	var details []string
	for _, l := range m.labels {
		var why []string
		for _, f := range l.failures(s, unlocated) {
			why = append(why, f.GetDetail())
		}
		details = append(details, fmt.Sprintf("does not fit %q (%s)", l.name, strings.Join(why, "; ")))
	}
	for _, name := range m.unknown {
		details = append(details, fmt.Sprintf("%q is not defined in this system", name))
	}
	return append(failed, &adminv1.FailedTerm{Term: "labels", Detail: strings.Join(details, "; ")})
}

func (t *terms) failures(s *Subject, unlocated string) []*adminv1.FailedTerm {
	var failed []*adminv1.FailedTerm
	fail := func(term, format string, args ...any) {
		failed = append(failed, &adminv1.FailedTerm{Term: term, Detail: fmt.Sprintf(format, args...)})
	}
	switch {
	case t.inArea(s, 0):
	case !s.Located:
		fail("areas", "%s", unlocated)
	case t.shape.Within(s.Latitude, s.Longitude, s.Error):
		fail("areas", "the last fix is good only to %s, and so may be inside the area or outside", Length(s.Error))
	default:
		fail("areas", "%s outside the area", Length(Distance(t.shape, s.Latitude, s.Longitude)))
	}
	aliases, attributes := s.Traits.Unpack()
	for _, term := range t.attributes {
		if term.holds(s.Traits) {
			continue
		}
		key, wanted := term.given.GetKey(), either(term.given.GetValues())
		if i := term.letters.indexOfKey(attributes, key); i >= 0 {
			fail("attributes", "%s is %s, not %s", key, quoted(attributes[i].GetValues(), " and "), wanted)
		} else {
			fail("attributes", "%s is not set, and must be %s", key, wanted)
		}
	}
	switch {
	case t.fitsAlias(s.Traits):
	case len(aliases) == 0:
		fail("functional_aliases", "no alias is active")
	default:
		fail("functional_aliases", "no pattern fits %s", either(aliases))
	}
	return failed
}

var distanceOutside = regexp.MustCompile(`[\d.]+ k?m( or more)? (outside the area)`)

// WithoutDistances rewrites the detail of a failed term for somebody who may not see positions.
func WithoutDistances(detail string) string { return distanceOutside.ReplaceAllString(detail, "$2") }

// Distance returns how many metres a point outside the shape is from it, to a thousandth.
func Distance(shape *area.Shape, lat, lon float64) float64 {
	near, far := 0.1, float64(halfway)
	for far > near*1.001 {
		if middle := math.Sqrt(near * far); shape.Within(lat, lon, middle) {
			far = middle
		} else {
			near = middle
		}
	}
	return far
}

// Length puts metres into words.
func Length(meters float64) string {
	switch {
	case meters < 1000:
		return fmt.Sprintf("%.0f m", max(meters, 1))
	case meters < 1e6:
		return fmt.Sprintf("%.1f km", meters/1000)
	case meters < halfway:
		return fmt.Sprintf("%.0f km", 100*math.Round(meters/100_000))
	}
	return "20000 km or more"
}

func either(values []string) string { return quoted(values, " or ") }

func quoted(values []string, conjunction string) string {
	const most = 5
	var words []string
	for _, v := range values[:min(len(values), most)] {
		words = append(words, strconv.Quote(v))
	}
	if len(values) > most {
		words = append(words, fmt.Sprintf("%d more", len(values)-most))
	}
	return strings.Join(words, conjunction)
}
