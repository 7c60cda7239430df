package engine

import (
	"slices"
	"sync"
	"testing"
	"testing/synctest"

	"mcgw.example/mcgw/api/mcid"
)

func TestALongJobHoldsUpOnlyItsOwnLaneAndIsRepeatedIfAskedForMeanwhile(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var all turns
		var workers sync.WaitGroup
		var ran []mcid.Session
		began, finish := make(chan mcid.Session, 10), make(chan struct{})
		ask := func(id mcid.Session, l lane) {
			if all.ask(id) {
				workers.Go(func() {
					all.take(t.Context(), id, l, func() {
						if began <- id; id == "heavy" {
							<-finish
						}
					})
				})
			}
			for synctest.Wait(); len(began) > 0; {
				ran = append(ran, <-began)
			}
		}
		ask("heavy", lane{"b", true})
		ask("behind", lane{"b", true})
		ask("behind", lane{"b", true})
		ask("heavy", lane{"b", true})
		ask("ours", lane{"a", true})
		if !slices.Equal(ran, []mcid.Session{"heavy", "ours"}) || all.pending() != 2 {
			t.Errorf("ran %v, and %d are pending", ran, all.pending())
		}
		close(finish)
		workers.Wait()
		if later := []mcid.Session{<-began, <-began}; !slices.Equal(later, []mcid.Session{"behind", "heavy"}) || len(began)+all.pending() > 0 {
			t.Errorf("then ran %v and %d more, and %d are pending", later, len(began), all.pending())
		}
	})
}
