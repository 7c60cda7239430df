package directory

import (
	"slices"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/api/wake"
)

// match is the verdict that a user matches a determination.
type match struct {
	det *determination
	// outSince is when the user went beyond the exit margin, or never.
	outSince feedTime
}

// change is what may have happened to a user.
type change uint8

const (
	moved      change = 1 << iota
	unseen            // Verdicts may be wrong for a cause other than the last fix, so this is a first look.
	reprofiled        // The fits that are remembered are void.
	wellFixed         // Among the fixes in arrears was a good one.
	resumed           // The user matched before the determination began.
	carried           // That was under other criteria.
)

func (d *Directory) eligible(u *user) bool {
	return u.id != "" && d.rules.grants(u, adhocv1.Right_RIGHT_PARTICIPATE)
}

// hearing is a trial whose outcome becomes a determination's verdict. It is
// prepared and applied with the directory locked. Only run may go without.
type hearing struct {
	trial
	det  *determination
	what change
	in   bool  // Whether the user matched when it was prepared.
	at   int32 // Where among the user's matches, if so.

	standing  standing // Of a user who is in, or resumed.
	called    bool
	placeless bool // Whether a resumed user matches without a position.
}

func (det *determination) hear(v *sighting, what change) hearing {
	h := hearing{sighting: v, matcher: det.matcher, urgent: det.lane.urgent, det: det, what: what}
	h.fit, h.known = det.recall(v.slot, what)
	return h
}

func (h *hearing) run() {
	switch firstLook := h.what&unseen != 0; {
	case h.what&carried != 0 && !h.carriesOver():
		h.standing = excluded
	case h.what&resumed != 0:
		h.standing, h.placeless = h.stands(h.margin, true), h.holdsAnywhere()
	case h.in:
		h.standing = h.stands(h.margin, h.lost)
		h.called = firstLook && h.eligible && h.standing != inside && h.calls(true)
	default:
		h.called = h.eligible && h.calls(firstLook)
	}
}

// apply makes a hearing's outcome the verdict. Entering counts at once.
func (d *Directory) apply(h *hearing, now feedTime) {
	u, det := d.users.at(h.slot), h.det
	d.remember(h)
	if h.in {
		i := int(h.at)
		if i >= len(u.matches) || u.matches[i].det != det {
			i = slices.IndexFunc(u.matches, func(m match) bool { return m.det == det })
		}
		if i < 0 || d.stays(h, &u.matches[i], now) {
			return
		}
		u.matches = dropped(u.matches, i)
		det.members.remove(h.slot)
		d.record(det, u.id, false)
	}
	if h.called && !det.members.has(h.slot) {
		d.enter(h.slot, match{det, never})
		d.watchAge(h)
	}
}

func (d *Directory) enter(s slot, m match) {
	u := d.users.at(s)
	u.matches = append(u.matches, m)
	m.det.members.add(s)
	d.record(m.det, u.id, true)
}

// stays reports whether a match still stands, and sets the alarms for its end.
// Only moving out has the benefit of the exit delay.
func (d *Directory) stays(h *hearing, m *match, now feedTime) bool {
	switch h.standing {
	case inside:
		m.outSince = never
	case unsure: // An exit delay that a fix has started runs on.
	case outside:
		if m.outSince != never {
			break
		}
		if h.what&moved == 0 || d.rules.exitDelay == 0 {
			return false
		}
		m.outSince = now
		if alarm := (exit{now, h.slot}); len(d.exits) == 0 {
			d.exits = exits{alarm}
			wake.Up(d.wake)
		} else if d.exits[len(d.exits)-1] != alarm {
			d.exits = append(d.exits, alarm)
		}
	case excluded:
		return false
	}
	if m.outSince != never && m.outSince+feedTime(d.rules.exitDelay) <= now {
		return false
	}
	if h.what != moved || d.users.at(h.slot).expiry == 0 { // A fix only puts off the age, and an early alarm is harmless.
		d.watchAge(h)
	}
	return true
}

// watchAge sets the alarm for when the position that a match rests on gets too
// old. Age takes nobody out of an urgent session.
func (d *Directory) watchAge(h *hearing) {
	if !h.urgent && !h.stale && h.matcher.DependsOnAreas() {
		d.expiries.ringBy(h.slot, d.users.at(h.slot).fixedAt+ageTime(d.rules.maxAge))
	}
}

// release drops a slice of the matches of determinations that have stopped.
func (d *Directory) release() {
	for work := 0; len(d.released) > 0; d.released = slices.Delete(d.released, len(d.released)-1, len(d.released)) {
		for s := range d.released[len(d.released)-1].drain() {
			u := d.users.at(s)
			work += 8 + len(u.matches)
			if u.matches = trimmed(slices.DeleteFunc(u.matches, func(m match) bool { return m.det.stopped() })); work > sliceEffort {
				return
			}
		}
	}
	d.released = nil
}
