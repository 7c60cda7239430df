package directory

import (
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/gateway/config"
)

func TestLeavingTakesTheMarginAndTheDelayButNoFurtherReport(t *testing.T) {
	h := attached(t)
	h.report(north("ann", 999), north("bob", 1001))
	h.expect("ann")
	h.report(north("ann", 1024))
	h.pass(time.Minute)
	h.expect("ann")
	h.report(north("ann", 1026))
	h.pass(3 * time.Second)
	h.report(north("ann", 5000))
	h.pass(2*time.Second - 1)
	h.expect("ann")
	h.pass(1)
	h.expect("")
}

func TestNoiseOnTheEdgeDoesNotFlap(t *testing.T) {
	h, random := attached(t), rand.New(rand.NewPCG(1, 2))
	for second := range 3600 {
		fix := north("ann", 1000+15*random.NormFloat64())
		switch second % 600 {
		case 100:
			fix = north("ann", 1200)
		case 199: // The last word before a gap must not be that she has left.
			fix = north("ann", 1015)
		case 200, 201, 202, 203, 204, 205, 206:
			fix = north("ann", 9000)
			fix.AccuracyMeters = 17_000
		}
		h.report(fix)
		h.pass(time.Second)
	}
	if h.expect("ann"); h.changes != 1 {
		t.Errorf("%d changes", h.changes)
	}
}

func TestNewCriteriaCountAtOnceForSomeoneStandingStill(t *testing.T) {
	h := attached(t)
	h.report(north("ann", 990))
	h.expect("ann")
	h.Determine(Determination{Session: "s", Matcher: within(980)})
	h.expect("")
	h.Determine(Determination{Session: "s", Matcher: within(995)})
	h.expect("ann")
}

func TestResumedMatchesKeepTheMarginAndTheDelay(t *testing.T) {
	h := attached(t)
	h.report(north("ann", 1010), north("bob", 2000), north("cat", 1010), north("dan", 0))
	h.Determine(Determination{Session: "s", Matcher: within(1000), Matched: []Match{{User: id("ann")}, {User: id("bob")}}})
	h.expect("ann bob dan")
	h.pass(5 * time.Second)
	h.expect("ann dan")
}

func TestAChangeOfAttributesCountsAtOnce(t *testing.T) {
	label := func(role string, lat float64) config.Label {
		return config.Label{
			Name: role, Attributes: []config.Attribute{{Key: "role", Values: []string{role}}},
			Areas: []config.Area{{Circle: &config.Circle{Latitude: lat, RadiusMeters: 1000}}},
		}
	}
	h := attached(t)
	m := compile(&adhocv1.Criteria{Labels: []string{"medic", "diver"}}, label("medic", 0), label("diver", 10))
	h.Determine(Determination{Session: "s", Matcher: m})
	h.report(north("ann", 0))
	h.expect("")
	h.role("ann", "medic")
	h.expect("ann")
	h.role("ann", "diver") // Divers are wanted too, but elsewhere.
	h.expect("")
}

func TestABadRecordIsReportedByIndexAndLosesNoOther(t *testing.T) {
	h := attached(t)
	batch := slices.Repeat([]*adhocv1.Position{north("ann", 0)}, 300)
	bad := map[string]*adhocv1.Position{
		"not an MC service ID": nil,
		"not in a domain":      {User: "sip:x@b.example", Latitude: new(0.0), Longitude: new(0.0)},
		"latitude is missing":  {User: "sip:x@a.example", Longitude: new(0.0)},
		"NaN":                  {User: "sip:ann@a.example", Latitude: new(math.NaN()), Longitude: new(0.0)},
		"swapped":              {User: "sip:x@a.example", Latitude: new(120.0), Longitude: new(0.0)},
		"accuracy_meters":      {User: "sip:x@a.example", Latitude: new(0.0), Longitude: new(0.0), AccuracyMeters: -1},
		"fix_time":             {User: "sip:x@a.example", Latitude: new(0.0), Longitude: new(0.0), FixTime: &timestamppb.Timestamp{Nanos: -1}},
	}
	causes := slices.Sorted(maps.Keys(bad))
	for _, cause := range causes {
		batch = append(batch, bad[cause])
		if err := CheckPosition(bad[cause]); (err == nil) != (cause == "not in a domain") {
			t.Errorf("CheckPosition for %s: %v", cause, err)
		}
	}
	batch = append(batch, &adhocv1.Position{User: " <SIP:bob@A.example>", Latitude: new(0.001), Longitude: new(0.0)})
	refused, _ := h.UpdatePositions(batch, ours)
	if h.expect("ann bob"); len(refused) != len(bad) || h.Len() != 2 {
		t.Fatalf("%d users, refused %v", h.Len(), refused)
	}
	for i, r := range refused {
		if int(r.GetIndex()) != 300+i || !strings.Contains(r.GetRefusal().GetMessage(), causes[i]) {
			t.Errorf("refused %v, want %q", r, causes[i])
		}
	}
}

func TestAPositionAgesFromItsFixTime(t *testing.T) {
	h := attached(t)
	h.report(north("ann", 0), taken(north("bob", 0), h.clock.Add(-9*time.Minute)), taken(north("cat", 0), h.clock.Add(-time.Hour)))
	h.expect("ann bob")
	h.live(time.Minute)
	h.expect("ann")
	h.report(north("ann", 0))
	h.live(10*time.Minute - 1)
	h.expect("ann")
	h.live(1)
	h.expect("")
}

func TestAnOutageAgesNobodyEvenIfStoredFixesAreSentAgain(t *testing.T) {
	h := attached(t)
	before := h.clock
	h.report(taken(north("ann", 0), before), taken(north("bob", 0), before), north("eve", 0), north("eve", 2000))
	h.pass(time.Second)
	h.SetFeed(false)
	h.pass(time.Hour)
	h.report(taken(north("bob", 0), before), taken(north("cat", 0), before))
	h.expect("ann bob cat eve")
	h.SetFeed(true)
	h.report(taken(north("dan", 0), before))
	h.live(10*time.Minute - 2*time.Second)
	h.expect("ann bob cat dan")
	h.live(time.Second)
	h.expect("")
}

func TestAreaCriteriaWaitForTheFeedAndOthersDoNot(t *testing.T) {
	h := newHarness(t, config.Default().Policy)
	zone := config.Label{Name: "zone", Areas: []config.Area{{Circle: &config.Circle{RadiusMeters: 1000}}}}
	byLabel := compile(&adhocv1.Criteria{Labels: []string{"zone"}}, zone)
	h.Determine(Determination{Session: "s", Matcher: byLabel})
	h.Determine(Determination{Session: "medics", Matcher: medics()})
	h.report(taken(north("ann", 0), h.clock.Add(-time.Hour))) // From before a long stop.
	h.settle()
	if _, pending := h.Preview(t.Context(), Determination{Matcher: byLabel}); !pending || h.matches["s"] != nil || h.matches["medics"] == nil || h.Evaluating() != 0 {
		t.Fatalf("pending %v, answers %v, evaluating %d", pending, h.matches, h.Evaluating())
	}
	h.SetFeed(true)
	h.work()
	if h.SetFeed(false); len(h.Take(false, 10)) > 0 {
		t.Fatal("an answer was given after the feed had gone again")
	}
	if h.SetFeed(true); h.Evaluating() != 1 {
		t.Errorf("evaluating %d", h.Evaluating())
	}
	h.expect("ann")
}

func TestAPositionThatChangesNoVerdictAllocatesNothing(t *testing.T) {
	h := attached(t)
	batch := []*adhocv1.Position{
		north("ann", 0), north("ann", 1010), north("ann", 9000), north("ann", -500), north("bob", 3000), north("bob", 50_000),
	}
	if n := testing.AllocsPerRun(100, func() { h.UpdatePositions(batch, ours) }); n > 0 {
		t.Errorf("%g allocations", n)
	}
}
