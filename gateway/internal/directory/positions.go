package directory

import (
	"math"
	"runtime"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/api/wake"
	"mcgw.example/mcgw/gateway/internal/criteria"
)

// fix is a place at a time.
type fix struct {
	lat, lon float64
	accuracy float64 // Metres, or 0 if not known.
	time     int64   // Unix nanoseconds.
}

// covers reports whether another fix lies in this one's error circle.
func (f fix) covers(other fix) bool {
	return metersBetween(f.lat, f.lon, other.lat, other.lon) <= f.accuracy
}

// report is a fix that has been taken, and how far it is trusted.
type report struct {
	fix
	origin origin
	// inaccurate: only its whole error circle counts.
	inaccurate bool
	// weak: it can bring its user in, and takes nobody out.
	weak bool
}

func (r *report) doubtful() bool { return r.inaccurate || r.weak }

// origin is where a fix came from.
type origin uint8

const (
	unknown  origin = iota // There is none.
	lost                   // There is none, as after a restart, and a verdict stands without it.
	rostered               // A roster gave it, without a time.
	reported
)

// CheckPosition says why UpdatePositions would refuse p, its user's domain aside.
func CheckPosition(p *adhocv1.Position) error {
	if _, err := mcid.Parse(p.GetUser()); err != nil {
		return refusal.New(refusal.Invalid, "user: %v", err)
	}
	if why := checkFix(p); why != nil {
		return why
	}
	return nil
}

func checkFix(p *adhocv1.Position) *refusal.Error {
	if p == nil {
		return refusal.New(refusal.Invalid, "the position is empty")
	}
	if err := criteria.CheckPoint(p.Latitude, p.Longitude); err != nil {
		return refusal.New(refusal.Invalid, "%v", err)
	}
	if a := p.GetAccuracyMeters(); a < 0 || a > math.MaxFloat64 || math.IsNaN(a) {
		return refusal.New(refusal.Invalid, "accuracy_meters is %g; give a distance, or 0 if it is not known", a)
	}
	if t := p.GetFixTime(); t != nil && !t.IsValid() {
		return refusal.New(refusal.Invalid, "fix_time is not a time; its seconds may be milliseconds")
	}
	return nil
}

// UpdatePositions applies a batch from the MC server, and creates the users
// that it does not know if ours accepts their domains. It returns the records
// that are wrong, and how many were valid but set aside, wholly or in part. ours
// is called with the directory locked.
func (d *Directory) UpdatePositions(
	batch []*adhocv1.Position, ours func(domain string) bool,
) (refused []*adhocv1.RefusedRecord, setAside int) {
	for start := 0; start < len(batch); {
		part := batch[start:min(start+sliceSize, len(batch))]
		d.mu.Lock()
		var known [sliceSize]incoming
		part = part[:d.lookUp(part, known[:], d.reporter)]
		now := d.feed.moment(d.now())
		d.spent = 0
		for i, p := range part {
			if d.spent > 2*sliceEffort {
				part = part[:i]
				break
			}
			in, why := known[i], checkFix(p)
			if in.slot == 0 {
				in.slot, why = d.admit(p, ours, why)
			}
			if why != nil {
				refused = append(refused, &adhocv1.RefusedRecord{Index: int32(start + i), Refusal: why.Proto()})
			} else if d.applyFix(in, p, now, false) != wholly {
				setAside++
			}
		}
		d.wakeForExpiries()
		d.mu.Unlock()
		if start += len(part); start < len(batch) {
			runtime.Gosched() // Whoever waits for the lock gets it.
		}
	}
	return refused, setAside
}

// wakeForExpiries tells Run if fixes have made some position too old.
func (d *Directory) wakeForExpiries() {
	if d.expiries.next() <= d.feed.aged {
		wake.Up(d.wake)
	}
}

// reporter returns the slot of a position's user, or 0.
func (d *Directory) reporter(p *adhocv1.Position) slot {
	if s := d.users.exactly(mcid.ID(p.GetUser())); s != 0 {
		return s
	}
	id, err := mcid.Parse(p.GetUser())
	if err != nil {
		return 0
	}
	return d.users.find(id)
}

// admit creates the user of a position, unless the ID or the fix is wrong.
func (d *Directory) admit(p *adhocv1.Position, ours func(string) bool, wrongFix *refusal.Error) (slot, *refusal.Error) {
	id, err := mcid.Parse(p.GetUser())
	switch {
	case err != nil:
		return 0, refusal.New(refusal.Invalid, "user: %v", err)
	case !ours(id.Domain()):
		return 0, refusal.New(refusal.Invalid, "%s is not in a domain of this system", id)
	case wrongFix != nil:
		return 0, wrongFix
	}
	return d.ensure(id), nil
}

// ensure returns the slot of a user, who is created if need be.
func (d *Directory) ensure(id mcid.ID) slot {
	if s := d.users.find(id); s != 0 {
		return s
	}
	d.profiles.Lock()
	defer d.profiles.Unlock()
	return d.users.add(visible(id))
}

// use is how much of a valid fix was taken.
type use uint8

const (
	unused use = iota
	partly
	wholly
)

// applyFix takes what a fix is good for.
func (d *Directory) applyFix(in incoming, p *adhocv1.Position, now moment, roster bool) use {
	s, u := in.slot, d.users.at(in.slot)
	r := report{fix: fix{p.GetLatitude(), p.GetLongitude(), p.GetAccuracyMeters(), now.wall}, origin: reported}
	dated := byDevice
	switch {
	case r.lat == 0 && r.lon == 0:
		d.setAside(s, noFix, now.wall, 0)
		return unused
	case p.GetFixTime() != nil:
		r.time = deviceTime(p.GetFixTime(), now.wall)
		switch dated = d.date(s, r.fix, now.wall, roster, in.refuted); dated {
		case repeated:
			return wholly
		case overtaken:
			d.setAside(s, tooLate, now.wall, 0)
			return unused
		case lone:
			d.setAside(s, inFuture, now.wall, seconds(r.time-now.wall))
			r.time, r.weak = now.wall, true
		case steady:
			r.time = now.wall
		case byDevice:
			r.time = min(r.time, now.wall) // So it hides no fix that is taken later.
		}
	case roster && d.hasReported(s):
		d.setAside(s, fromRoster, now.wall, 0)
		return unused
	case roster:
		r.origin, r.weak = rostered, u.origin == lost && len(u.matches) > 0
	}
	if r.inaccurate = r.accuracy > d.rules.maxError; r.inaccurate {
		d.setAside(s, inaccurate, now.wall, r.accuracy)
	}
	if !roster && (now != d.feed.heard || !d.feed.used) {
		d.feed.hear(now, d.rules.maxAge)
	}
	d.hold(s, &r, dated, now)
	d.reconsider(s, now.feed, moved)
	if r.doubtful() {
		return partly
	}
	return wholly
}

// hold makes a report the user's latest.
func (d *Directory) hold(s slot, r *report, dated dating, now moment) {
	u := d.users.at(s)
	before := u.fixedAt
	u.fixedAt = d.feed.date(r.time, now, d.rules.maxAge)
	if u.fixedAt < before && (u.origin == lost || d.hasReported(s)) {
		u.fixedAt = before // No fix makes its user staler.
	} else if u.fixedAt < before {
		d.expiries.cancel(s) // It is set anew, and earlier.
	}
	if r.doubtful() {
		if u.located() && time.Duration(u.fixedAt-before) >= d.rules.urgentMaxAge {
			d.places.remove(s) // A sign of life must not revive a fix that had stopped counting.
		}
		o := d.noteOddity(s)
		d.setDoubt(s, o, *r)
		o.byArrival = dated == steady || dated == lone && o.byArrival
		return
	}
	d.places.move(s, r.fix, r.origin)
	if o := d.odditiesOf(u, s); o != nil {
		d.setDoubt(s, o, report{})
		if *o = (oddities{clock: o.clock, byArrival: dated == steady}); dated != steady && o.clock.last != r.fix {
			d.forgetOddities(s)
		}
	}
}

// hasReported reports whether a fix that is held for the user is not a roster's.
func (d *Directory) hasReported(s slot) bool {
	u := d.users.at(s)
	q := d.doubtOf(u, s)
	return u.origin == reported || q != nil && q.origin == reported
}

// shown returns a copy of a user, with the fix that people are shown: the
// latest, unless that is an inaccurate one that only bears out the last good one.
func (d *Directory) shown(s slot) user {
	u := *d.users.at(s)
	if q := d.doubtOf(&u, s); q != nil && (!u.located() || !q.inaccurate || !q.covers(u.fix)) {
		u.fix, u.origin = q.fix, q.origin
	}
	return u
}

func (u *user) position() *adhocv1.Position {
	if !u.located() {
		return nil
	}
	return &adhocv1.Position{
		User:           string(u.id),
		Latitude:       new(u.lat),
		Longitude:      new(u.lon),
		AccuracyMeters: u.accuracy,
		FixTime:        timestamppb.New(time.Unix(0, u.time)),
	}
}

// Position returns the user's last position however old it is, or nil.
func (d *Directory) Position(id mcid.ID) *adhocv1.Position {
	d.mu.Lock()
	defer d.mu.Unlock()
	u := d.shown(d.users.find(id))
	return u.position()
}
