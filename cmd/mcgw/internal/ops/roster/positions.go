package roster

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
)

// Positions is what a gateway has made of a roster's positions.
type Positions struct {
	given   int
	remarks []remark
}

// remark is what a gateway has said of some rows alike.
type remark struct {
	use    adminv1.PositionUse
	reason string
	places []place
}

func (p *Positions) add(said *adminv1.PositionRemark, at place) {
	i := slices.IndexFunc(p.remarks, func(r remark) bool { return r.use == said.GetUse() && r.reason == said.GetReason() })
	if i < 0 {
		i, p.remarks = len(p.remarks), append(p.remarks, remark{use: said.GetUse(), reason: said.GetReason()})
	}
	p.remarks[i].places = append(p.remarks[i].places, at)
}

// Taken returns how many were taken without a doubt.
func (p Positions) Taken() int { return p.given - p.Doubtful() - p.Ignored() }

// Doubtful returns how many count only in part.
func (p Positions) Doubtful() int { return p.count(adminv1.PositionUse_POSITION_USE_DOUBTFUL) }

// Ignored returns how many were not taken.
func (p Positions) Ignored() int { return p.count(adminv1.PositionUse_POSITION_USE_IGNORED) }

func (p Positions) count(use adminv1.PositionUse) (n int) {
	for _, r := range p.remarks {
		if r.use == use {
			n += len(r.places)
		}
	}
	return n
}

var useWords = map[adminv1.PositionUse]string{
	adminv1.PositionUse_POSITION_USE_IGNORED:  "not taken",
	adminv1.PositionUse_POSITION_USE_DOUBTFUL: "doubtful",
	adminv1.PositionUse_POSITION_USE_OLD:      "old",
}

// Warnings returns a line for each reason that the gateway gave, with the first few rows.
func (p Positions) Warnings() (warnings []string) {
	const named = 5
	for _, r := range p.remarks {
		var rows []string
		for _, at := range r.places[:min(len(r.places), named)] {
			rows = append(rows, at.String())
		}
		if more := len(r.places) - named; more > 0 {
			rows = append(rows, fmt.Sprintf("and %d more", more))
		}
		subject := fmt.Sprintf("%d positions are", len(r.places))
		if len(r.places) == 1 {
			subject = "1 position is"
		}
		warnings = append(warnings, fmt.Sprintf("%s %s (%s): %s",
			subject, cmp.Or(useWords[r.use], "remarked on"), strings.Join(rows, "; "), printable(r.reason)))
	}
	return warnings
}
