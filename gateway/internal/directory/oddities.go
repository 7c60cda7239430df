package directory

import (
	"time"
)

// cause is why a valid fix was set aside, wholly or in part.
type cause uint8

// The causes. A fix is ignored for the first three. For the others it is doubtful.
const (
	tooLate    cause = iota
	noFix            // It is exactly 0,0.
	fromRoster       // It has no time, and the user has reported a position.
	inFuture
	inaccurate
	causes
)

func (c cause) String() string {
	return [causes]string{"out_of_order", "zero", "roster", "future", "inaccurate"}[c]
}

// oddities is what is known of a user's fixes since the last plain good one.
// Few users have any, so they are kept beside the table.
type oddities struct {
	doubt     report // The latest fix, if that is doubtful. The last good one stays in the table.
	clock     wrongClock
	byArrival bool // The latest fix that is believed came from a wrong clock.
	asides    [causes]aside
}

// aside is the fixes that were set aside for one cause.
type aside struct {
	count   int32
	arrival int64 // Of the last.
	// measure is the last one's accuracy in metres, or how many seconds it was early.
	measure float64
}

// odditiesOf returns nil for a user who has none.
func (d *Directory) odditiesOf(u *user, s slot) *oddities {
	if !u.odd {
		return nil
	}
	return d.oddities[s]
}

// noteOddity returns the user's oddities, to be added to.
func (d *Directory) noteOddity(s slot) *oddities {
	if u := d.users.at(s); !u.odd {
		u.odd, d.oddities[s] = true, new(oddities)
	}
	return d.oddities[s]
}

func (d *Directory) forgetOddities(s slot) {
	d.setDoubt(s, d.oddities[s], report{})
	delete(d.oddities, s)
	d.users.at(s).odd = false
}

func (d *Directory) setDoubt(s slot, o *oddities, q report) {
	if o.doubt.doubtful() {
		d.places.removeDoubtful(s, o.doubt.lat, o.doubt.lon)
	}
	if o.doubt = q; q.doubtful() {
		d.places.addDoubtful(s, q.lat, q.lon)
	}
}

// doubtOf returns the user's latest fix if it is doubtful, and otherwise nil.
func (d *Directory) doubtOf(u *user, s slot) *report {
	if o := d.odditiesOf(u, s); o != nil && o.doubt.doubtful() {
		return &o.doubt
	}
	return nil
}

func (d *Directory) setAside(s slot, why cause, arrival int64, measure float64) {
	a := &d.noteOddity(s).asides[why]
	*a = aside{a.count + 1, arrival, measure}
	d.asides[why]++
}

func seconds(nanoseconds int64) float64 { return time.Duration(nanoseconds).Seconds() }

// Ignored returns how many fixes were set aside, wholly or in part, by cause.
func (d *Directory) Ignored() map[string]uint64 {
	d.mu.Lock()
	defer d.mu.Unlock()
	counts := make(map[string]uint64, causes)
	for why := range causes {
		counts[why.String()] = d.asides[why]
	}
	return counts
}
