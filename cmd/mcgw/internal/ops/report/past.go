package report

import (
	"google.golang.org/protobuf/types/known/timestamppb"

	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/cmd/mcgw/internal/ops/moment"
)

// pastWords say which past moment an answer is about, if any, and what its record lacks.
func pastWords(at *timestamppb.Timestamp, gaps []*adminv1.Gap) (lines []string) {
	if at != nil {
		lines = append(lines, "As of "+exactly(at)+", from the history.")
	}
	return append(lines, gapWords(at, gaps)...)
}

func gapWords(at *timestamppb.Timestamp, gaps []*adminv1.Gap) (lines []string) {
	for _, gap := range gaps {
		from, until := gap.GetStartTime(), gap.GetEndTime()
		text := "Gap: there is no record from the start"
		if from != nil {
			text = "Gap: there is no record from " + exactly(from)
		}
		if until != nil {
			text += " to " + exactly(until)
		} else {
			text += " on"
		}
		lines = append(lines, text+" ("+gap.GetCause()+").")
		if at != nil && at.AsTime().After(from.AsTime()) && (until == nil || at.AsTime().Before(until.AsTime())) {
			lines = append(lines, "This moment is in that gap, so what follows may not be how things stood.")
		}
	}
	return lines
}

// Gaps says what the record of a session lacks.
func Gaps(s *adminv1.Session) []string { return gapWords(s.GetAsOfTime(), s.GetGaps()) }

func exactly(t *timestamppb.Timestamp) string { return moment.Format(t.AsTime()) }
