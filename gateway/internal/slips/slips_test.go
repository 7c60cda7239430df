package slips

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/types/known/timestamppb"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/gateway/area"
	"mcgw.example/mcgw/gateway/config"
	"mcgw.example/mcgw/gateway/internal/criteria"
	"mcgw.example/mcgw/gateway/internal/directory"
)

// The tests run in bubbles, where no time passes, so that a busy machine cuts no search short.

func id(name string) string { return "sip:" + name + "@a.example" }

func put(s System, name, key, value string) {
	s.Users.PutProfile(&adhocv1.Profile{User: id(name), Attributes: []*adhocv1.Attribute{{Key: key, Values: []string{value}}}})
}

func place(s System, name string, lat, lon, accuracy float64, age time.Duration) {
	s.Users.UpdatePositions([]*adhocv1.Position{{
		User: id(name), Latitude: &lat, Longitude: &lon, AccuracyMeters: accuracy, FixTime: timestamppb.New(time.Now().Add(-age)),
	}}, func(string) bool { return true })
}

func empty(t testing.TB) System {
	t.Helper()
	role := func(value string) []config.Attribute {
		return []config.Attribute{{Key: "role", Values: []string{value}}}
	}
	labels, err := criteria.LoadLabels([]config.Label{{Name: "medics", Attributes: role("medic")}, {Name: "pilots", Attributes: role("pilot")}})
	if err != nil {
		t.Fatal(err)
	}
	s := System{ID: "a", Users: directory.New(config.Default().Policy, time.Now), Labels: labels}
	s.Users.SetFeed(true)
	return s
}

// town has a medic at 51.9,4.45, and divers whose positions there are old, inaccurate and missing.
func town(t *testing.T) System {
	s := empty(t)
	put(s, "ann", "role", "medic")
	place(s, "ann", 51.9, 4.45, 0, 0)
	for _, name := range []string{"bob", "cat", "dan", "eve"} {
		put(s, name, "role", "diver")
	}
	place(s, "bob", 51.9, 4.45, 0, 15*time.Minute)
	place(s, "cat", 51.9, 4.45, 5000, 0)
	return s
}

func parse(t testing.TB, text string) *adhocv1.Criteria {
	t.Helper()
	c := new(adhocv1.Criteria)
	if err := protojson.Unmarshal([]byte("{"+text+"}"), c); err != nil {
		t.Fatal(err)
	}
	c, _, err := criteria.Normalize(c)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func attribute(key, values string) string {
	return fmt.Sprintf(`"attributes":[{"key":%q,"values":["%s"]}]`, key, strings.ReplaceAll(values, ",", `","`))
}

func circle(lat, lon, radius float64) string {
	return fmt.Sprintf(`{"circle":{"latitude":%g,"longitude":%g,"radius_meters":%g}}`, lat, lon, radius)
}

func expect(t *testing.T, s System, req Request, want ...string) {
	t.Helper()
	if diff := cmp.Diff(want, s.Find(t.Context(), req)); diff != "" {
		t.Errorf("%v: %s", req.Criteria, diff)
	}
}

func TestEachSlipIsNamedAndSoundCriteriaGetNoWarning(t *testing.T) {
	const none = "no user of system a "
	medic := "," + attribute("role", "medic")
	latLon := `{"geojson":{"type":"Polygon","coordinates":[[[51.89,4.44],[51.89,4.46],[51.91,4.46],[51.91,4.44],[51.89,4.44]]]}}`
	synctest.Test(t, func(t *testing.T) {
		s := town(t)
		for given, want := range map[string][]string{
			`"labels":["medics"],"areas":[` + circle(51.9, 4.45, 25) + `]` + medic: nil,
			attribute("rank", "x") + `,"systems":["b"]`:                            nil,

			attribute("role", "medic,divr"): {none + `has the value "divr" for "role"; did you mean "diver"?`},
			attribute("role", "pilot"):      {none + `has the value "pilot" for "role"; the nearest spelling is "diver"`},
			attribute("rol", "medic"):       {none + `has the attribute "rol"; did you mean "role"?`},
			attribute("role", "Medic"): {
				none + `has the value "Medic" for "role"; did you mean "medic"? Letter case matters, as policy.ignore_case is off`,
			},
			`"labels":["medic","pilots"]`: {`system a does not define the label "medic"; did you mean "medics"?`, none + `fits the label "pilots"`},
			`"areas":[` + circle(51.9, 4.45, 3) + `]` + medic: {
				"the circle at 51.9,4.45 has a radius of only 3 m; a radius is in metres, not kilometres",
			},
			`"areas":[` + circle(51.9, 4.45, 100) + `,` + circle(52, 4.45, 1000) + `]` + medic: {
				none + "is in the circle at 52,4.45; the nearest is 10.1 km away",
			},
			`"areas":[` + circle(4.45, 51.95, 100) + `]` + medic: {
				none + "is in the circle at 4.45,51.95; the nearest is 6800 km away. " +
					"With latitude and longitude swapped, the nearest would be 5.5 km away",
			},
			`"areas":[` + latLon + `]` + medic: {
				none + "is in the area; the nearest is 6800 km away. With latitude and longitude swapped, users would be in it",
			},
			`"areas":[` + circle(51.9, 4.45, 1000) + `]`: {
				"1 user of system a would match but for an old position",
				"1 user of system a might match but for an inaccurate position",
				"2 users of system a might match but for a missing position",
			},
		} {
			expect(t, s, Request{Criteria: parse(t, given)}, want...)
		}
	})
}

func TestNobodyWhoIsCalledAnywayCountsAsMissed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		expect(t, town(t), Request{
			Criteria: parse(t, `"areas":[`+circle(51.9, 4.45, 9000)+`]`), Urgent: true,
			Initiator: mcid.ID(id("dan")), In: func(user mcid.ID) bool { return string(user) == id("eve") },
		})
	})
}

func TestWordsAreKnownAsTheyAreComparedAndForgottenWithTheirLastUser(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := town(t)
		put(s, "fay", "Role", "Sanita\u0308ter")
		expect(t, s, Request{Criteria: parse(t, attribute("Role", "Sanit\u00e4ter"))})
		s.Letters = criteria.AnyCase
		req := Request{Criteria: parse(t, attribute("ROLE", "SANITA\u0308TER,Medic")+`,"labels":["MEDICS"]`)}
		expect(t, s, req)
		s.Users.Delete(mcid.ID(id("fay")))
		if put(s, "ann", "role", "cook"); len(s.Find(t.Context(), req)) != 3 {
			t.Errorf("found %q", s.Find(t.Context(), req))
		}
	})
}

func TestAKeyWithAValueForEachUserGivesNoFalseWarning(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := empty(t)
		for i := range 5000 {
			put(s, strconv.Itoa(i), "callsign", "unit-"+strconv.Itoa(i))
		}
		got := s.Find(t.Context(), Request{Criteria: parse(t, attribute("callsign", "unit-1,unit-4999,unit-5000"))})
		if len(got) != 1 || !strings.Contains(got[0], `has the value "unit-5000"`) {
			t.Errorf("found %q", got)
		}
		expect(t, s, Request{Criteria: parse(t, `"areas":[`+circle(1, 1, 100)+`]`), Urgent: true},
			"no user of system a is in the circle at 1,1, as none has a position",
			"at least 2000 users of system a might match but for a missing position")
	})
}

func TestWhatAGatewayCannotKnowIsNoSlip(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := empty(t)
		req := Request{Criteria: parse(t, `"areas":[`+circle(1, 1, 100)+`]`), Initiator: "sip:zed@a.example"}
		s.Users.SetFeed(false)
		expect(t, s, req, "system a has neither a profile nor a position for the initiator sip:zed@a.example; check the ID",
			"the MC server of system a has not sent all its positions, so nobody there is called by an area yet")
		s.Users, req.Criteria = nil, parse(t, `"labels":["x"],"areas":[`+circle(1, 1, 24)+`],`+attribute("x", "y"))
		expect(t, s, req, "the circle at 1,1 has a radius of only 24 m; a radius is in metres, not kilometres")
	})
}

func TestTheNearestUserIsFoundAnywhereOnTheGlobe(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for round := range 60 {
		lat, lon, spread := 178*random.Float64()-89, 360*random.Float64()-180, []float64{0.1, 3, 100}[round%3]
		near := func() (float64, float64) {
			return min(max(lat+spread*random.NormFloat64(), -90), 90), math.Remainder(lon+spread*random.NormFloat64(), 360)
		}
		north, east := near()
		s, shape, want := empty(t), area.Compile(parse(t, `"areas":[`+circle(north, east, 30)+`]`).GetAreas()), math.Inf(1)
		for i := range 200 {
			north, east := near()
			place(s, strconv.Itoa(i), north, east, float64(i%2*5000), 0)
			if want = min(want, criteria.Distance(shape, north, east)); shape.Contains(north, east) {
				want = 0
			}
		}
		if got, err := s.Users.Nearest(t.Context(), shape); err != nil || got < want || got > 1.012*want {
			t.Errorf("round %d: %g m, want %g m; %v", round, got, want, err)
		}
	}
}
