package directory

import (
	"math"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/gateway/internal/criteria"
)

// maxSkew is how far ahead of ours a device's clock may be. It is also the
// longest that one wrong fix time can hold back the right ones after it.
const maxSkew = time.Minute

// cause is why a valid fix is ignored.
type cause int

const (
	outOfOrder cause = iota
	inFuture
	inaccurate
	causes
)

// Ignored returns how many fixes were ignored, by cause.
func (d *Directory) Ignored() map[string]uint64 {
	d.mu.Lock()
	defer d.mu.Unlock()
	return map[string]uint64{
		"out_of_order": d.ignored[outOfOrder],
		"future":       d.ignored[inFuture],
		"inaccurate":   d.ignored[inaccurate],
	}
}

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

// UpdatePositions applies a batch, and creates the users that it does not know
// if ours accepts their domains. It returns the records that are wrong, and how
// many were valid but out of order, in the future or too inaccurate. ours is
// called with the directory locked.
func (d *Directory) UpdatePositions(
	batch []*adhocv1.Position, ours func(domain string) bool,
) (refused []*adhocv1.RefusedRecord, ignored int) {
	for start := 0; start < len(batch); start += sliceSize {
		part := batch[start:min(start+sliceSize, len(batch))]
		d.mu.Lock()
		clock := d.now()
		arrival, now := clock.UnixNano(), d.feed.time(clock)
		// Looked up together, the users' cache misses overlap.
		var slots [sliceSize]slot
		for i, p := range part {
			slots[i] = d.users.byID[mcid.ID(p.GetUser())]
		}
		for i, p := range part {
			id, s, why := d.admit(p, slots[i], ours)
			if why != nil {
				refused = append(refused, &adhocv1.RefusedRecord{Index: int32(start + i), Refusal: why.Proto()})
			} else if !d.applyFix(id, s, p, arrival, now) {
				ignored++
			}
		}
		d.mu.Unlock()
	}
	return refused, ignored
}

// admit checks a position, and finds its user if s, the slot of the ID as it
// is written, is 0. The slot stays 0 if the user is new.
func (d *Directory) admit(p *adhocv1.Position, s slot, ours func(string) bool) (mcid.ID, slot, *refusal.Error) {
	id := mcid.ID(p.GetUser())
	if s == 0 {
		var err error
		if id, err = mcid.Parse(p.GetUser()); err != nil {
			return "", 0, refusal.New(refusal.Invalid, "user: %v", err)
		}
		if !ours(id.Domain()) {
			return "", 0, refusal.New(refusal.Invalid, "%s is not in a domain of this system", id)
		}
		s = d.users.byID[id]
	}
	return id, s, checkFix(p)
}

// applyFix moves a user, or counts why not.
func (d *Directory) applyFix(id mcid.ID, s slot, p *adhocv1.Position, arrival int64, now feedTime) bool {
	u := d.users.at(s)
	fixTime := max(arrival, u.fixTime) // A fix without a time is the latest.
	if t := p.GetFixTime(); t != nil {
		seconds := min(max(t.GetSeconds(), 0), math.MaxInt64/int64(time.Second)-1)
		fixTime = seconds*int64(time.Second) + int64(t.GetNanos())
	}
	switch {
	case fixTime < u.fixTime:
		d.ignored[outOfOrder]++
		return false
	case p.GetFixTime() != nil && fixTime-arrival > int64(maxSkew):
		d.ignored[inFuture]++
		return false
	case p.GetAccuracyMeters() > d.rules.maxError:
		d.ignored[inaccurate]++
		return false
	}
	if s == 0 {
		d.profiles.Lock()
		s = d.users.add(id)
		d.profiles.Unlock()
		u = d.users.at(s)
	}
	fixedAt := now - feedTime(d.feed.aliveBetween(fixTime, arrival))
	if u.located {
		fixedAt = max(fixedAt, u.fixedAt) // A fix that is sent again gets no older by it.
	}
	u.accuracy, u.fixTime, u.fixedAt = p.GetAccuracyMeters(), fixTime, fixedAt
	d.places.move(s, p.GetLatitude(), p.GetLongitude())
	d.reconsider(s, now, moved)
	return true
}

// Position returns the user's last position however old it is, or nil.
func (d *Directory) Position(id mcid.ID) *adhocv1.Position {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.users.at(d.users.byID[id]).position()
}

func (u *user) position() *adhocv1.Position {
	if !u.located {
		return nil
	}
	return &adhocv1.Position{
		User:           string(u.id),
		Latitude:       new(u.lat),
		Longitude:      new(u.lon),
		AccuracyMeters: u.accuracy,
		FixTime:        timestamppb.New(time.Unix(0, u.fixTime)),
	}
}
