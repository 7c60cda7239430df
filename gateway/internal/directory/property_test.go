package directory

import (
	"context"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path"
	"slices"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/gateway/area"
	"mcgw.example/mcgw/gateway/config"
	"mcgw.example/mcgw/gateway/internal/criteria"
)

func TestMain(m *testing.M) {
	if err := flag.Set("rapid.seed", "1"); err != nil { // The command line may say otherwise.
		panic(err)
	}
	os.Exit(m.Run())
}

// world is what the directory has been told, kept without any index.
type world struct {
	*harness
	random   *rand.Rand
	centre   [2]float64
	labels   []config.Label
	profiles map[mcid.ID]*adhocv1.Profile
	fixes    map[mcid.ID]*adhocv1.Position
	criteria map[mcid.Session]*adhocv1.Criteria
	urgent   map[mcid.Session]bool
}

func (w *world) pick(options ...string) string { return options[w.random.IntN(len(options))] }

func (w *world) place() (lat, lon float64) {
	return min(w.centre[0]+0.2*w.random.Float64(), 90), math.Remainder(w.centre[1]+0.2*w.random.Float64(), 360)
}

func (w *world) area() *adhocv1.Area {
	if lat, lon := w.place(); w.random.IntN(2) == 0 {
		return circle(lat, lon, 300*math.Pow(3, 10*math.Pow(w.random.Float64(), 2))) // Up to most of the globe.
	}
	ring := new(adhocv1.Ring)
	for range []int{5, 5, 5, quickEffort}[w.random.IntN(4)] { // The last is never tested under the lock.
		lat, lon := w.place()
		ring.Coordinates = append(ring.Coordinates, lon, lat-0.01*w.random.Float64())
	}
	return &adhocv1.Area{Shape: &adhocv1.Area_Polygon{Polygon: &adhocv1.Polygon{Rings: []*adhocv1.Ring{ring}}}}
}

func (w *world) newCriteria() *adhocv1.Criteria {
	c, terms := new(adhocv1.Criteria), []int{1, 1, 2, 4, 8, 8, 3, 5, 6, 9, 10, 12, 15}[w.random.IntN(13)]
	for i := 0; terms&1 != 0 && i <= w.random.IntN(3); i++ {
		c.Areas = append(c.Areas, w.area())
	}
	if terms&2 != 0 {
		c.Attributes = append(attribute("role", w.pick("a", "b"), w.pick("b", "c")), attribute("duty", "on")[:w.random.IntN(2)]...)
		for i := range w.random.IntN(2) * maxTags {
			c.Attributes[0].Values = append(c.Attributes[0].Values, strconv.Itoa(i))
		}
	}
	if terms&4 != 0 {
		c.FunctionalAliases = []string{w.pick("sip:boat.*@a.example", "sip:car.1@a.example"), w.pick("*.2@*", "sip:boat.1@a.example")}
		for i := range []int{0, 0, 10, 150}[w.random.IntN(4)] {
			shape := w.pick("sip:*.%d@a.example", "*r.%d*", "*b*t*%d@*", "sip:car.%d@a.example")
			c.FunctionalAliases = append(c.FunctionalAliases, fmt.Sprintf(shape, i+2))
		}
	}
	if terms&8 != 0 {
		c.Labels = []string{w.pick("zone", "boats", "unknown"), w.pick("zone", "b-zone", "unknown")}
	}
	normal, _, err := criteria.Normalize(c)
	if err != nil {
		w.t.Fatalf("%v", err)
	}
	return normal
}

func (w *world) change(user mcid.ID) {
	switch w.random.IntN(8) {
	case 0:
		w.Delete(user)
		delete(w.profiles, user)
		delete(w.fixes, user)
	case 1, 2, 3:
		p := &adhocv1.Profile{User: string(user), Attributes: append(attribute("duty", w.pick("on", "off")), attribute("role", w.pick("a", "b", "c"))...)}
		if w.random.IntN(2) == 0 {
			p.FunctionalAliases = []string{string(id(w.pick("boat.1", "boat.2", "car.1", "car.2")))}
		}
		if w.random.IntN(10) == 0 {
			p.Rights = new(adhocv1.Rights)
		}
		w.PutProfile(p)
		w.profiles[user] = p
	default:
		lat, lon := w.place()
		w.fixes[user] = taken(&adhocv1.Position{User: string(user), Latitude: &lat, Longitude: &lon}, w.clock)
		w.report(w.fixes[user])
	}
}

// fits reads criteria straight from the protos.
func (w *world) fits(user mcid.ID, c *adhocv1.Criteria, shape *area.Shape, maxAge time.Duration) bool {
	p, fix := w.profiles[user], w.fixes[user]
	if len(c.GetAreas()) > 0 && (fix == nil || w.clock.Sub(fix.GetFixTime().AsTime()) >= maxAge ||
		!shape.Contains(fix.GetLatitude(), fix.GetLongitude())) {
		return false
	}
	for _, wanted := range c.GetAttributes() {
		if !slices.ContainsFunc(p.GetAttributes(), func(a *adhocv1.Attribute) bool {
			return a.GetKey() == wanted.GetKey() && slices.Contains(wanted.GetValues(), a.GetValues()[0])
		}) {
			return false
		}
	}
	alias := len(c.GetFunctionalAliases()) == 0
	for _, pattern := range c.GetFunctionalAliases() {
		for _, active := range p.GetFunctionalAliases() {
			ok, _ := path.Match(pattern, active)
			alias = alias || ok
		}
	}
	label := len(c.GetLabels()) == 0
	for _, l := range w.labels {
		if slices.Contains(c.GetLabels(), l.Name) {
			meaning := &adhocv1.Criteria{FunctionalAliases: l.FunctionalAliases}
			for _, a := range l.Areas {
				meaning.Areas = append(meaning.Areas, circle(a.Circle.Latitude, a.Circle.Longitude, a.Circle.RadiusMeters))
			}
			for _, a := range l.Attributes {
				meaning.Attributes = attribute(a.Key, a.Values...)
			}
			label = label || w.fits(user, meaning, area.Compile(meaning.GetAreas()), maxAge)
		}
	}
	return alias && label && p.GetRights() == nil
}

func TestTheIndexesAgreeWithBruteForce(t *testing.T) {
	policy := config.Default().Policy
	policy.ExitMargin, policy.ExitDelay = 0, 0
	rapid.Check(t, func(t *rapid.T) {
		w := &world{
			harness:  newHarness(t, policy),
			random:   rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0)),
			centre:   rapid.SampledFrom([][2]float64{{50, 7}, {-0.1, -0.1}, {-17, 179.9}, {89.85, 30}}).Draw(t, "centre"),
			profiles: map[mcid.ID]*adhocv1.Profile{}, fixes: map[mcid.ID]*adhocv1.Position{},
			criteria: map[mcid.Session]*adhocv1.Criteria{}, urgent: map[mcid.Session]bool{},
		}
		zone := func() []config.Area {
			lat, lon := w.place()
			return []config.Area{{Circle: &config.Circle{Latitude: lat, Longitude: lon, RadiusMeters: 7000}}}
		}
		w.labels = []config.Label{
			{Name: "zone", Areas: zone()}, {Name: "boats", FunctionalAliases: []string{"sip:boat.*"}},
			{Name: "b-zone", Areas: zone(), Attributes: []config.Attribute{{Key: "role", Values: []string{"b"}}}},
		}
		w.SetFeed(true)
		users := rapid.SampledFrom([]int{5, 100, 1200}).Draw(t, "users") // The last takes several slices.
		changeUsers := func(*rapid.T) {
			for range users {
				w.change(id(strconv.Itoa(w.random.IntN(users))))
			}
		}
		determine := func(*rapid.T) {
			session := mcid.Session(w.pick("1", "2", "3", "4", "5", "6"))
			w.criteria[session], w.urgent[session] = w.newCriteria(), w.random.IntN(3) == 0
			delete(w.matches, session)
			w.Determine(Determination{
				Session: session, Owner: mcid.System(w.pick("a", "b")),
				Matcher: compile(w.criteria[session], w.labels...), Urgent: w.urgent[session],
			})
		}
		check := func(t *rapid.T) {
			w.settle()
			for session, c := range w.criteria {
				var called, want []mcid.ID
				shape, urgent := area.Compile(c.GetAreas()), w.urgent[session]
				maxAge := map[bool]time.Duration{false: 10 * time.Minute, true: time.Hour}[urgent]
				for i := range users {
					if user := id(strconv.Itoa(i)); w.fits(user, c, shape, maxAge) {
						called, want = append(called, user), append(want, user)
					} else if urgent && w.matches[session][user] && w.fits(user, c, shape, math.MaxInt64) {
						want = append(want, user) // Whoever is in stays, however stale.
					}
				}
				slices.Sort(called)
				slices.Sort(want)
				got := w.members(session)
				preview, _ := w.Preview(context.Background(), Determination{Matcher: compile(c, w.labels...), Urgent: urgent})
				if w.matches[session] == nil || !slices.Equal(got, want) || !slices.Equal(preview, called) {
					t.Fatalf("%v\nmatches: %s\npreview: %s", c, cmp.Diff(want, got), cmp.Diff(called, preview))
				}
			}
			if len(w.matches) != len(w.criteria) || w.backlog != 0 || w.Evaluating() != 0 {
				t.Fatalf("%d answers, a backlog of %d, evaluating %d", len(w.matches), w.backlog, w.Evaluating())
			}
		}
		changeUsers(t)
		t.Repeat(map[string]func(*rapid.T){
			"change users": changeUsers,
			"determine":    determine,
			"begin":        func(t *rapid.T) { determine(t); w.step() },
			"step":         func(*rapid.T) { w.step() },
			"race": func(t *rapid.T) {
				ctx, cancel := context.WithCancel(context.Background())
				var running sync.WaitGroup
				running.Go(func() { w.Run(ctx) })
				for range 3 {
					determine(t)
					changeUsers(t)
				}
				cancel()
				running.Wait()
			},
			"take some": func(*rapid.T) { w.take(20) },
			"check":     check,
			"wait": func(*rapid.T) {
				w.clock = w.clock.Add(4 * time.Minute)
				w.report(north("beacon", 0)) // Without a fix from anybody, no position ages.
				w.Delete(id("beacon"))
			},
			"stop": func(*rapid.T) {
				session := mcid.Session(w.pick("1", "2", "3"))
				w.Stop(session)
				delete(w.criteria, session)
				delete(w.matches, session)
			},
		})
		check(t)
		for session := range w.criteria {
			w.Stop(session)
		}
		if w.work(); len(w.lanes)+w.Directory.fits > 0 {
			t.Fatalf("stopped determinations are still in the index")
		}
		for s := range w.users.last {
			if u := w.users.at(s + 1); cap(u.matches) > 0 {
				t.Fatalf("%s keeps room for %d matches", u.id, cap(u.matches))
			}
		}
	})
}
