package directory

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"mcgw.example/mcgw/api/mcid"
)

const era = gpsEra * time.Second

func TestAnInaccurateFixCountsOnlyByItsWholeErrorCircle(t *testing.T) {
	h := attached(t)
	h.redetermine(20_000, false, false)
	h.report(vague(north("ann", 18_000), 1500), vague(north("bob", 19_000), 1500))
	h.expect("ann")
	for range 3 { // She is alive, for longer than position_max_age.
		h.report(vague(north("ann", 21_000), 1500))
		h.live(9 * time.Minute)
		h.expect("ann")
	}
	h.report(vague(north("ann", 21_600), 1500))
	h.pass(5 * time.Second)
	h.expect("")
}

func TestANewSessionGoesByTheLastGoodFixWhereAnInaccurateOneDoesNotTell(t *testing.T) {
	h := attached(t)
	h.report(north("ann", 0), north("bob", 0), north("cat", 0))
	h.report(vague(north("ann", 2000), 1500), vague(north("bob", 9000), 1500))
	h.live(time.Hour)
	h.report(vague(north("ann", 2000), 1500), vague(north("cat", 0), 1500))
	h.Determine(Determination{Session: "s", Matcher: within(1000)})
	h.expect("") // No sign of life revives a fix after an hour.

	h.report(north("ann", 0), north("bob", 0), vague(north("ann", 2000), 1500), vague(north("bob", 9000), 1500))
	h.Determine(Determination{Session: "s", Matcher: within(1000)})
	h.expect("ann")
}

func TestAGoodFixThatComesJustAfterALaterInaccurateOneCounts(t *testing.T) {
	h := attached(t)
	h.report(vague(north("ann", 0), 3000), taken(north("ann", 500), h.clock.Add(-3*time.Second)))
	h.expect("ann")
}

func TestFixesThatAreSetAsideMoveNobodyAndAreCounted(t *testing.T) {
	h := attached(t)
	h.report(taken(north("ann", 0), h.clock))
	ignored := h.report(taken(north("ann", 5000), h.clock.Add(-time.Second)), taken(north("ann", 5000), time.Time{}),
		zero("ann"), zero("bob"), vague(north("ann", 1500), 1001), taken(north("ann", 5000), h.clock.AddDate(7000, 0, 0)))
	h.pass(time.Minute)
	h.expect("ann")
	want := map[string]uint64{"inaccurate": 1, "out_of_order": 2, "future": 1, "zero": 2, "roster": 0}
	if got := h.Ignored(); ignored != 6 || !maps.Equal(got, want) {
		t.Errorf("ignored %d: %v", ignored, got)
	}
}

func TestOneFixFromTheFutureBringsInTakesNobodyOutAndHidesNothing(t *testing.T) {
	for _, ahead := range []time.Duration{5 * time.Second, 2 * time.Minute, 70 * 365 * 24 * time.Hour} {
		h := attached(t)
		h.report(north("bob", 0))
		lone := taken(north("bob", 5000), h.clock.Add(ahead))
		h.report(taken(north("ann", 0), h.clock.Add(ahead)), lone)
		h.pass(time.Second)
		h.report(lone) // Saying it twice proves nothing.
		h.pass(time.Minute)
		h.expect("ann bob")
		h.report(taken(north("ann", 5000), h.clock.Add(-59*time.Second)))
		h.live(9*time.Minute - 2*time.Second)
		h.expect("bob")
		h.live(time.Second) // It counted as of its arrival.
		h.expect("")
	}
}

func TestADeviceWhoseClockIsSteadilyWrongIsFollowed(t *testing.T) {
	for _, off := range []time.Duration{30 * time.Second, 2 * time.Hour, -time.Hour, -era, -2 * era, -3 * era, -era + time.Hour} {
		h := attached(t)
		walk := func(meters float64, reports int) {
			for i := range reports {
				h.report(taken(north("ann", meters), h.clock.Add(off-time.Duration(i%3)*time.Second)))
				h.live(time.Minute)
			}
		}
		walk(0, 15)
		h.expect("ann")
		walk(5000, 1)
		h.expect("")
		walk(0, 1)
		h.expect("ann")
		if h.report(taken(north("ann", 0), h.clock.Add(off)), taken(north("ann", 5000), h.clock.Add(off-9*time.Second))) != 1 {
			t.Errorf("%v: an overtaken fix counted", off)
		}
		off = 0 // The clock is put right.
		walk(5000, 1)
		if h.expect(""); h.changes != 4 || len(h.oddities) > 0 {
			t.Errorf("%d changes, %d oddities", h.changes, len(h.oddities))
		}
	}
}

func TestABacklogOfOldFixesIsNotASlowClock(t *testing.T) {
	h := attached(t)
	start := h.clock.Add(-time.Hour)
	for i := range 20 {
		h.report(taken(north("ann", float64(i)), start.Add(time.Duration(i)*10*time.Second)))
		h.pass(time.Second)
	}
	h.expect("")
}

func TestAnUrgentSessionKeepsTheStaleAndCallsThemForAnHour(t *testing.T) {
	h := attached(t)
	h.report(taken(north("ann", 0), h.clock.Add(-59*time.Minute)), taken(north("bob", 0), h.clock.Add(-time.Hour)), north("cat", 900))
	h.redetermine(1000, true, false)
	if h.expect("ann cat"); !h.Stale("s", id("ann")) || h.Stale("s", id("cat")) || h.Stale("s", id("bob")) {
		t.Error("the wrong users are stale")
	}
	h.live(3 * time.Hour)
	h.redetermine(1000, true, false) // A reload.
	h.expect("ann cat")
	h.redetermine(800, true, true)
	h.expect("ann")
	h.restart(true)
	h.live(3 * time.Hour)
	h.redetermine(500, true, true)
	if h.expect("ann"); !h.Stale("s", id("ann")) {
		t.Error("a user without a position is not stale")
	}
	h.report(north("ann", 600))
	h.pass(5 * time.Second)
	h.expect("")
}

func TestWhileNobodyReportsTheFeedIsDeadAndNoPositionAges(t *testing.T) {
	h := attached(t)
	h.report(north("ann", 0), north("eve", 0))
	h.live(8 * time.Minute)
	h.report(north("eve", 5000))
	last := h.clock
	h.pass(10*time.Minute - 1)
	if h.expect("ann"); h.Feed().Dead { // The exit delay has passed.
		t.Error("the feed is dead too soon")
	}
	h.report(zero("bob"))
	h.pass(time.Hour)
	if h.expect("ann"); !h.Feed().Dead || !h.Feed().LastFix.Equal(last) {
		t.Errorf("%+v", h.Feed())
	}
	h.report(north("bob", 5000))
	h.live(2*time.Minute - 1)
	if h.expect("ann"); h.Feed().Dead {
		t.Error("the feed is still dead")
	}
	h.live(1)
	h.expect("")
}

func TestASystemThatUsesNoPositionsHasNoDeadFeed(t *testing.T) {
	h := attached(t)
	h.Determine(Determination{Session: "s", Matcher: medics()})
	if h.pass(time.Hour); h.Feed().Dead {
		t.Error("dead without a session that needs it")
	}
	h.redetermine(1000, false, true)
	if h.settle(); !h.Feed().Dead {
		t.Error("alive although a session needs it")
	}
}

func TestAfterARestartAVerdictStandsUntilAGoodFixOrTheAgeAnew(t *testing.T) {
	h := attached(t)
	for _, name := range []string{"ann", "bob", "cat", "dan", "eve", "fay", "gil", "hal"} {
		h.report(north(name, 0))
	}
	h.live(9 * time.Minute)
	h.restart(false, vague(north("ann", 0), 1500), zero("bob"), taken(north("cat", 5000), h.clock.Add(time.Hour)), north("eve", 5000),
		taken(north("gil", 5000), h.clock.Add(-time.Hour)), // An overtaken fix may be the last that a server has.
		taken(north("hal", 950), h.clock.Add(-time.Hour)))
	h.Delete(id("fay"))
	h.live(10*time.Minute - 1)
	h.redetermine(900, false, true)
	h.expect("ann bob cat dan gil")
	h.live(1)
	h.expect("")
}

func TestARostersPositionWithoutATimeNeverReplacesAReportedOne(t *testing.T) {
	h := attached(t)
	station := func(meters float64, names ...string) (ignored int) {
		for _, name := range names {
			if h.ImportPosition(id(name), north(name, meters)).GetUse() == notTaken {
				ignored++
			}
		}
		h.pass(time.Minute)
		return ignored
	}
	h.report(north("ann", 0), vague(north("bob", 9000), 5000))
	if station(0, "bob", "cat", "dan")+station(5000, "ann", "cat") != 2 {
		t.Error("the wrong positions were taken")
	}
	h.expect("ann dan")
	h.report(taken(north("cat", 0), h.clock.Add(-3*time.Minute))) // Nor does it hide one.
	h.expect("ann cat dan")
	h.ImportPosition(id("cat"), taken(north("cat", 5000), h.clock))
	h.pass(time.Minute)
	h.expect("ann dan")
	h.restart(false)
	h.settle()
	station(5000, "ann")
	h.expect("ann dan")
}

func TestExplainDoesNotDenyTheGoodFixesFromBeforeARestart(t *testing.T) {
	h := attached(t)
	h.report(north("ann", 0))
	h.expect("ann")
	h.restart(false)
	h.settle()
	h.report(zero("ann"))
	if x := h.Explain("s", id("ann")); len(x.Failed) != 1 || !strings.Contains(x.Failed[0].GetDetail(), "since the gateway started") {
		t.Errorf("the failed terms are %v", x.Failed)
	}
}

func TestExplainSaysWhichFixesWereSetAsideWhenAndWhy(t *testing.T) {
	h := attached(t)
	h.report(north("ann", 0), zero("bob"), taken(north("cat", 5000), h.clock.Add(2*time.Minute)))
	h.pass(time.Minute)
	h.report(zero("ann"), zero("ann"), taken(north("ann", 9), h.clock.Add(-2*time.Minute)), vague(north("ann", 0), 1500))
	h.ImportPosition(id("ann"), north("ann", 9))
	h.report(taken(north("dan", 0), h.clock.Add(time.Hour)), taken(north("dan", 1), h.clock.Add(time.Hour+1)))
	for name, want := range map[string][]string{
		"ann": {
			"good only to 1.5 km, and so may be inside", "a doubtful fix takes nobody out", "out_of_order 1 12:01:00",
			"zero 2 12:01:00 it was exactly 0,0", "roster 1", "inaccurate 1 12:01:00 it was good only to 1.5 km",
		},
		"bob": {"every fix that has been reported was set aside", "zero 1 12:00:00"},
		"cat": {"4.0 km outside the area", "future 1 12:00:00 it was dated 2m0s in the future"},
		"dan": {"clock is 1h0m0s fast"},
	} {
		x := h.Explain("s", id(name))
		got := fmt.Sprintln(x.Kept, x.Clock)
		for _, f := range x.Failed {
			got += f.GetDetail() + "\n"
		}
		for _, a := range x.SetAside {
			got += fmt.Sprintln(a.GetCause(), a.GetCount(), a.GetArrivalTime().AsTime().Format(time.TimeOnly), a.GetDetail())
		}
		if slices.ContainsFunc(want, func(part string) bool { return !strings.Contains(got, part) }) {
			t.Errorf("%s: %s", name, got)
		}
	}
}

func TestAPreviewKeepsWhomAChangeOfCriteriaWouldKeep(t *testing.T) {
	h := attached(t)
	h.report(north("ann", 0), north("bob", 900), north("cat", 0))
	h.live(2 * time.Hour)
	given := Determination{Matcher: within(800), Urgent: true, Matched: []Match{{User: id("ann")}, {User: id("bob")}}}
	if got, _ := h.Preview(t.Context(), given); !slices.Equal(got, []mcid.ID{id("ann")}) {
		t.Errorf("previewed %v", got)
	}
}
