package bench

import (
	"io"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"
	"time"
)

func tinyTrial(t *testing.T) *trial {
	t.Helper()
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	return &trial{
		Binary: self, Scale: 0.01, Progress: io.Discard,
		dir: t.TempDir(), random: rand.New(rand.NewPCG(1, 0)),
	}
}

func TestTheCheckCatchesAMissingUserAndASurplusOne(t *testing.T) {
	ctx := t.Context()
	if err := tinyTrial(t).withFleet(ctx, layout{systems: 1}, func(f *fleet) error {
		if err := enrol(ctx, f.primary, 0, slices.Concat(onScene(f.random, 3), offScene(f.random, 1))); err != nil {
			return err
		}
		sessions, err := f.callAll(ctx, scene.criteria())
		if err != nil {
			return err
		}
		for expected, want := range map[int]string{
			2: "1 should not be in [sip:u0000002@a.example]",
			4: "1 are missing [sip:u0000003@a.example]",
		} {
			if err := f.check(ctx, sessions[0], userIDs("a", 0, expected)); err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("expecting %d users: got %v, want %q", expected, err, want)
			}
		}
		return f.check(ctx, sessions[0], userIDs("a", 0, 3))
	}); err != nil {
		t.Fatal(err)
	}
}

func TestAStallDoesNotMoveTheTimesFromWhichLaterOffersCount(t *testing.T) {
	var froms []time.Time
	if err := tinyTrial(t).pace(t.Context(), 10, 1000, func(i int, from time.Time) error {
		if froms = append(froms, from); i == 0 {
			time.Sleep(50 * time.Millisecond) // The stall.
		}
		return nil
	}); err != nil {
		t.Fatal(err)
	}
	for i, from := range froms {
		if off := from.Sub(froms[0]) - time.Duration(i)*time.Millisecond; off.Abs() > alarmGrain {
			t.Errorf("offer %d counts from %v off its schedule", i, off)
		}
	}
}

func TestTheCrowdRepeatsWithItsSeedAndEveryStepIsFiftyMetres(t *testing.T) {
	c, err := tinyTrial(t).newCrowd()
	if err != nil {
		t.Fatal(err)
	}
	if again, err := tinyTrial(t).newCrowd(); err != nil || !slices.Equal(c.places[walkSteps], again.places[walkSteps]) {
		t.Errorf("the same seed gave another walk (%v)", err)
	}
	for taken := range 3 * walkSteps {
		for user, from := range c.places[stepAfter(taken)] {
			if d := from.distance(c.places[stepAfter(taken+1)][user]); math.Abs(d-50) > 0.01 {
				t.Fatalf("step %d of user %d is %g m", taken, user, d)
			}
		}
	}
}

func TestAPercentileIsASampleByNearestRank(t *testing.T) {
	var samples []float64
	for i := 200; i > 0; i-- {
		samples = append(samples, float64(i))
	}
	got := []float64{median(samples), percentile(samples, 99), median(samples[:3]), percentile(samples[:1], 99)}
	if want := []float64{100, 198, 199, 200}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestATargetIsMetUpToItsBoundAndNoFurther(t *testing.T) {
	for _, c := range []struct {
		target      target
		met, missed float64
	}{
		{target{leastRatio: 0.08}, 8, 7.9},
		{target{mostRatio: 3}, 300, 301},
		{target{mostValue: 400}, 400, 401},
	} {
		for value, want := range map[float64]string{c.met: "met", c.missed: "missed"} {
			r := compare(value, 100, heapBytes)
			r.target = c.target
			if target, got := r.judge(); got != want {
				t.Errorf("%g of 100 against %s: %s", value, target, got)
			}
		}
	}
}

// The workload fails unless each emergency's response names all its responders,
// and each of the partner's sessions holds just the one user who matches it.
func TestEmergenciesReachEverybodyBesideAPartnersHeavySessionsAndARosterImport(t *testing.T) {
	trial := tinyTrial(t)
	trial.Scale = 0.05 // 100 sessions.
	if _, err := trial.isolationAmong(t.Context(), 5000); err != nil {
		t.Fatal(err)
	}
}
