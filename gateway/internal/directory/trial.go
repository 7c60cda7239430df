package directory

import (
	"time"

	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/gateway/internal/criteria"
)

// sighting is a copy of all that criteria are held against.
type sighting struct {
	id    mcid.ID          // Empty if the slot is vacant.
	good  criteria.Subject // By the last good fix.
	doubt doubt
	// margin is the exit margin in force.
	margin   float64
	slot     slot
	eligible bool
	// stale and expired say that the last fix is too old for routine sessions, and for urgent ones.
	stale, expired bool
	lost           bool // Whether verdicts may stand without any fix.
}

// doubt is a doubtful fix that came after the last good one, if there is some.
type doubt struct {
	lat, lon, radius float64
	some, weak       bool
}

// age returns the time since a user's last fix, or else since the directory began.
func (d *Directory) age(u *user) time.Duration { return time.Duration(d.feed.aged - u.fixedAt) }

func (d *Directory) sight(s slot, v *sighting) *sighting {
	u := d.users.at(s)
	v.id, v.slot, v.margin, v.eligible, v.lost = u.id, s, d.rules.exitMargin, d.eligible(u), u.origin == lost
	v.good = criteria.Subject{Traits: u.traits, Located: u.located(), Latitude: u.lat, Longitude: u.lon}
	v.stale, v.expired, v.doubt = d.age(u) >= d.rules.maxAge, d.age(u) >= d.rules.urgentMaxAge, doubt{}
	if q := d.doubtOf(u, s); q != nil {
		if v.doubt = (doubt{lat: q.lat, lon: q.lon, some: true, weak: q.weak}); q.inaccurate {
			v.doubt.radius = q.accuracy
		}
	}
	return v
}

func (v *sighting) placed() bool { return v.good.Located || v.doubt.some }

// doubtful returns the subject by the doubtful fix.
func (v *sighting) doubtful() *criteria.Subject {
	return &criteria.Subject{Traits: v.good.Traits, Located: true, Latitude: v.doubt.lat, Longitude: v.doubt.lon, Error: v.doubt.radius}
}

// nowhere returns the subject with no position.
func (v *sighting) nowhere() *criteria.Subject { return &criteria.Subject{Traits: v.good.Traits} }

// trial holds one user against one set of criteria. It reads nothing of the
// directory, so it needs no lock, however long it takes.
type trial struct {
	*sighting
	matcher *criteria.Matcher
	urgent  bool

	fit    criteria.Fit
	known  bool // Whether fit is.
	tested bool // Whether this trial had to work it out.
}

// old reports whether the position has stopped calling the user.
func (t *trial) old() bool { return t.urgent && t.expired || !t.urgent && t.stale }

func (t *trial) fitting() criteria.Fit {
	if !t.known {
		t.fit, t.known, t.tested = t.matcher.Fit(t.good.Traits), true, true
	}
	return t.fit
}

func (t *trial) holds(s *criteria.Subject, margin float64) bool {
	return t.matcher.Holds(t.fitting(), s, margin)
}

// holdsAnywhere reports whether the user matches without a position.
func (t *trial) holdsAnywhere() bool { return t.holds(t.nowhere(), 0) }

// mayHold is holds for the most favourable point of the doubtful fix's error circle.
func (t *trial) mayHold(margin float64) bool {
	centre := t.doubtful()
	centre.Error = 0
	return t.holds(centre, margin+t.doubt.radius)
}

// calls reports whether a user who is not in has come to match. Where a
// doubtful fix does not tell, the verdict stands. Only at a first look, when
// there is no verdict yet, does the last good fix decide.
func (t *trial) calls(firstLook bool) bool {
	switch {
	case t.old():
		return t.holdsAnywhere()
	case !t.doubt.some:
		return t.holds(&t.good, 0)
	}
	return t.holds(t.doubtful(), 0) || firstLook && t.holds(&t.good, 0) && (t.doubt.weak || t.mayHold(0))
}

// standing is what speaks for or against a user who is in.
type standing uint8

const (
	inside   standing = iota // Every term holds.
	unsure                   // Nothing says that the user is outside.
	outside                  // A fix says so.
	excluded                 // No fix could help, or there has been none for too long.
)

// stands takes a user who has no fix for one who may be inside, if that is lost.
func (t *trial) stands(margin float64, lost bool) standing {
	doubtful := t.doubt.some
	switch {
	case !t.eligible:
		return excluded
	case !t.urgent && t.stale:
		if t.holdsAnywhere() {
			return inside
		}
		return excluded
	case !doubtful && t.holds(&t.good, margin), doubtful && t.holds(t.doubtful(), margin):
		return inside
	case !t.placed() && !lost, !t.fitting().Somewhere():
		return excluded
	case !doubtful && t.good.Located, doubtful && !t.doubt.weak && !t.mayHold(margin):
		return outside
	}
	return unsure
}

// carriesOver reports whether a user who matched other criteria matches these.
// They count at once, but not against a user of whose place too little is known.
func (t *trial) carriesOver() bool {
	switch standing := t.stands(0, t.lost || t.urgent); {
	case standing != unsure:
		return standing == inside
	case !t.doubt.some:
		return true
	}
	return !t.good.Located || t.holds(&t.good, 0) || t.mayHold(0)
}

// effort is how long the trial can take at worst, in the steps of [criteria.Effort].
func (t *trial) effort() int {
	const overhead = 8
	e := t.matcher.Effort()
	steps := overhead + e.Point
	if t.doubt.some {
		steps += e.Circle + 2*e.Point
	}
	if !t.known {
		steps += e.Traits * (1 + len(t.good.Traits)/8)
	}
	return steps
}

// sliceTime is for how long trials run before another session has its turn.
const sliceTime = 200 * time.Microsecond

// runSome runs cases from the first on, for one slice of time, and returns those that it ran.
func runSome(cases []hearing) []hearing {
	began, steps := time.Now(), 0
	for i := range cases {
		steps += cases[i].effort()
		if cases[i].run(); steps < sliceEffort {
			continue
		}
		if steps = 0; time.Since(began) > sliceTime {
			return cases[:i+1]
		}
	}
	return cases
}
