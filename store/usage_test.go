package store

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/api/mcid"
)

// border returns a new copy of one of many polygons.
func border(which, vertices int) *adhocv1.Area {
	ring := &adhocv1.Ring{}
	for i := range 2 * vertices {
		ring.Coordinates = append(ring.Coordinates, float64(which+i))
	}
	return &adhocv1.Area{Shape: &adhocv1.Area_Polygon{Polygon: &adhocv1.Polygon{Rings: []*adhocv1.Ring{ring}}}}
}

func within(areas ...*adhocv1.Area) Proto[*adhocv1.Criteria] {
	return Wrap(&adhocv1.Criteria{Areas: areas, Labels: []string{"medics"}})
}

func lead(t *Txn, id mcid.Session, primary mcid.System) {
	t.PutSession(Session{ID: id, Primary: primary, Order: t.NewStamp(), Description: Wrap(&adhocv1.Description{GroupId: "sip:" + string(id) + "@a"})})
}

func (r *running) backup() []byte {
	var b bytes.Buffer
	if err := r.Backup(r.t.Context(), &b); err != nil {
		r.t.Fatal(err)
	}
	return b.Bytes()
}

func TestAPartnerIsChargedForItsSessionsAndForItsUsersInOthers(t *testing.T) {
	s := start(t, fileJournal(t))
	s.do(func(t *Txn) {
		t.PutParticipant(Participant{Session: "theirs", User: "sip:amy@a", System: "a", Match: true}) // Before its session.
		lead(t, "theirs", "b")
		lead(t, "ours", "a")
		t.PutParticipant(Participant{Session: "ours", User: "sip:amy@a", System: "a"})
		t.PutParticipant(Participant{Session: "ours", User: "sip:bob@b", System: "b"})
		t.PutWork(Work{Session: "ours", Order: 1, Task: TaskMatch, System: "c", Users: []mcid.ID{"sip:cat@c", "sip:cy@c"}})
	})
	check(t, "b", s.View().Usage("b"), Usage{Matches: 1, Bytes: 2 * RowBytes, Sessions: 1})
	check(t, "c", s.View().Usage("c"), Usage{Matches: 2, Bytes: 2 * RowBytes})
	check(t, "all", s.View().Usage(""), Usage{Matches: 3, Bytes: 5 * RowBytes, Sessions: 2})
}

func TestWhateverCanBeLargeCountsAtLeastItsSize(t *testing.T) {
	const size = 60_000
	text, texts := strings.Repeat("x", size), slices.Repeat([]string{"x"}, size/16)
	users := slices.Repeat([]mcid.ID{"x"}, size/16)
	unknown := &adhocv1.Point{}
	unknown.ProtoReflect().SetUnknown([]byte(text))
	values := &adhocv1.Criteria{Attributes: []*adhocv1.Attribute{{Key: "k", Values: texts}}}
	for name, r := range map[string]row{
		"key material":     &Participant{KeyMaterial: text},
		"an SDP answer":    &Participant{Answer: Answer{SDP: text}},
		"an SDP offer":     &Session{Description: Wrap(&adhocv1.Description{SdpOffer: text})},
		"unknown fields":   &Session{Description: Wrap(&adhocv1.Description{Location: unknown})},
		"required users":   &Session{Required: users},
		"domains":          &Uplink{Domains: texts},
		"a result":         &Leg{Result: Wrap(&adhocv1.SystemResult{UnknownLabels: texts})},
		"a piece":          &Piece{Users: users},
		"work":             &Work{Task: TaskUnmatch, Users: users},
		"values":           &Criteria{Terms: Wrap(values)},
		"given criteria":   &Criteria{Given: Wrap(values)},
		"earlier criteria": &Criteria{Earlier: &Criteria{Terms: Wrap(values)}},
		"patterns":         &Criteria{Terms: Wrap(&adhocv1.Criteria{FunctionalAliases: texts})},
	} {
		if u, _ := weigh(r); u.Bytes < size-sessionRowBytes {
			t.Errorf("%s of %d bytes counts as %d", name, size, u.Bytes)
		}
	}
}

func TestEqualPolygonsAreHeldJournaledAndCountedOnce(t *testing.T) {
	const vertices, count = 20_000, 30
	j := fileJournal(t)
	s := start(t, j)
	for i := range count {
		s.do(func(t *Txn) {
			id := mcid.Session(fmt.Sprint("s", i))
			lead(t, id, []mcid.System{"b", "c"}[i%2])
			t.PutCriteria(Criteria{
				Session: id, Version: 2, Chosen: 2, Terms: within(border(0, vertices)), Given: within(border(0, vertices)),
				Earlier: &Criteria{Terms: within(border(0, vertices))},
			})
		})
	}
	if size := len(s.backup()); size > 2*16*vertices {
		t.Errorf("the journal has %d bytes", size)
	}
	for range 2 {
		copies := map[*adhocv1.Area]bool{}
		for session := range s.View().Sessions() {
			c := s.View().Criteria(session.ID)
			check(t, "terms", c.Terms.Message.GetLabels(), []string{"medics"})
			for a := range c.polygons() {
				copies[a] = true
			}
		}
		check(t, "copies", len(copies), 1)
		check(t, "the border", s.View().Criteria("s7").Earlier.Terms.Message.GetAreas()[0], border(0, vertices))
		for _, system := range []mcid.System{"", "b", "c"} {
			check(t, "vertices", s.View().Usage(system).Vertices, vertices)
		}
		s.stop()
		s = start(t, j)
	}
	for session := range s.View().Sessions() {
		s.do(func(t *Txn) { t.Purge(session.ID, 1) })
	}
	check(t, "usage", s.View().Usage(""), Usage{})
	if size := len(s.backup()); size > vertices {
		t.Errorf("the journal still has %d bytes", size)
	}
}

// scribble makes one random change.
func scribble(t *Txn, random *rand.Rand) {
	n := random.IntN(4)
	id, system := mcid.Session(fmt.Sprint("s", n)), []mcid.System{"a", "b", "c"}[random.IntN(3)]
	area := func() *adhocv1.Area { return border(random.IntN(3), []int{4, 100}[random.IntN(2)]) }
	if t.Session(id) == nil {
		defer lead(t, id, []mcid.System{"a", "b"}[n%2])
	}
	switch random.IntN(8) {
	case 0, 1:
		t.PutParticipant(Participant{
			Session: id, User: mcid.ID(fmt.Sprint(random.IntN(5), system)), System: system,
			Match: random.IntN(2) == 0, KeyMaterial: strings.Repeat("k", random.IntN(3000)),
		})
	case 2, 3:
		t.PutCriteria(Criteria{Session: id, Version: 1, Chosen: 1, Terms: within(area(), area()), Earlier: &Criteria{Terms: within(area())}})
	case 4:
		t.PutWork(Work{Session: id, Order: Stamp(random.IntN(3)), Task: TaskMatch, System: system, Users: []mcid.ID{"x"}})
	case 5:
		t.PutDetermination(Determination{Session: id, Shortfall: Shortfall{Matches: random.IntN(9), Paused: random.IntN(2) == 0}})
	case 6:
		t.DeleteCriteria(id)
	default:
		t.Purge(id, 100)
	}
}

func TestUsageAndCriteriaAreTheSameAfterALoadOrARestore(t *testing.T) {
	state := func(v *View) (rows []any) {
		for _, system := range []mcid.System{"", "a", "b", "c"} {
			rows = append(rows, v.Usage(system))
		}
		for session := range v.Sessions() {
			rows = append(rows, v.Criteria(session.ID))
		}
		return append(rows, len(slices.Collect(v.scan[row](polygons, byID, nil, nil))))
	}
	random, j := rand.New(rand.NewPCG(1, 2)), fileJournal(t)
	s := start(t, j)
	for range 20 {
		for range 10 {
			seed := random.Uint64()
			_ = s.Do(t.Context(), Normal, func(t *Txn) error {
				for again, n := rand.New(rand.NewPCG(seed, 0)), 0; n < 4; n++ {
					scribble(t, again)
				}
				return []error{nil, nil, errors.New("undone")}[seed%3]
			})
		}
		want, backup := state(s.View()), s.backup()
		s.stop()
		s = start(t, j)
		check(t, "after a load", state(s.View()), want)

		other, _ := OpenMemory()
		if _, err := other.Restore(t.Context(), bytes.NewReader(backup), false); err != nil {
			t.Fatal(err)
		}
		check(t, "after a restore", state(start(t, other).View()), want)
	}
	for session := range s.View().Sessions() {
		s.do(func(t *Txn) { t.Purge(session.ID, 100) })
	}
	check(t, "at the end", state(s.View()), []any{Usage{}, Usage{}, Usage{}, Usage{}, 0})
}
