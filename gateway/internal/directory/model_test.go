package directory

import (
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"
	"time"

	"pgregory.net/rapid"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/gateway/area"
	"mcgw.example/mcgw/gateway/config"
)

// The model is the rules for positions, written plainly. Its world is one
// meridian, so that areas and error circles are stretches of a line. It is told
// what kind of fix each is, where the directory must find that out.

const (
	modelMargin = 25
	modelDelay  = 5 * time.Second
	modelAge    = 10 * time.Minute
)

type stretch struct{ at, radius float64 }

func (s stretch) within(o stretch, margin float64) bool {
	return math.Abs(s.at-o.at)+s.radius <= o.radius+margin
}

func (s stretch) clearOf(o stretch, margin float64) bool {
	return math.Abs(s.at-o.at)-s.radius > o.radius+margin
}

type modelFix struct {
	stretch
	weak bool
}

type modelUser struct {
	good, last *modelFix
	age        time.Duration
	reported   bool
	lost       bool
	// clock is how far ahead the device's is, if its last fix showed that.
	clock time.Duration
}

type modelSession struct {
	area   stretch
	urgent bool
	in     map[string]bool
	outFor map[string]time.Duration
}

type model struct {
	*harness
	random   *rand.Rand
	users    map[string]*modelUser
	sessions map[mcid.Session]*modelSession
	silence  time.Duration
	wild     time.Duration
	// heavy adds an area far away that is too large to be tested under the lock.
	heavy []*adhocv1.Area
}

func (u *modelUser) calledTo(s *modelSession, firstLook bool) bool {
	if u.last == nil || u.age >= map[bool]time.Duration{false: modelAge, true: time.Hour}[s.urgent] {
		return false
	}
	return u.last.within(s.area, 0) ||
		firstLook && u.good != nil && u.good.within(s.area, 0) && (u.last.weak || !u.last.clearOf(s.area, 0))
}

// judge brings the verdicts on a user up to date.
func (m *model) judge(name string) {
	u := m.users[name]
	for _, s := range m.sessions {
		_, leaving := s.outFor[name]
		switch {
		case !s.in[name]:
		case u.last != nil && (u.last.within(s.area, 0) || u.last.radius == 0 && u.last.within(s.area, modelMargin)):
			delete(s.outFor, name)
		case u.last != nil && !u.last.weak && u.last.clearOf(s.area, modelMargin) && !leaving:
			s.outFor[name] = 0
		}
		if s.outFor[name] >= modelDelay || !s.urgent && u.age >= modelAge {
			delete(s.in, name)
			delete(s.outFor, name)
		}
		if u.calledTo(s, false) {
			s.in[name] = true
		}
	}
}

func (m *model) judgeAll() {
	for name := range m.users {
		m.judge(name)
	}
}

func (m *model) wait(d time.Duration) {
	m.clock, m.silence = m.clock.Add(d), m.silence+d
	for _, s := range m.sessions {
		for name := range s.outFor {
			s.outFor[name] += d
		}
	}
	m.judgeAll()
}

func (m *model) take(name string, f modelFix) {
	if m.silence < modelAge {
		for _, u := range m.users {
			u.age += m.silence
		}
	}
	u := m.users[name]
	if f.radius == 0 && !f.weak {
		u.good, u.lost = &f, false
	} else if u.age >= time.Hour {
		u.good = nil
	}
	m.silence, u.last, u.age, u.reported = 0, &f, 0, true
	m.judgeAll()
}

// place is never on an edge, where rounding would decide.
func (m *model) place() float64 { return 10*float64(m.random.IntN(1600)) + 1 }

// send gives the directory and the model one fix of some kind.
func (m *model) send(name string) {
	u, f := m.users[name], modelFix{at: m.place()}
	p := north(name, f.at)
	if m.random.IntN(3) == 0 {
		f.radius = 1010 + 10*float64(m.random.IntN(300))
		p.AccuracyMeters = f.radius
	}
	switch kind := m.random.IntN(9); {
	case kind == 0:
		m.report(zero(name))
		return
	case kind == 1 && u.good != nil && u.reported && u.clock == 0 && u.last == u.good:
		m.report(taken(p, m.Position(id(name)).GetFixTime().AsTime().Add(-time.Hour-m.nextWild())))
		return
	case kind == 2 && u.reported:
		m.ImportPosition(id(name), p)
		return
	case kind == 3:
		u.clock, f.weak = m.nextWild(), true
		taken(p, m.clock.Add(u.clock))
	case kind >= 6 && u.clock > 0:
		taken(p, m.clock.Add(u.clock))
	case kind == 4:
		taken(p, m.clock.Add(-era*time.Duration(1+m.random.IntN(2))))
	case kind == 5:
		taken(p, m.clock)
	}
	if f.radius == 0 && !p.GetFixTime().AsTime().After(m.clock) {
		u.clock = 0
	}
	m.report(p)
	m.take(name, f)
}

// nextWild returns an error that no clock has had.
func (m *model) nextWild() time.Duration {
	m.wild += 48 * time.Hour
	return m.wild
}

func (m *model) determine(session mcid.Session, changed bool) {
	s := m.sessions[session]
	m.Determine(Determination{
		Session: session, Urgent: s.urgent, Matched: m.earlier(session), Changed: changed,
		Matcher: compile(&adhocv1.Criteria{Areas: append([]*adhocv1.Area{circle(s.area.at/degree, 0, s.area.radius)}, m.heavy...)}),
	})
}

// newCriteria starts a session, or moves its area.
func (m *model) newCriteria() {
	session := mcid.Session(strconv.Itoa(m.random.IntN(4)))
	if m.sessions[session] == nil || m.random.IntN(2) == 0 {
		m.sessions[session] = &modelSession{urgent: m.random.IntN(2) == 0, in: map[string]bool{}}
		delete(m.matches, session)
	}
	s := m.sessions[session]
	s.area, s.outFor = stretch{m.place() + 3, 500 * float64(1+m.random.IntN(12))}, map[string]time.Duration{}
	for name, u := range m.users {
		stays := s.in[name] && (s.urgent || u.age < modelAge)
		switch {
		case u.last == nil:
			stays = stays && (s.urgent || u.lost)
		case u.last.clearOf(s.area, 0):
			stays = stays && u.last.weak && (u.good == nil || u.good.within(s.area, 0))
		}
		u.lost = u.lost || stays && u.good == nil
		if delete(s.in, name); stays || u.calledTo(s, true) {
			s.in[name] = true
		}
	}
	m.determine(session, true)
}

// restart loses every position. The server sends some again, of any kind.
func (m *model) restart() {
	m.Reset()
	m.silence = 0
	for name := range m.users {
		m.users[name] = new(modelUser)
	}
	for session, s := range m.sessions {
		clear(s.outFor)
		for name := range s.in {
			m.users[name].lost = true
		}
		m.determine(session, false)
	}
	m.work()
	m.clock = m.clock.Add(time.Hour)
	for _, name := range slices.Sorted(maps.Keys(m.users)) {
		if m.random.IntN(2) == 0 {
			m.send(name)
		}
	}
	m.SetFeed(true)
}

func TestFixesOfEveryKindFollowThePlainRules(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		m := &model{
			harness: newHarness(t, config.Default().Policy),
			random:  rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0)),
			users:   map[string]*modelUser{}, sessions: map[mcid.Session]*modelSession{},
		}
		if rapid.Bool().Draw(t, "heavy") {
			m.heavy = []*adhocv1.Area{border(40, 40, 1000, quickEffort)}
		}
		const users = 6
		for i := range users {
			m.users[strconv.Itoa(i)] = new(modelUser)
		}
		m.SetFeed(true)
		for step := range 400 {
			switch n := m.random.IntN(100); {
			case n < 55:
				m.wait(time.Second)
				m.settle()
				m.send(strconv.Itoa(min(m.random.IntN(users), m.random.IntN(users)))) // Some seldom report.
			case n < 85:
				m.wait([]time.Duration{2 * time.Second, 4 * time.Minute, 9 * time.Minute, 11 * time.Minute}[m.random.IntN(4)])
			case n < 95:
				m.newCriteria()
			case n < 98:
				m.SetFeed(false)
				m.pass(time.Hour)
				m.SetFeed(true)
			default:
				m.restart()
			}
			m.settle()
			for session, s := range m.sessions {
				for name, u := range m.users {
					stale := s.in[name] && (u.last == nil || u.age >= modelAge)
					if m.matches[session][id(name)] != s.in[name] || m.Stale(session, id(name)) != stale {
						t.Fatalf("step %d: %+v\nuser %s: %+v, good %+v, last %+v\n%+v",
							step, s, name, u, u.good, u.last, m.Explain(session, id(name)))
					}
				}
			}
			if dead := m.silence >= modelAge; len(m.sessions) > 0 && m.Feed().Dead != dead {
				t.Fatalf("step %d: %+v after %v of silence", step, m.Feed(), m.silence)
			}
		}
		for name := range m.users {
			m.Delete(id(name))
		}
		if meters, _ := m.Nearest(t.Context(), area.Compile([]*adhocv1.Area{circle(0, 0, 1)})); !math.IsInf(meters, 1) ||
			len(m.oddities)+len(m.places.first)+m.places.doubtful.Len() > 0 {
			t.Fatalf("deleted users are still in an index")
		}
	})
}
