package directory

import (
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/gateway/config"
	"mcgw.example/mcgw/gateway/internal/criteria"
)

const degree = 111_195.08 // Metres of a great circle.

type failer interface {
	Helper()
	Fatalf(format string, args ...any)
}

// harness is a directory on a clock of its own, with a taker who keeps the matches.
type harness struct {
	*Directory
	t       failer
	clock   time.Time
	matches map[mcid.Session]map[mcid.ID]bool
	changes int
}

func newHarness(t failer, policy config.Policy) *harness {
	h := &harness{t: t, clock: time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC), matches: map[mcid.Session]map[mcid.ID]bool{}}
	h.Directory = New(policy, func() time.Time { return h.clock })
	return h
}

// attached returns a harness whose session s is a circle of 1 km round 0,0.
func attached(t failer) *harness {
	h := newHarness(t, config.Default().Policy)
	h.SetFeed(true)
	h.Determine(Determination{Session: "s", Matcher: within(1000)})
	h.settle()
	return h
}

func id(name string) mcid.ID  { return mcid.ID("sip:" + name + "@a.example") }
func ours(domain string) bool { return domain == "a.example" }

func circle(lat, lon, radius float64) *adhocv1.Area {
	c := &adhocv1.Circle{Latitude: &lat, Longitude: &lon, RadiusMeters: radius}
	return &adhocv1.Area{Shape: &adhocv1.Area_Circle{Circle: c}}
}

// border returns a polygon whose vertices lie on a circle, near the equator.
func border(lat, lon, radius float64, vertices int) *adhocv1.Area {
	ring := new(adhocv1.Ring)
	for i := range vertices {
		sin, cos := math.Sincos(2 * math.Pi * float64(i) / float64(vertices))
		ring.Coordinates = append(ring.Coordinates, lon+cos*radius/degree, lat+sin*radius/degree)
	}
	return &adhocv1.Area{Shape: &adhocv1.Area_Polygon{Polygon: &adhocv1.Polygon{Rings: []*adhocv1.Ring{ring}}}}
}

func attribute(key string, values ...string) []*adhocv1.Attribute {
	return []*adhocv1.Attribute{{Key: key, Values: values}}
}

func compile(c *adhocv1.Criteria, given ...config.Label) *criteria.Matcher {
	normal, _, err := criteria.Normalize(c)
	if err != nil {
		panic(err)
	}
	labels, err := criteria.LoadLabels(given)
	if err != nil {
		panic(err)
	}
	m, err := criteria.Compile(normal, labels, criteria.ExactCase)
	if err != nil {
		panic(err)
	}
	return m
}

func within(radius float64) *criteria.Matcher {
	return compile(&adhocv1.Criteria{Areas: []*adhocv1.Area{circle(0, 0, radius)}})
}

func medics() *criteria.Matcher {
	return compile(&adhocv1.Criteria{Attributes: attribute("role", "medic")})
}

// north returns a fix so many metres north of 0,0, and a hair east, as 0,0 itself is no fix.
func north(name string, meters float64) *adhocv1.Position {
	return &adhocv1.Position{User: string(id(name)), Latitude: new(meters / degree), Longitude: new(1e-12)}
}

func vague(p *adhocv1.Position, meters float64) *adhocv1.Position {
	p.AccuracyMeters = meters
	return p
}

func zero(name string) *adhocv1.Position {
	return &adhocv1.Position{User: string(id(name)), Latitude: new(0.0), Longitude: new(0.0)}
}

func taken(p *adhocv1.Position, at time.Time) *adhocv1.Position {
	p.FixTime = timestamppb.New(at)
	return p
}

func (h *harness) report(positions ...*adhocv1.Position) (ignored int) {
	h.t.Helper()
	refused, ignored := h.UpdatePositions(positions, ours)
	if len(refused) > 0 {
		h.t.Fatalf("refused %v", refused)
	}
	return ignored
}

func (h *harness) role(name, role string) {
	h.PutProfile(&adhocv1.Profile{User: string(id(name)), Attributes: attribute("role", role)})
}

// step does a slice of the most urgent work, as the two halves of Run would.
func (h *harness) step() time.Duration {
	if h.stepUrgently() <= 0 {
		return 0
	}
	return h.Directory.step()
}

func (h *harness) work() {
	for more := true; more; {
		more = h.step() <= 0
	}
}

// take fails on a change that is no change to what was taken before.
func (h *harness) take(limit int) []Verdicts {
	h.t.Helper()
	all := append(h.Take(true, limit), h.Take(false, limit)...)
	for _, v := range all {
		if v.Whole {
			h.matches[v.Session] = map[mcid.ID]bool{}
		}
		set := h.matches[v.Session]
		if set == nil || slices.ContainsFunc(v.Add, func(u mcid.ID) bool { return set[u] }) ||
			slices.ContainsFunc(v.Remove, func(u mcid.ID) bool { return !set[u] }) {
			h.t.Fatalf("%+v does not follow from %v", v, set)
		}
		for _, u := range v.Add {
			set[u] = true
		}
		for _, u := range v.Remove {
			delete(set, u)
		}
		h.changes += len(v.Add) + len(v.Remove)
	}
	return all
}

func (h *harness) settle() {
	h.t.Helper()
	h.work()
	for more := true; more; {
		more = len(h.take(1000)) > 0
	}
}

func (h *harness) pass(d time.Duration) {
	h.t.Helper()
	h.clock = h.clock.Add(d)
	h.settle()
}

// live lets time pass while somebody far away keeps reporting.
func (h *harness) live(d time.Duration) {
	h.t.Helper()
	for ; d > 0; d -= time.Minute {
		h.clock = h.clock.Add(min(d, time.Minute))
		h.report(north("beacon", -9_000_000))
		h.settle()
	}
}

// members returns who matches a session, in order.
func (h *harness) members(session mcid.Session) []mcid.ID {
	return slices.Sorted(maps.Keys(h.matches[session]))
}

// earlier returns the same as verdicts that hold now.
func (h *harness) earlier(session mcid.Session) (matched []Match) {
	for _, user := range h.members(session) {
		matched = append(matched, Match{user, h.clock})
	}
	return matched
}

// redetermine gives session s a circle, and tells the directory who is in.
func (h *harness) redetermine(radius float64, urgent, changed bool) {
	h.Determine(Determination{Session: "s", Matcher: within(radius), Urgent: urgent, Changed: changed, Matched: h.earlier("s")})
}

// restart loses all positions, and resumes session s. The server then sends these.
func (h *harness) restart(urgent bool, positions ...*adhocv1.Position) {
	h.t.Helper()
	h.Reset()
	h.redetermine(1000, urgent, false)
	h.work()
	h.report(positions...)
	h.SetFeed(true)
}

// expect checks the names of those who match session s.
func (h *harness) expect(names string) {
	h.t.Helper()
	h.settle()
	var want []mcid.ID
	for name := range strings.FieldsSeq(names) {
		want = append(want, id(name))
	}
	if got := h.members("s"); h.matches["s"] == nil || !slices.Equal(got, want) {
		h.t.Fatalf("%v match (answered: %v), want %v", got, h.matches["s"] != nil, want)
	}
}
