package directory

import (
	"testing"
	"time"
)

func TestAnExcusedSilenceAgesNobodyAndTheClockThenRunsOn(t *testing.T) {
	h := attached(t)
	h.report(north("bob", 100))
	h.live(8 * time.Minute)
	h.report(north("ann", 100))
	frozen := h.clock
	h.pass(9 * time.Minute)
	h.Excuse(frozen)
	// A backlog comes first, from the start of the silence.
	h.report(taken(north("cy", 100), frozen))
	h.live(time.Minute)
	h.expect("ann bob cy")
	h.live(2 * time.Minute)
	h.expect("ann cy")
}
