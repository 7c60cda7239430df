package directory

import (
	"math"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"
)

const (
	// maxSkew is how far ahead of ours a clock may be, and still count as right.
	maxSkew = int64(2 * time.Second)
	// maxDrift is by how much the delays of two fixes on their way here may differ.
	maxDrift = int64(time.Minute)
	// minPace is the shortest time in which a clock can be seen to run.
	minPace = int64(500 * time.Millisecond)

	// gpsEra is the 1,024 weeks, in seconds, after which the week number of GPS starts again.
	gpsEra = 1024 * 7 * 24 * 60 * 60
)

// deviceTime returns a fix's time in Unix nanoseconds. One that is within a day
// of a whole number of GPS eras ago is moved to the present era.
func deviceTime(t *timestamppb.Timestamp, arrival int64) int64 {
	const second, day = int64(time.Second), 24 * 60 * 60
	seconds := t.GetSeconds()
	if ago := arrival/second - seconds + day; ago >= gpsEra && ago%gpsEra <= 2*day {
		seconds += ago / gpsEra * gpsEra
	}
	return min(max(seconds, 0), math.MaxInt64/second-1)*second + int64(t.GetNanos())
}

// dating is what a fix's time is good for.
type dating uint8

const (
	// byDevice: the time is believed.
	byDevice dating = iota
	// lone: the fix is dated in the future, and no other bears that out. It counts
	// as of its arrival, and takes nobody out.
	lone
	// steady: the device's clock is wrong by as much as before. The fix counts as of its arrival.
	steady
	// repeated: the fix has come before.
	repeated
	// overtaken: a later fix has come before.
	overtaken
)

// wrongClock is a device's last fix whose time was far from ours.
type wrongClock struct {
	last     fix
	arrival  int64
	followed bool // Whether that fix was steady.
}

// date judges the time of a fix.
func (d *Directory) date(s slot, f fix, arrival int64, roster, refuted bool) dating {
	u := d.users.at(s)
	o := d.odditiesOf(u, s)
	if u.origin == reported && f == u.fix || o != nil && (f == o.clock.last || f == o.doubt.fix) {
		return repeated
	}
	if roster && f.time-arrival > maxSkew {
		return lone // A roster has no clock to follow, however often it is imported.
	}
	// A roster and a server that is attaching send old fixes from their stores, and mean them.
	if f.time-arrival > maxSkew || arrival-f.time > d.rules.late() && d.feed.attached && !roster {
		o = d.noteOddity(s)
		if dated := d.compareClocks(u, o, f, arrival); dated != byDevice {
			return dated
		}
	}
	if d.outOfOrder(u, o, f, arrival, refuted) {
		return overtaken
	}
	return byDevice
}

// late is the age on arrival from which a fix may leave its user stale before the next comes.
func (r *rules) late() int64 { return max(int64(r.maxAge/2), maxDrift) }

// compareClocks holds a fix that is early or late against the last such one.
func (d *Directory) compareClocks(u *user, o *oddities, f fix, arrival int64) dating {
	clock, ahead := o.clock, f.time > arrival
	elapsed, ran := arrival-clock.arrival, f.time-clock.last.time
	drift, stuck := max(ran-elapsed, elapsed-ran), ran == 0
	same := clock.arrival != 0 && (drift <= maxDrift || stuck)
	if same && ran < 0 && (ahead || clock.followed) {
		return overtaken
	}
	if !ahead && !clock.followed {
		// Late fixes also come from a backlog, which runs faster than a clock, and
		// by a slow second route, beside current ones.
		current := u.origin == reported && !o.byArrival && f.time < u.time && arrival-u.time <= d.rules.late()
		same = same && elapsed >= minPace && (drift <= elapsed/2 || stuck) && !current
	}
	o.clock = wrongClock{f, arrival, same}
	switch {
	case same:
		return steady
	case ahead:
		return lone
	}
	return byDevice
}

// outOfOrder reports whether a fix whose time is believed has been overtaken. o may be nil.
func (d *Directory) outOfOrder(u *user, o *oddities, f fix, arrival int64, refuted bool) bool {
	if o != nil && o.byArrival && arrival-f.time <= maxDrift {
		return false // The clock has been put right, and when the held fix was taken is not known.
	}
	if f.time < u.time && (u.origin == reported || u.origin == lost && refuted) {
		return true
	}
	if o == nil || !o.doubt.inaccurate || o.doubt.weak || o.doubt.origin != reported || f.time >= o.doubt.time {
		return false
	}
	// A good fix often takes longer than the inaccurate one that follows it.
	return f.accuracy > d.rules.maxError || !o.doubt.covers(f)
}
