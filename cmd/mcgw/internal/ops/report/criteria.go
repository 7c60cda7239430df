package report

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/gateway/words"
)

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
	return strings.Join(append(notes, words.Result(result)...), "; ")
}

// Modified shows how each system took new criteria.
func Modified(m *adminv1.ModifyCriteriaResponse) string {
	var p page
	p.table(slices.Concat(
		labelled("Version", strconv.FormatUint(m.GetCriteriaVersion(), 10)),
		labelled("Criteria", words.Criteria(m.GetResultingCriteria())...)))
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
	p.table(labelled("Criteria", words.Criteria(preview.GetResultingCriteria())...))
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
