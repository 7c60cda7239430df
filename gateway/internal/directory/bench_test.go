package directory

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strconv"
	"testing"
	"time"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/gateway/config"
	"mcgw.example/mcgw/gateway/internal/criteria"
)

const side = 100_000 / degree // Of the square in which the benchmarks play.

func somewhere(random *rand.Rand, user int) *adhocv1.Position {
	return &adhocv1.Position{
		User: fmt.Sprintf("sip:user-%07d@a.example", user), Latitude: new(side * random.Float64()), Longitude: new(side * random.Float64()),
	}
}

// city has 100,000 users, and 1,000 circles and polygons of 0.5 to 3 km.
func city(b *testing.B) (h *harness, fixes []*adhocv1.Position, matchers []*criteria.Matcher) {
	policy := config.Default().Policy
	policy.ExitMargin, policy.ExitDelay = 0, 0
	h, random := newHarness(b, policy), rand.New(rand.NewPCG(1, 2))
	h.SetFeed(true)
	for i := range 100_000 {
		fixes = append(fixes, somewhere(random, i))
	}
	h.report(fixes...)
	for i := range 1000 {
		lat, lon, radius := side*random.Float64(), side*random.Float64(), 500+2500*random.Float64()
		a := circle(lat, lon, radius)
		if i%2 == 1 {
			a = border(lat, lon, radius, 6+random.IntN(11))
		}
		matchers = append(matchers, compile(&adhocv1.Criteria{Areas: []*adhocv1.Area{a}}))
		h.Determine(Determination{Session: mcid.Session(strconv.Itoa(i)), Matcher: matchers[i]})
	}
	h.settle()
	return h, fixes, matchers
}

// BenchmarkPosition gives the cost of one position, and how many times faster
// that is than testing it against every area.
func BenchmarkPosition(b *testing.B) {
	h, fixes, matchers := city(b)
	subject := func(i int) criteria.Subject {
		p := fixes[i%len(fixes)]
		return criteria.Subject{Located: true, Latitude: p.GetLatitude(), Longitude: p.GetLongitude()}
	}
	baseline := 0.0
	run := func(name string, each func(i int)) {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for i := 0; b.Loop(); i++ {
				each(i)
			}
			if cost := float64(b.Elapsed()) / float64(b.N); name == "baseline" {
				baseline = cost
			} else {
				b.ReportMetric(baseline/cost, "x-baseline")
			}
		})
	}
	run("baseline", func(i int) {
		s := subject(i)
		for _, m := range matchers {
			m.Holds(criteria.FullFit, &s, 0)
		}
	})
	run("match", func(i int) {
		s := subject(i)
		h.lanes[0].index.at(s.Latitude, s.Longitude, func(det *determination) bool {
			det.matcher.Holds(criteria.FullFit, &s, 0)
			return true
		})
	})
	const batch = 250
	run("update", func(i int) {
		if i %= len(fixes); i%batch == 0 {
			h.UpdatePositions(fixes[i:i+batch], ours)
		}
	})
	random := rand.New(rand.NewPCG(3, 4))
	run("walk and take", func(i int) {
		sin, cos := math.Sincos(2 * math.Pi * random.Float64())
		i %= len(fixes)
		*fixes[i].Latitude += sin * 50 / degree
		*fixes[i].Longitude += cos * 50 / degree
		if i++; i%batch == 0 {
			h.UpdatePositions(fixes[i-batch:i], ours)
			h.Take(false, 1000)
		}
	})
}

// BenchmarkUsers gives the cost of loading, holding, searching and listing
// users. The baseline of the larger directory is the smaller one.
func BenchmarkUsers(b *testing.B) {
	for _, users := range []int{100_000, 1_000_000} {
		b.Run(strconv.Itoa(users), func(b *testing.B) {
			timed := func(unit string, work func()) {
				start := time.Now()
				work()
				b.ReportMetric(time.Since(start).Seconds()*1000, unit)
			}
			for b.Loop() {
				before, h, random := liveHeap(), newHarness(b, config.Default().Policy), rand.New(rand.NewPCG(1, 2))
				h.SetFeed(true)
				timed("load-ms", func() {
					for _, i := range random.Perm(users) {
						h.PutProfile(&adhocv1.Profile{User: fmt.Sprintf("sip:user-%07d@a.example", i), Attributes: []*adhocv1.Attribute{
							{Key: "callsign", Values: []string{"unit-" + strconv.Itoa(i)}},
							{Key: "role", Values: []string{"firefighter"}},
							{Key: "station", Values: []string{"north-" + strconv.Itoa(i%1000)}},
						}})
					}
				})
				for i := range users {
					h.report(somewhere(random, i))
				}
				b.ReportMetric((liveHeap()-before)/float64(users), "bytes/user")
				for unit, c := range map[string]*adhocv1.Criteria{
					"area-ms":      {Areas: []*adhocv1.Area{circle(side/2, side/2, 3000)}},
					"attribute-ms": {Attributes: attribute("station", "north-7")},
				} {
					timed(unit, func() { h.Determine(Determination{Session: "s", Matcher: compile(c)}); h.settle() })
				}
				timed("list-ms", func() {
					for page := h.List("", 10_000); len(page) > 0; {
						page = h.List(mcid.ID(page[len(page)-1].GetProfile().GetUser()), 10_000)
					}
				})
			}
		})
	}
}
