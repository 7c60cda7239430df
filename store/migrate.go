package store

import adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"

// migrate brings a row of format 1 up to date. A journal is read in no order, so
// its format may not be known yet; but a row of a later format never has the
// values that are looked for here.
func migrate(r row) {
	switch r := r.(type) {
	case *Participant:
		if r.OptOut == adhocv1.Reason_REASON_BARRED {
			r.OptOut, r.Withheld = 0, adhocv1.Obstacle_OBSTACLE_BARRED
		}
	case *Criteria:
		if r.Chosen == 0 {
			r.Chosen = r.Version
		}
	case *Determination:
		if r.Refusal.Message == nil {
			r.Accepted = r.Version
		}
	case *Leg:
		if r.Accepted == 0 && r.Result.Message.GetRefusal() == nil {
			r.Accepted = r.Answered
		}
	}
}
