package directory

import (
	"slices"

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

func (d *Directory) expiry(u *user) feedTime { return u.fixedAt + feedTime(d.rules.maxAge) }

func (d *Directory) subject(u *user, now feedTime) criteria.Subject {
	return criteria.Subject{Traits: u.traits, Located: u.located && now < d.expiry(u), Latitude: u.lat, Longitude: u.lon}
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
	subject, eligible := d.subject(u, now), d.eligible(u)
	for i := len(u.matches) - 1; i >= 0; i-- {
		m := &u.matches[i]
		if !m.det.stopped() {
			if eligible && d.stays(s, m, &subject, now, what) {
				continue
			}
			d.record(m.det, u.id, false)
		}
		u.matches = slices.Delete(u.matches, i, i+1)
	}
	if !eligible {
		return
	}
	if subject.Located {
		for det := range d.index.at(u.lat, u.lon) {
			d.offer(s, det, &subject)
		}
	}
	if what&reprofiled != 0 {
		for _, tag := range u.traits.AppendTags(make([]criteria.Tag, 0, 16)) {
			for _, det := range d.index.byTag[tag] {
				d.offer(s, det, &subject)
			}
		}
	}
}

// offer records a match if an eligible user has come to fit. Entering counts at once.
func (d *Directory) offer(s slot, det *determination, subject *criteria.Subject) {
	if u := d.users.at(s); !u.matched(det) && det.matcher.Matches(subject, 0) {
		d.enter(s, match{det, never})
		d.watchAge(s, det, subject)
	}
}

func (d *Directory) enter(s slot, m match) {
	u := d.users.at(s)
	u.matches = append(slices.DeleteFunc(u.matches, func(m match) bool { return m.det.stopped() }), m)
	d.record(m.det, u.id, true)
}

// stays reports whether a match still stands, and sets the alarm for its end.
// Only moving out has the benefit of the exit delay.
func (d *Directory) stays(s slot, m *match, subject *criteria.Subject, now feedTime, what change) bool {
	matcher := m.det.matcher
	if matcher.Matches(subject, d.rules.exitMargin) {
		m.outSince = never
		d.watchAge(s, m.det, subject)
		return true
	}
	if m.outSince == never && what&moved != 0 {
		m.outSince = now
	}
	if m.outSince == never || !matcher.Matches(subject, criteria.Anywhere) {
		return false
	}
	end := m.outSince + feedTime(d.rules.exitDelay)
	if end <= now {
		return false
	}
	d.ringBy(s, min(end, d.expiry(d.users.at(s))))
	return true
}

// watchAge sets the alarm for when the position that a match rests on gets too old.
func (d *Directory) watchAge(s slot, det *determination, subject *criteria.Subject) {
	if subject.Located && det.matcher.DependsOnAreas() {
		d.ringBy(s, d.expiry(d.users.at(s)))
	}
}

func (d *Directory) ringBy(s slot, at feedTime) {
	if d.alarms.ringBy(s, at) {
		wake.Up(d.wake)
	}
}
