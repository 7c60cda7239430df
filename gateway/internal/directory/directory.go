// Package directory owns a system's own users: their profiles and positions,
// and which of them match the criteria of each session. It is soft state. An
// update is tested against only the criteria that it can affect, and only a
// changed verdict leaves the package.
package directory

import (
	"context"
	"math"
	"runtime"
	"sync"
	"time"

	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/wake"
	"mcgw.example/mcgw/gateway/config"
)

// sliceSize is how many users are dealt with before others get the lock.
const sliceSize = 256

// Directory is safe for concurrent use.
type Directory struct {
	now     func() time.Time
	wake    chan struct{}          // Tells Run of new work or an earlier alarm.
	changed map[bool]chan struct{} // By urgency.

	// mu guards everything below. Nothing holds it for more than a slice of work.
	mu sync.Mutex
	// profiles is held too while a user's existence, rights or traits change, or
	// the rules. Readers of just those take only this, and so never wait for matching.
	profiles sync.RWMutex

	rules  rules
	users  table
	words  vocabulary
	marked map[mcid.ID]markedProfile // By the ID without the marks.

	places   places
	oddities map[slot]*oddities
	asides   [causes]uint64
	feed     feed
	expiries expiries
	exits    exits

	sessions map[mcid.Session]*determination
	index    criteriaIndex
	scanning queue // Determinations whose first evaluation can go on.
	sweep    slot  // The users from 1 to this one have yet to be held against new rules.
	ready    queue // Determinations that may have something to take.
	backlog  int   // Untaken changes.
	room     chan struct{}
}

// rules is the part of policy that bears on verdicts.
type rules struct {
	defaultRights rights
	exitMargin    float64
	exitDelay     time.Duration
	maxError      float64
	maxAge        time.Duration
	urgentMaxAge  time.Duration // At least maxAge.
}

func rulesOf(p config.Policy) rules {
	const century = 100 * 365 * 24 * time.Hour // Keeps sums of times from overflowing.
	return rules{
		defaultRights: rightsNamed(p.DefaultRights),
		exitMargin:    float64(p.ExitMargin),
		exitDelay:     min(p.ExitDelay, century),
		maxError:      float64(p.PositionMaxError),
		maxAge:        min(p.PositionMaxAge, century),
		urgentMaxAge:  min(max(p.UrgentPositionMaxAge, p.PositionMaxAge), century),
	}
}

// New returns an empty directory whose feed is not attached.
func New(policy config.Policy, now func() time.Time) *Directory {
	d := &Directory{
		now: now, wake: make(chan struct{}, 1), rules: rulesOf(policy),
		changed: map[bool]chan struct{}{false: make(chan struct{}, 1), true: make(chan struct{}, 1)},
	}
	d.Reset()
	return d
}

// Reset forgets all users and determinations, and that the feed was attached. The
// policy and the counts of ignored fixes stay.
func (d *Directory) Reset() {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.profiles.Lock()
	defer d.profiles.Unlock()
	d.users.reset()
	d.words, d.marked = vocabulary{}, map[mcid.ID]markedProfile{}
	d.places, d.oddities = newPlaces(&d.users), map[slot]*oddities{}
	d.expiries, d.exits = expiries{users: &d.users}, nil
	d.feed = newFeed(d.now())
	d.sessions = map[mcid.Session]*determination{}
	d.index = newCriteriaIndex()
	d.scanning, d.ready, d.sweep = queue{}, queue{}, 0
	d.addBacklog(-d.backlog)
}

// SetPolicy changes the policy. Run brings the verdicts into line with it.
func (d *Directory) SetPolicy(policy config.Policy) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if r := rulesOf(policy); r != d.rules {
		d.profiles.Lock()
		d.rules = r
		d.profiles.Unlock()
		if len(d.sessions) > 0 {
			d.sweep = d.users.last
			wake.Up(d.wake)
		}
	}
}

// Run evaluates new criteria and lets delays and positions run out, until ctx
// is done. It may then be run again.
func (d *Directory) Run(ctx context.Context) {
	timer := time.NewTimer(math.MaxInt64)
	defer timer.Stop()
	for ctx.Err() == nil {
		idle := d.step()
		if idle <= 0 {
			runtime.Gosched() // Whoever waits for the lock gets it.
			continue
		}
		timer.Reset(idle)
		select {
		case <-ctx.Done():
		case <-d.wake:
		case <-timer.C:
		}
	}
}

// step does a slice of each kind of work, and returns how long it is until more is due.
func (d *Directory) step() time.Duration {
	d.mu.Lock()
	defer d.mu.Unlock()
	now := d.feed.time(d.now())
	for n := 0; n < sliceSize && d.expiries.next() <= d.feed.aged; n++ {
		d.reconsider(d.expiries.pop(), now, moved)
	}
	for n := 0; n < sliceSize && d.exits.next(d.rules.exitDelay) <= now; n++ {
		d.reconsider(d.exits.pop(), now, moved)
	}
	for n := 0; n < sliceSize && d.sweep > 0; n++ {
		d.reconsider(d.sweep, now, moved|reprofiled)
		d.sweep--
	}
	if det := d.scanning.pop(); det != nil {
		d.evaluate(det, now)
	}
	switch next := d.exits.next(d.rules.exitDelay); {
	case d.sweep > 0 || d.scanning.len() > 0 || next <= now || d.expiries.next() <= d.feed.aged:
		return 0
	case next == never || !d.feed.attached:
		return math.MaxInt64
	default:
		return time.Duration(next - now)
	}
}
