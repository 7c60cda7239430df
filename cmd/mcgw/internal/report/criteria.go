package report

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/gateway/area"
)

// criteriaWords returns one line for each term.
func criteriaWords(c *adhocv1.Criteria) (terms []string) {
	term := func(lead string, values []string) {
		if len(values) == 0 {
			return
		}
		if len(terms) > 0 {
			lead = "and " + lead
		}
		terms = append(terms, lead+" "+strings.Join(values, " or "))
	}
	term("position is", areaWords(c.GetAreas()))
	for _, attribute := range c.GetAttributes() {
		term(attribute.GetKey()+" is", quoted(attribute.GetValues()))
	}
	term("an alias fits", c.GetFunctionalAliases())
	term("label is", quoted(c.GetLabels()))
	term("system is", c.GetSystems())
	return terms
}

func areaWords(areas []*adhocv1.Area) (words []string) {
	var polygons []*adhocv1.Area
	for _, a := range areas {
		if c := a.GetCircle(); c != nil {
			words = append(words, fmt.Sprintf("within %s of %g,%g",
				length(c.GetRadiusMeters()), c.GetLatitude(), c.GetLongitude()))
		} else {
			polygons = append(polygons, a)
		}
	}
	if len(polygons) > 0 {
		size := area.Compile(polygons).SquareKilometers()
		words = append(words, fmt.Sprintf("in %s of %.2f km²", count(len(polygons), "polygon"), size))
	}
	return words
}

func length(meters float64) string {
	if meters < 1000 {
		return fmt.Sprintf("%g m", meters)
	}
	return fmt.Sprintf("%.6g km", meters/1000)
}

func quoted(values []string) []string {
	out := make([]string, len(values))
	for i, value := range values {
		out[i] = strconv.Quote(value)
	}
	return out
}

// Unanswered names the systems that have refused the criteria, or are yet to answer.
func Unanswered(results ...*adhocv1.SystemResult) (systems []string) {
	for _, result := range results {
		if result.GetRefusal() != nil {
			systems = append(systems, result.GetSystem()+" refused")
		} else if result.GetPending() {
			systems = append(systems, result.GetSystem()+" has not answered")
		}
	}
	return systems
}

func answered(result *adhocv1.SystemResult) bool {
	return !result.GetPending() && result.GetRefusal() == nil
}

func matchCount(result *adhocv1.SystemResult) string {
	if result == nil || !answered(result) && result.GetAcceptedVersion() == 0 {
		return "-"
	}
	return number(result.GetMatchCount())
}

// resultNotes says what else there is to know of a system's answer.
func resultNotes(result *adhocv1.SystemResult, notes ...string) string {
	if refused := result.GetRefusal(); refused != nil {
		notes = append(notes, "refused: "+refused.GetMessage())
		if version := result.GetAcceptedVersion(); version != 0 {
			notes = append(notes, "goes by version "+strconv.FormatUint(version, 10)+" of the criteria")
		}
	} else if result.GetPending() {
		notes = append(notes, "no answer yet")
	}
	if unknown := result.GetUnknownLabels(); len(unknown) > 0 {
		notes = append(notes, "does not define the label "+strings.Join(quoted(unknown), " or "))
	}
	if narrowed := result.GetNarrowedCriteria(); narrowed != nil {
		notes = append(notes, "narrowed by its policy to: "+strings.Join(criteriaWords(narrowed), " "))
	}
	return strings.Join(notes, "; ")
}

// Modified shows how each system took new criteria.
func Modified(m *adminv1.ModifyCriteriaResponse) string {
	var p page
	p.table(slices.Concat(
		labelled("Version", strconv.FormatUint(m.GetCriteriaVersion(), 10)),
		labelled("Criteria", criteriaWords(m.GetResultingCriteria())...)))
	rows := [][]string{{"SYSTEM", "MATCH", "NOTE"}}
	for _, result := range m.GetResults() {
		rows = append(rows, []string{result.GetSystem(), matchCount(result), resultNotes(result)})
	}
	p.table(rows)
	return p.String()
}

// Preview shows whom criteria would add and drop.
func Preview(preview *adminv1.PreviewCriteriaResponse) string {
	var p page
	p.line("This is a preview: nothing was changed, and nobody was called.")
	p.table(labelled("Criteria", criteriaWords(preview.GetResultingCriteria())...))
	rows := [][]string{{"SYSTEM", "MATCH", "ADD", "DROP", "NOTE"}}
	var added, dropped []string
	for _, s := range preview.GetSystems() {
		result, add, drop := s.GetResult(), "-", "-"
		if answered(result) {
			add, drop = number(s.GetAddCount()), number(s.GetRemoveCount())
		}
		rows = append(rows, []string{result.GetSystem(), matchCount(result), add, drop, resultNotes(result)})
		added = append(added, andUnnamed(s.GetAdd(), s.GetAddCount(), result.GetSystem())...)
		dropped = append(dropped, andUnnamed(s.GetRemove(), s.GetRemoveCount(), result.GetSystem())...)
	}
	p.table(rows)
	if names := append(labelled("Would add", added...), labelled("Would drop", dropped...)...); len(names) > 0 {
		p.table(names)
	}
	return p.String()
}

func andUnnamed(names []string, total int32, system string) []string {
	if more := int(total) - len(names); more > 0 {
		return append(slices.Clip(names), fmt.Sprintf("%s of %s, not named", count(more, "user"), system))
	}
	return names
}
