package directory

import (
	"math"
	"slices"
	"time"

	"mcgw.example/mcgw/api/wake"
)

// feedTime is a reading of a clock that runs only while the MC server is
// attached. Exit delays pass by it, so an outage changes no verdict.
type feedTime time.Duration

const never feedTime = math.MaxInt64

// ageTime is a reading of the clock by which positions age. That clock moves
// only when a fix comes from somebody, and then not across a silence as long as
// position_max_age. So nobody's position gets old for want of everybody's.
type ageTime time.Duration

// moment is one instant, on the wall in Unix nanoseconds and on the feed's clock.
type moment struct {
	wall int64
	feed feedTime
}

// feed is the history of the local server's supply of positions.
type feed struct {
	attached bool
	since    time.Time // When attached last changed.
	reading  feedTime  // At that moment.
	outages  []outage  // The latest detachments and silences that are over, oldest first.

	used  bool    // Whether any fix has come.
	heard moment  // When the last one did, or the directory began.
	aged  ageTime // The present reading.
}

// outage is in Unix nanoseconds, like the fix times that are held against it.
type outage struct{ from, until int64 }

const maxOutages = 256

func newFeed(now time.Time) feed { return feed{since: now, heard: moment{wall: now.UnixNano()}} }

func (f *feed) time(now time.Time) feedTime {
	if !f.attached {
		return f.reading
	}
	return f.reading + feedTime(now.Sub(f.since))
}

func (f *feed) moment(now time.Time) moment { return moment{now.UnixNano(), f.time(now)} }

func (f *feed) set(attached bool, now time.Time) {
	if attached {
		f.addOutage(outage{f.since.UnixNano(), now.UnixNano()})
	}
	f.reading, f.since, f.attached = f.time(now), now, attached
}

// addOutage puts an outage in place of any that lie within it.
func (f *feed) addOutage(o outage) {
	for n := len(f.outages); n > 0 && f.outages[n-1].from >= o.from; n-- {
		f.outages = f.outages[:n-1]
	}
	if n := len(f.outages); n > 0 {
		o.from = max(o.from, f.outages[n-1].until)
	}
	f.outages = append(f.outages, o)
	if len(f.outages) > maxOutages { // Joining the oldest two errs towards a young position.
		f.outages[1].from = f.outages[0].from
		f.outages = slices.Delete(f.outages, 0, 1)
	}
}

// silence returns for how long the MC server has been attached without sending a fix.
func (f *feed) silence(now feedTime) time.Duration { return time.Duration(now - f.heard.feed) }

// hear notes that a fix has come, and lets positions age up to it.
func (f *feed) hear(now moment, maxAge time.Duration) {
	switch silence := f.silence(now.feed); {
	case silence < maxAge:
		f.aged += ageTime(silence)
	case f.attached:
		f.addOutage(outage{f.heard.wall, now.wall})
	default:
		f.addOutage(outage{f.heard.wall, f.since.UnixNano()})
	}
	f.used, f.heard = true, now
}

// date returns the reading from which a fix ages.
func (f *feed) date(fix int64, now moment, maxAge time.Duration) ageTime {
	reading := f.aged
	if silence := f.silence(now.feed); silence < maxAge {
		reading += ageTime(silence)
	}
	if fix >= now.wall {
		return reading
	}
	return reading - ageTime(f.aliveBetween(fix, now.wall))
}

// aliveBetween returns the time from a fix until now, less the outages.
func (f *feed) aliveBetween(fix, now int64) time.Duration {
	if !f.attached {
		if len(f.outages) == 0 {
			return 0 // This outage began before the directory did, who knows when.
		}
		now = f.since.UnixNano()
	}
	alive := now - fix
	for i := len(f.outages) - 1; i >= 0 && f.outages[i].until > fix; i-- {
		alive -= f.outages[i].until - max(f.outages[i].from, fix)
	}
	return time.Duration(max(alive, 0))
}

// SetFeed says whether the local server is attached and has sent all its
// positions. While it has not, positions do not age, exit delays do not pass,
// and criteria that depend on areas get no first answer: not knowing is never
// "nobody matches".
func (d *Directory) SetFeed(attached bool) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if attached == d.feed.attached {
		return
	}
	d.feed.set(attached, d.now())
	for _, det := range d.sessions {
		d.schedule(det)
	}
	wake.Up(d.wake)
}

// withheld reports whether the determination's first answer waits for the feed.
func (d *Directory) withheld(det *determination) bool {
	return !d.feed.attached && !det.answered && det.matcher.DependsOnAreas()
}

// Feed is the state of the supply of positions.
type Feed struct {
	// Attached says that the MC server has attached and sent all its positions.
	Attached bool
	// Dead says that it is, and that no fix has come from anybody for
	// position_max_age. A system that has neither had a fix nor has a session
	// that needs one has no feed that could be dead.
	Dead bool
	// LastFix is when the last fix came, or zero if none has.
	LastFix time.Time
}

// Feed returns the state of the supply of positions.
func (d *Directory) Feed() Feed {
	d.mu.Lock()
	defer d.mu.Unlock()
	f := Feed{Attached: d.feed.attached, Dead: d.feedDead()}
	if d.feed.used {
		f.LastFix = time.Unix(0, d.feed.heard.wall)
	}
	return f
}

func (d *Directory) feedDead() bool {
	return d.feed.attached && d.feed.silence(d.feed.time(d.now())) >= d.rules.maxAge &&
		(d.feed.used || slices.ContainsFunc(d.lanes, func(l *lane) bool { return len(l.index.byCell.lists) > 0 }))
}
