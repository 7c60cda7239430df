// Package directory owns a system's own users: their profiles and positions,
// and which of them match the criteria of each session. It is soft state. An
// update is tested against only the criteria that it can affect, and only a
// changed verdict leaves the package.
//
// A caller can make criteria very heavy, so they are tested with the lock held
// only where that is sure to be quick. Otherwise a user is copied, held against
// them without the lock, and the outcome applied afterwards.
package directory

import (
	"context"
	"math"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/wake"
	"mcgw.example/mcgw/gateway/config"
)

const (
	// sliceSize is how many users are dealt with before others get the lock.
	sliceSize = 256
	// sliceEffort ends a slice sooner. It counts the steps of [criteria.Effort].
	sliceEffort = 16_384
	// quickEffort is the most that one change of a user may cost one lane with the lock held.
	quickEffort = 1024
	// userEffort is what it costs to look at a user at all.
	userEffort = sliceEffort / sliceSize
)

// Directory is safe for concurrent use.
type Directory struct {
	now      func() time.Time
	wake     chan struct{}          // Tells Run of new work or an earlier alarm.
	hurry    chan struct{}          // Tells Run of an urgent first evaluation.
	changed  map[bool]chan struct{} // By urgency.
	wait     atomic.Pointer[func(context.Context)]
	previews sync.Map // From each system to the channel at which its previews take turns.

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
	lanes    []*lane
	turns    struct{ hurry, scan, catchUp, take, takeUrgent turn }
	released []sparseSet // The users who may still have matches of stopped determinations.
	sweep    slot        // The users from 1 to this one have yet to be held against new rules.
	backlog  int         // Untaken changes.
	room     chan struct{}

	fits       int    // The size of all determinations' fits.
	traitTests int    // How often hearings have tested a user's traits.
	looks      uint64 // How often hearings have been prepared for a user.
	spent      int    // The effort of the present slice.
	scratch    struct {
		sighting
		cases []hearing
	}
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
		now: now, wake: make(chan struct{}, 1), hurry: make(chan struct{}, 1), rules: rulesOf(policy),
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
	for session := range d.sessions {
		d.stop(session)
	}
	d.sessions, d.released, d.sweep = map[mcid.Session]*determination{}, nil, 0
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

// Run evaluates new criteria, catches up with changes, and lets delays and
// positions run out, until ctx is done. It may then be run again.
func (d *Directory) Run(ctx context.Context) {
	var urgent sync.WaitGroup
	defer urgent.Wait()
	urgent.Go(func() { work(ctx, d.hurry, d.stepUrgently) })
	work(ctx, d.wake, func() time.Duration {
		idle := d.step()
		if idle <= 0 {
			d.standBack(ctx)
		}
		return idle
	})
}

// GiveWay has wait called between the slices of all long work that is not urgent.
func (d *Directory) GiveWay(wait func(context.Context)) { d.wait.Store(&wait) }

func (d *Directory) standBack(ctx context.Context) {
	if wait := d.wait.Load(); wait != nil {
		(*wait)(ctx)
	}
}

// work takes step after step. Each returns how long it is until more is due.
func work(ctx context.Context, woken <-chan struct{}, step func() time.Duration) {
	timer := time.NewTimer(math.MaxInt64)
	defer timer.Stop()
	for ctx.Err() == nil {
		idle := step()
		if idle <= 0 {
			runtime.Gosched() // Whoever waits for the lock gets it.
			continue
		}
		timer.Reset(idle)
		select {
		case <-ctx.Done():
		case <-woken:
		case <-timer.C:
		}
	}
}

// stepUrgently does a slice of an urgent first evaluation, which so waits for no other kind of work.
func (d *Directory) stepUrgently() time.Duration {
	d.mu.Lock()
	defer d.mu.Unlock()
	l := d.turns.hurry.next(d.lanes, func(l *lane) bool { return l.urgent && l.scanning.Len() > 0 })
	if l == nil {
		return math.MaxInt64
	}
	d.evaluate(pop(&l.scanning))
	return 0
}

// step does a slice of each other kind of work.
func (d *Directory) step() time.Duration {
	d.mu.Lock()
	defer d.mu.Unlock()
	now := d.feed.time(d.now())
	for d.spent = 0; d.spent < sliceEffort && d.expiries.next() <= d.feed.aged; d.spent += userEffort {
		d.reconsider(d.expiries.pop(), now, moved)
	}
	for d.spent = 0; d.spent < sliceEffort && d.exits.next(d.rules.exitDelay) <= now; d.spent += userEffort {
		d.reconsider(d.exits.pop(), now, moved)
	}
	for d.spent = 0; d.spent < sliceEffort && d.sweep > 0; d.spent += userEffort {
		d.reconsider(d.sweep, now, moved|unseen)
		d.sweep--
	}
	d.release()
	scans := func(l *lane) bool { return !l.urgent && l.scanning.Len() > 0 }
	if l := d.turns.catchUp.next(d.lanes, (*lane).behind); l != nil {
		d.catchUp(l)
	}
	if l := d.turns.scan.next(d.lanes, scans); l != nil {
		d.evaluate(pop(&l.scanning))
	}
	switch next := d.exits.next(d.rules.exitDelay); {
	case d.sweep > 0 || len(d.released) > 0 || next <= now || d.expiries.next() <= d.feed.aged,
		slices.ContainsFunc(d.lanes, func(l *lane) bool { return l.behind() || scans(l) }):
		return 0
	case next == never || !d.feed.attached:
		return math.MaxInt64
	default:
		return time.Duration(next - now)
	}
}
