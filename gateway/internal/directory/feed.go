package directory

import (
	"math"
	"slices"
	"time"

	"mcgw.example/mcgw/api/wake"
)

// feedTime is a reading of a clock that runs only while the feed is alive.
// Positions age and exit delays pass by it, so an outage changes no verdict.
type feedTime time.Duration

const never feedTime = math.MaxInt64

// feed is the history of the local server's supply of positions.
type feed struct {
	alive   bool
	since   time.Time // When alive last changed.
	reading feedTime  // At that moment.
	outages []outage  // The latest ones that are over, oldest first.
}

// outage is in Unix nanoseconds, like the fix times that are held against it.
type outage struct{ from, until int64 }

const maxOutages = 256

func newFeed(now time.Time) feed { return feed{since: now} }

func (f *feed) time(now time.Time) feedTime {
	if !f.alive {
		return f.reading
	}
	return f.reading + feedTime(now.Sub(f.since))
}

func (f *feed) set(alive bool, now time.Time) {
	if alive {
		f.outages = append(f.outages, outage{f.since.UnixNano(), now.UnixNano()})
		if len(f.outages) > maxOutages { // Joining the oldest two errs towards a young position.
			f.outages[1].from = f.outages[0].from
			f.outages = slices.Delete(f.outages, 0, 1)
		}
	}
	f.reading, f.since, f.alive = f.time(now), now, alive
}

// aliveBetween returns for how long the feed was alive from a fix until now.
func (f *feed) aliveBetween(fix, now int64) time.Duration {
	if !f.alive {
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
func (d *Directory) SetFeed(alive bool) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if alive == d.feed.alive {
		return
	}
	d.feed.set(alive, d.now())
	for _, det := range d.sessions {
		d.schedule(det)
	}
	wake.Up(d.wake)
}

// withheld reports whether the determination's first answer waits for the feed.
func (d *Directory) withheld(det *determination) bool {
	return !d.feed.alive && !det.answered && det.matcher.DependsOnAreas()
}
