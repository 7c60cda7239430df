package engine

import (
	"testing"
	"testing/synctest"
	"time"

	"mcgw.example/mcgw/api/mcid"
)

func TestRoutineWorkStandsBackForAnEmergencyButNeverForAll(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := newPauses()
		waited := func() (total time.Duration) {
			p.standBack(func(_ mcid.Session, timeout time.Duration) {
				<-time.After(timeout)
				total = timeout
			})
			return total
		}
		if got := waited(); got != 0 {
			t.Errorf("waited %v with no emergency", got)
		}
		p.begin("first")
		if got := waited(); got != maxPause {
			t.Errorf("waited %v for one emergency", got)
		}

		const flood = 20 * time.Second
		var paused time.Duration
		for end := time.Now().Add(flood); time.Now().Before(end); <-time.After(time.Millisecond) {
			p.begin("another")
			paused += waited()
		}
		if share := float64(paused) / float64(flood); share < 0.45 || share > 0.55 {
			t.Errorf("stood back for %.0f%% of a flood of emergencies", 100*share)
		}
	})
}
