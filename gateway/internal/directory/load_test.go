package directory

import (
	"fmt"
	"runtime"
	"slices"
	"strconv"
	"testing"
	"time"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/gateway/config"
	"mcgw.example/mcgw/gateway/internal/criteria"
)

func liveHeap() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}

func wildcards(n int) (patterns []string) {
	for i := range n {
		patterns = append(patterns, fmt.Sprintf("*boat*-%d@*", i))
	}
	return patterns
}

func (h *harness) alias(name, alias string) {
	h.PutProfile(&adhocv1.Profile{User: string(id(name)), FunctionalAliases: []string{string(id(alias))}})
}

func TestNoPositionHasTraitsTestedAgain(t *testing.T) {
	zone := []config.Area{{Circle: &config.Circle{RadiusMeters: 1000}}}
	labels := []config.Label{
		{Name: "boats", Areas: zone, FunctionalAliases: wildcards(20)},
		{Name: "medics", Areas: zone, Attributes: []config.Attribute{{Key: "role", Values: []string{"medic"}}}},
	}
	for name, c := range map[string]*adhocv1.Criteria{
		"aliases":    {Areas: []*adhocv1.Area{circle(0, 0, 1000)}, FunctionalAliases: wildcards(1000)},
		"attributes": {Areas: []*adhocv1.Area{border(0, 0, 1000, 20_000)}, Attributes: attribute("role", "medic")},
		"labels":     {Labels: []string{"boats", "medics"}},
	} {
		t.Run(name, func(t *testing.T) {
			h := attached(t)
			h.Determine(Determination{Session: "s", Matcher: compile(c, labels...)})
			h.Determine(Determination{Session: "anywhere", Matcher: medics()})
			fitting := func(name string) {
				h.PutProfile(&adhocv1.Profile{
					User: string(id(name)), FunctionalAliases: []string{string(id("boat-7"))}, Attributes: attribute("role", "medic"),
				})
			}
			move := func(meters float64, want string) {
				t.Helper()
				h.report(north("ann", meters), north("bob", meters), vague(north("cat", meters), 1500))
				h.settle()
				h.live(config.Default().Policy.ExitDelay)
				h.expect(want)
			}
			fitting("ann")
			h.alias("bob", "car-7")
			h.role("cat", "medic")
			move(0, "ann")
			tests := h.traitTests
			for range 3 {
				move(5000, "")
				move(10, "ann")
				move(20, "ann")
			}
			if tests == 0 || h.traitTests != tests {
				t.Errorf("%d tests of traits at first, and %d more for moving", tests, h.traitTests-tests)
			}

			fitting("bob")
			h.alias("ann", "car-7")
			h.expect("bob")
			h.Delete(id("bob"))
			h.report(north("dan", 0)) // Who gets bob's slot.
			h.expect("")
		})
	}
}

func TestFitsThatFindNoRoomAreTestedAgain(t *testing.T) {
	h := attached(t)
	h.Determine(Determination{
		Session: "s", Matcher: compile(&adhocv1.Criteria{Areas: []*adhocv1.Area{circle(0, 0, 1000)}, FunctionalAliases: wildcards(3)}),
	})
	h.fits = maxFits
	h.alias("ann", "boat-1")
	h.alias("bob", "boat-3")
	h.report(north("ann", 0), north("bob", 0))
	if h.expect("ann"); h.fits != maxFits {
		t.Errorf("%d fits over the limit", h.fits-maxFits)
	}
}

// burdened has 1,000 users who have just moved among 40 heavy sessions of another system.
func burdened(t *testing.T) *harness {
	h := attached(t)
	heavy := compile(&adhocv1.Criteria{Areas: []*adhocv1.Area{border(0, 0, 1000, 20_000)}})
	for i := range 40 {
		h.Determine(Determination{Session: mcid.Session(strconv.Itoa(i)), Owner: "b", Urgent: i%2 == 0, Matcher: heavy})
	}
	h.settle()
	h.report(crowd(1000, 0)...)
	return h
}

func TestHeavySessionsDelayOnlyTheirOwnersVerdicts(t *testing.T) {
	h := burdened(t)
	h.take(2000)
	if own, theirs := len(h.matches["s"]), len(h.matches["0"])+len(h.matches["1"]); own != 1000 || theirs != 0 {
		t.Errorf("taking the positions gave %d verdicts for a light session, and %d for heavy ones", own, theirs)
	}
	if h.Evaluating() != 40 {
		t.Errorf("%d sessions count as being evaluated", h.Evaluating())
	}
	if h.settle(); len(h.matches["0"]) != 1000 || len(h.matches["39"]) != 1000 {
		t.Errorf("%d and %d match in the end", len(h.matches["0"]), len(h.matches["39"]))
	}
}

func TestAnEmergencyGetsEveryOtherTurnBesideAnotherSystemsMany(t *testing.T) {
	h := burdened(t)
	for i := range 300 {
		h.Determine(Determination{Session: mcid.Session(fmt.Sprint("new", i)), Owner: "b", Urgent: true, Matcher: within(1000)})
	}
	h.Determine(Determination{Session: "emergency", Urgent: true, Matcher: within(1000)})
	for range 2 * (1000/sliceSize + 2) {
		h.stepUrgently()
	}
	if h.take(2); len(h.matches["emergency"]) != 1000 {
		t.Errorf("%d are called", len(h.matches["emergency"]))
	}
}

func TestWideFirstEvaluationsGoOnOneAtATimeAndHoldUpNoOther(t *testing.T) {
	const users = 5 * wideMatches
	h := attached(t)
	h.report(crowd(users, 5000)...)
	for i := range users {
		h.role(strconv.Itoa(i), "medic")
	}
	h.settle()
	growing := func() (sessions []mcid.Session) {
		for session, det := range h.sessions {
			if !det.evaluated && len(det.untaken) > wideMatches+sliceSize {
				sessions = append(sessions, session)
			}
		}
		return sessions
	}
	h.Determine(Determination{Session: "area", Matcher: within(6000)})
	for _, session := range []mcid.Session{"a", "b", "c"} {
		h.Determine(Determination{Session: session, Matcher: medics()})
	}
	until := func(session mcid.Session) {
		t.Helper()
		for !slices.Equal(growing(), []mcid.Session{session}) {
			if h.step() > 0 || len(growing()) > 1 {
				t.Fatalf("%v are growing, want %s", growing(), session)
			}
		}
	}
	until("area")
	h.SetFeed(false) // It cannot end now, and gives up its turn.
	for h.lanes[0].wide == nil || len(h.lanes[0].wide.untaken) <= wideMatches+sliceSize {
		if h.step() > 0 {
			t.Fatal("the others wait for the feed too")
		}
	}
	h.SetFeed(true)
	h.Determine(Determination{Session: "small", Matcher: within(10)})
	h.step()
	if h.step(); !h.sessions["small"].evaluated {
		t.Error("a small session waits for a wide one")
	}
	stopped := h.lanes[0].wide.session
	h.Stop(stopped)
	h.settle()
	for _, session := range []mcid.Session{"area", "a", "b", "c"} {
		if n := len(h.matches[session]); n != users && session != stopped {
			t.Errorf("%s has %d matches", session, n)
		}
	}
}

func TestAProfileIsStoredWithoutBeingMatched(t *testing.T) {
	h := attached(t)
	h.Determine(Determination{Session: "s", Matcher: medics()})
	h.settle()
	if h.role("ann", "medic"); h.traitTests != 0 || h.Evaluating() != 1 {
		t.Errorf("%d tests of traits, and %d sessions being evaluated", h.traitTests, h.Evaluating())
	}
	h.expect("ann")
}

// meanwhile takes one step, and makes a change after its trials have run and before they are applied.
func (h *harness) meanwhile(clockReadings int, change func()) {
	now := h.now
	h.now = func() time.Time {
		if clockReadings--; clockReadings == 0 {
			h.now = now
			h.mu.Unlock()
			change()
			h.mu.Lock()
		}
		return now()
	}
	if h.step(); clockReadings != 0 {
		h.t.Fatalf("the step ran no trials")
	}
}

func TestAChangeDuringATrialIsNotLost(t *testing.T) {
	heavy := compile(&adhocv1.Criteria{Areas: []*adhocv1.Area{border(0, 0, 1000, 2000)}, Attributes: attribute("role", "medic")})
	for name, c := range map[string]struct {
		role   string
		change func(*harness)
		want   string
	}{
		"moves out":    {"medic", func(h *harness) { h.report(north("ann", 5000)) }, ""},
		"loses a role": {"medic", func(h *harness) { h.role("ann", "cook") }, ""},
		"gains a role": {"cook", func(h *harness) { h.role("ann", "medic") }, "ann"},
		"is replaced":  {"cook", func(h *harness) { h.Delete(id("ann")); h.role("bob", "medic"); h.report(north("bob", 0)) }, "bob"},
	} {
		for _, first := range []bool{true, false} {
			t.Run(fmt.Sprintf("%s, first evaluation %t", name, first), func(t *testing.T) {
				h := attached(t)
				h.role("ann", c.role)
				if first {
					h.report(north("ann", 0))
					h.Determine(Determination{Session: "s", Matcher: heavy, Urgent: true})
					h.meanwhile(1, func() { c.change(h); h.Directory.step() })
				} else {
					h.Determine(Determination{Session: "s", Matcher: heavy})
					h.settle()
					h.report(north("ann", 0))
					h.meanwhile(2, func() { c.change(h) })
				}
				h.settle()
				h.live(time.Minute)
				h.expect(c.want)
				if c.want != "" { // No wrong fit is remembered.
					h.report(north(c.want, 10))
					h.expect(c.want)
				}
			})
		}
	}
}

func TestInArrearsADoubtfulFixDoesNotHideTheGoodOneBefore(t *testing.T) {
	h := attached(t)
	h.Determine(Determination{Session: "s", Matcher: compile(&adhocv1.Criteria{Areas: []*adhocv1.Area{border(0, 0, 1000, 2000)}})})
	h.settle()
	h.report(north("ann", 0), vague(north("ann", 100), 3000))
	h.expect("ann")
}

func TestACrowdedCellIsScannedInSlicesThoughUsersLeaveIt(t *testing.T) {
	h := attached(t)
	h.report(crowd(2000, 1)...)
	for i := range 600 {
		h.report(vague(north(fmt.Sprint("vague", i), 1), 1500))
	}
	var found sparseSet
	sc, left := h.newScan(within(1000)), 0
	for more := true; more; sc.found = nil {
		if more = h.advance(sc); len(sc.found) > sliceSize {
			t.Fatalf("a slice of %d users", len(sc.found))
		}
		for _, s := range sc.found {
			found.add(s)
		}
		if len(sc.found) == sliceSize && left < 2 { // The user at whom the scan stands.
			h.Delete(h.users.at(sc.found[sliceSize-1]).id)
			left++
		}
	}
	if n := len(slices.Collect(found.drain())); n != 2600 || left != 2 {
		t.Errorf("found %d users, of whom %d left", n, left)
	}
}

func TestADeterminationHasFewEntriesInTheIndexAndLeavesNone(t *testing.T) {
	var circles []*adhocv1.Area
	var values []string
	for i := range 1000 {
		circles, values = append(circles, circle(float64(i%32), float64(i/32), 5000)), append(values, strconv.Itoa(i))
	}
	h := attached(t)
	x := &h.lanes[0].index
	before := len(x.byCell.lists)
	h.Determine(Determination{Session: "circles", Matcher: compile(&adhocv1.Criteria{Areas: circles})})
	h.Determine(Determination{Session: "values", Matcher: compile(&adhocv1.Criteria{Attributes: attribute("unit", values...)})})
	if h.settle(); len(x.byCell.lists)-before > 32*minCells || len(x.byTag.lists) > maxTags {
		t.Errorf("%d cells and %d tags", len(x.byCell.lists)-before, len(x.byTag.lists))
	}
	h.Stop("circles")
	h.Stop("values")
	if len(x.byCell.lists) != before || x.tagged() {
		t.Errorf("%d cells are left, and tags: %t", len(x.byCell.lists)-before, x.tagged())
	}
}

func TestStoppedDeterminationsGiveTheirMemoryBack(t *testing.T) {
	const users, sessions = 10_000, 20
	h := attached(t)
	h.report(crowd(users, 5000)...)
	for i := range users {
		h.role(strconv.Itoa(i), "medic")
	}
	h.settle()
	before := liveHeap()
	for i := range sessions {
		c := &adhocv1.Criteria{Areas: []*adhocv1.Area{border(0, 0, float64(6000+i), 2000)}, Attributes: attribute("role", "medic")}
		h.Determine(Determination{Session: mcid.Session(strconv.Itoa(i)), Matcher: compile(c)})
	}
	h.work()
	h.Take(false, users*sessions)
	held := liveHeap() - before
	for i := range sessions {
		h.Stop(mcid.Session(strconv.Itoa(i)))
	}
	h.live(config.Default().Policy.PositionMaxAge) // A user's one alarm for old age stays until it rings.
	if kept := liveHeap() - before; held < 16*users*sessions || held > 48*users*sessions || kept > held/50 {
		t.Errorf("%d matches took %.0f bytes, of which %.0f are kept", users*sessions, held, kept)
	}
	runtime.KeepAlive(h)
}

// BenchmarkBytes gives what each part of a determination adds to the live heap, beyond the criteria themselves.
func BenchmarkBytes(b *testing.B) {
	const sessions = 50
	each := func(n int, add func(c *adhocv1.Criteria, session, i int)) func(int) *adhocv1.Criteria {
		return func(session int) *adhocv1.Criteria {
			c := &adhocv1.Criteria{Attributes: attribute("role", "none")}
			for i := range n {
				add(c, session, i)
			}
			return c
		}
	}
	for _, kind := range []struct {
		name     string
		count    int
		criteria func(session int) *adhocv1.Criteria
	}{
		{"match", 10_000, func(int) *adhocv1.Criteria { return &adhocv1.Criteria{Areas: []*adhocv1.Area{circle(0, 0, 6000)}} }},
		{"session", 1, each(1, func(c *adhocv1.Criteria, s, _ int) { c.Areas = append(c.Areas, circle(9, float64(s), 5000)) })},
		{"vertex", 20_000, each(1, func(c *adhocv1.Criteria, s, _ int) { c.Areas = append(c.Areas, border(9, float64(s), 900, 20_000)) })},
		{"triangle", 1000, each(1000, func(c *adhocv1.Criteria, s, i int) { c.Areas = append(c.Areas, border(9, float64(s), float64(9+i), 3)) })},
		{"circle", 1000, each(1000, func(c *adhocv1.Criteria, s, i int) { c.Areas = append(c.Areas, circle(9, float64(s), float64(9+i))) })},
		{"pattern", 1000, func(int) *adhocv1.Criteria { return &adhocv1.Criteria{FunctionalAliases: wildcards(1000)} }},
		{"value", 1999, each(1999, func(c *adhocv1.Criteria, _, i int) {
			c.Attributes[0].Values = append(c.Attributes[0].Values, strconv.Itoa(i))
		})},
	} {
		b.Run(kind.name, func(b *testing.B) {
			for b.Loop() {
				h := attached(b)
				h.report(crowd(10_000, 5000)...)
				var all []*adhocv1.Criteria
				for i := range sessions {
					all = append(all, kind.criteria(i))
				}
				before := liveHeap()
				for i, c := range all {
					m, err := criteria.Compile(c, criteria.Labels{}, criteria.ExactCase)
					if err != nil {
						b.Fatal(err)
					}
					h.Determine(Determination{Session: mcid.Session(strconv.Itoa(i)), Matcher: m})
				}
				h.work()
				h.Take(false, sessions*kind.count)
				b.ReportMetric((liveHeap()-before)/float64(sessions*kind.count), "bytes/"+kind.name)
				runtime.KeepAlive([]any{h, all})
			}
		})
	}
}
