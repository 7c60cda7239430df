package directory

import (
	"slices"
	"time"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/api/wake"
	"mcgw.example/mcgw/gateway/internal/criteria"
)

// match is the verdict that a user matches a determination. One of a stopped
// determination is dropped when the user is next looked at.
type match struct {
	det *determination
	// outSince is when the user went beyond the exit margin, or never.
	outSince feedTime
}

// change is what may have happened to a user.
type change uint8

const (
	moved change = 1 << iota
	reprofiled
)

func (d *Directory) eligible(u *user) bool {
	return u.id != "" && d.rules.grants(u, adhocv1.Right_RIGHT_PARTICIPATE)
}

// sighting is what criteria are held against.
type sighting struct {
	good  criteria.Subject // By the last good fix.
	doubt *report          // A later, doubtful fix, if there is one.
	age   time.Duration    // Since the last of them, or else since the directory began.
	lost  bool             // Whether verdicts may stand without any fix.
}

func (d *Directory) sight(s slot, u *user) sighting {
	return sighting{
		good:  criteria.Subject{Traits: u.traits, Located: u.located(), Latitude: u.lat, Longitude: u.lon},
		doubt: d.doubtOf(u, s),
		age:   time.Duration(d.feed.aged - u.fixedAt),
		lost:  u.origin == lost,
	}
}

// doubtful returns the subject by the doubtful fix.
func (v *sighting) doubtful() *criteria.Subject {
	s := &criteria.Subject{Traits: v.good.Traits, Located: true, Latitude: v.doubt.lat, Longitude: v.doubt.lon}
	if v.doubt.inaccurate {
		s.Error = v.doubt.accuracy
	}
	return s
}

// nowhere returns the subject with no position.
func (v *sighting) nowhere() *criteria.Subject { return &criteria.Subject{Traits: v.good.Traits} }

// limit returns the age up to which a position calls a user.
func (r *rules) limit(urgent bool) time.Duration {
	if urgent {
		return r.urgentMaxAge
	}
	return r.maxAge
}

// calls reports whether a user who is not in has come to match. Where a
// doubtful fix does not tell, the verdict stands. Only at a first look, when
// there is no verdict yet, does the last good fix decide.
func (d *Directory) calls(v *sighting, m *criteria.Matcher, urgent, firstLook bool) bool {
	switch {
	case v.age >= d.rules.limit(urgent):
		return m.Matches(v.nowhere(), 0)
	case v.doubt == nil:
		return m.Matches(&v.good, 0)
	}
	return m.Matches(v.doubtful(), 0) ||
		firstLook && m.Matches(&v.good, 0) && (v.doubt.weak || m.MayMatch(*v.doubtful(), 0))
}

// standing is what speaks for or against a user who is in.
type standing uint8

const (
	inside   standing = iota // Every term holds.
	unsure                   // Nothing says that the user is outside.
	outside                  // A fix says so.
	excluded                 // No fix could help, or there has been none for too long.
)

func (d *Directory) standing(v *sighting, m *criteria.Matcher, urgent bool, margin float64) standing {
	switch {
	case !urgent && v.age >= d.rules.maxAge:
		if m.Matches(v.nowhere(), 0) {
			return inside
		}
		return excluded
	case v.doubt == nil && m.Matches(&v.good, margin), v.doubt != nil && m.Matches(v.doubtful(), margin):
		return inside
	case v.doubt == nil && !v.good.Located && !v.lost, !m.MatchesSomewhere(v.good.Traits):
		return excluded
	case v.doubt == nil && v.good.Located, v.doubt != nil && !v.doubt.weak && !m.MayMatch(*v.doubtful(), margin):
		return outside
	}
	return unsure
}

// carriesOver reports whether a user who matched other criteria matches these.
// They count at once, but not against a user of whose place too little is known.
func (d *Directory) carriesOver(v *sighting, m *criteria.Matcher, urgent bool) bool {
	v.lost = v.lost || urgent
	switch standing := d.standing(v, m, urgent, 0); {
	case standing != unsure:
		return standing == inside
	case v.doubt == nil:
		return true
	}
	return !v.good.Located || m.Matches(&v.good, 0) || m.MayMatch(*v.doubtful(), 0)
}

func (u *user) matched(det *determination) bool {
	for i := range u.matches {
		if u.matches[i].det == det {
			return true
		}
	}
	return false
}

// reconsider brings all of a user's verdicts up to date. Leaving is judged from
// the matches on record, and entering from the index.
func (d *Directory) reconsider(s slot, now feedTime, what change) {
	u := d.users.at(s)
	v, eligible := d.sight(s, u), d.eligible(u)
	for i := len(u.matches) - 1; i >= 0; i-- {
		m := &u.matches[i]
		if !m.det.stopped() {
			if eligible && d.stays(s, m, &v, now, what) {
				continue
			}
			d.record(m.det, u.id, false)
		}
		u.matches = slices.Delete(u.matches, i, i+1)
	}
	if !eligible {
		return
	}
	firstLook := what&reprofiled != 0
	if v.good.Located && (v.doubt == nil || firstLook) {
		for det := range d.index.at(u.lat, u.lon) {
			// Nearly every fix ends here, so it is spared the finer questions.
			if !u.matched(det) && det.matcher.Matches(&v.good, 0) {
				d.offer(s, det, &v, firstLook)
			}
		}
	}
	if v.doubt != nil {
		for det := range d.index.at(v.doubt.lat, v.doubt.lon) {
			if !u.matched(det) {
				d.offer(s, det, &v, firstLook)
			}
		}
	}
	if firstLook {
		for _, tag := range u.traits.AppendTags(make([]criteria.Tag, 0, 16)) {
			for _, det := range d.index.byTag[tag] {
				if !u.matched(det) {
					d.offer(s, det, &v, firstLook)
				}
			}
		}
	}
}

// offer records a match if an eligible user who has none has come to fit. Entering counts at once.
func (d *Directory) offer(s slot, det *determination, v *sighting, firstLook bool) {
	if d.calls(v, det.matcher, det.urgent, firstLook) {
		d.enter(s, match{det, never})
		d.watchAge(s, det, v)
	}
}

func (d *Directory) enter(s slot, m match) {
	u := d.users.at(s)
	u.matches = append(slices.DeleteFunc(u.matches, func(m match) bool { return m.det.stopped() }), m)
	d.record(m.det, u.id, true)
}

// stays reports whether a match still stands, and sets the alarms for its end.
// Only moving out has the benefit of the exit delay.
func (d *Directory) stays(s slot, m *match, v *sighting, now feedTime, what change) bool {
	switch d.standing(v, m.det.matcher, m.det.urgent, d.rules.exitMargin) {
	case inside:
		m.outSince = never
	case unsure: // An exit delay that a fix has started runs on.
	case outside:
		if m.outSince != never {
			break
		}
		if what&moved == 0 || d.rules.exitDelay == 0 {
			return false
		}
		m.outSince = now
		if d.exits = append(d.exits, exit{now, s}); len(d.exits) == 1 {
			wake.Up(d.wake)
		}
	case excluded:
		return false
	}
	if m.outSince != never && m.outSince+feedTime(d.rules.exitDelay) <= now {
		return false
	}
	if what != moved || d.users.at(s).expiry == 0 { // A fix only puts off the age, and an early alarm is harmless.
		d.watchAge(s, m.det, v)
	}
	return true
}

// watchAge sets the alarm for when the position that a match rests on gets too
// old. Age takes nobody out of an urgent session.
func (d *Directory) watchAge(s slot, det *determination, v *sighting) {
	if !det.urgent && v.age < d.rules.maxAge && det.matcher.DependsOnAreas() {
		d.expiries.ringBy(s, d.users.at(s).fixedAt+ageTime(d.rules.maxAge))
	}
}
