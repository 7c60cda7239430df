package engine

import (
	"testing"

	"github.com/google/go-cmp/cmp"

	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/gateway/internal/adhoc"
)

func TestAUserComesInByTheShrunkAreaAndGoesOutByTheWholeOne(t *testing.T) {
	type users = []mcid.ID
	o := &Overlap{in: map[mcid.ID]bool{"in the ring": true, "gone": true}}
	for i, step := range []struct {
		part        Part
		given, want adhoc.Verdicts
	}{
		{Stay, adhoc.Verdicts{Whole: true, Add: users{"inside", "in the ring", "new to the ring"}}, adhoc.Verdicts{}},
		{Enter, adhoc.Verdicts{Whole: true, Add: users{"inside"}}, adhoc.Verdicts{Whole: true, Add: users{"in the ring", "inside"}}},
		{Enter, adhoc.Verdicts{Remove: users{"inside"}}, adhoc.Verdicts{}},
		{Stay, adhoc.Verdicts{Remove: users{"inside"}}, adhoc.Verdicts{Remove: users{"inside"}}},
		{Stay, adhoc.Verdicts{Add: users{"inside"}}, adhoc.Verdicts{}},
		{Enter, adhoc.Verdicts{Add: users{"inside"}}, adhoc.Verdicts{Add: users{"inside"}}},
		// The two evaluations may report one move in either order.
		{Stay, adhoc.Verdicts{Remove: users{"inside"}}, adhoc.Verdicts{}},
		{Enter, adhoc.Verdicts{Remove: users{"inside"}}, adhoc.Verdicts{Remove: users{"inside"}}},
	} {
		for range 2 { // A report whose command failed comes again.
			got, some := o.Take(step.part, step.given)
			if diff := cmp.Diff(step.want, got); diff != "" || some == cmp.Equal(got, adhoc.Verdicts{}) {
				t.Errorf("step %d gives some: %t (-want +got):\n%s", i, some, diff)
			}
		}
	}
}
