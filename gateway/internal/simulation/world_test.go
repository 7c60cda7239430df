package simulation

import (
	"container/heap"
	"fmt"
	"math/rand/v2"
	"strings"
	"time"

	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/store"
)

// The times are short, so that a history of half a minute meets every timer.
const (
	heartbeatInterval = time.Second
	callTimeout       = 1500 * time.Millisecond
	longestDelay      = 5 * time.Second
	inviteTimeout     = 2 * time.Second
	reinviteInterval  = 2 * time.Second
	lease             = 8 * time.Second
	retention         = 20 * time.Second
	// leaseGrace is how long a gateway that has just started lets no lease end.
	leaseGrace = 5 * heartbeatInterval

	dawn = store.Instant(1e18)
)

// world is one history: three systems, the network between them, and a ledger
// of what really happened.
type world struct {
	rng    *rand.Rand
	now    store.Instant
	agenda agenda
	events int

	systems []*system
	users   []*user
	ledger  []*entry
	// weather is the share of messages that meet with each kind of mishap.
	weather float64
	// cuts counts the partitions under way on each direction of a link.
	cuts map[[2]*system]int
	// calm says that there are no more faults, and that every user accepts.
	calm bool
	// resting says, beyond that, that all which happened before has had its effect.
	resting bool
	// governed says that the history has alerts, reloads and changes of rights, and
	// tight that it may have users who wait.
	governed, tight bool
	// squeezed says that small budgets are among the faults.
	squeezed bool

	sabotage sabotage
	// broken holds the first violation of each promise.
	broken map[promise]string
	// seen counts the things that happened, by name.
	seen map[string]int
	// history is nil unless the story is wanted.
	history *strings.Builder
}

func newWorld(seed uint64) *world {
	return &world{
		rng: rand.New(rand.NewPCG(seed, 0)), now: dawn, squeezed: seed%4 == 0,
		cuts: map[[2]*system]int{}, broken: map[promise]string{}, seen: map[string]int{},
	}
}

type event struct {
	at    store.Instant
	order int
	run   func()
}

// agenda is a heap of events.
type agenda []event

func (a agenda) Len() int      { return len(a) }
func (a agenda) Swap(i, j int) { a[i], a[j] = a[j], a[i] }
func (a *agenda) Push(e any)   { *a = append(*a, e.(event)) }

func (a agenda) Less(i, j int) bool {
	return a[i].at < a[j].at || a[i].at == a[j].at && a[i].order < a[j].order
}

func (a *agenda) Pop() (e any) {
	e, *a = (*a)[len(*a)-1], (*a)[:len(*a)-1]
	return e
}

func (w *world) after(d time.Duration, run func()) {
	w.events++
	heap.Push(&w.agenda, event{w.now.Add(max(d, 0)), w.events, run})
}

// maxEventsPerSecond is far above any history's, and stops one that spins.
const maxEventsPerSecond = 5000

// pass lets time pass.
func (w *world) pass(d time.Duration) {
	end, limit := w.now.Add(d), w.events+maxEventsPerSecond*int(1+d/time.Second)
	for w.react(); len(w.agenda) > 0 && w.agenda[0].at <= end; w.react() {
		if w.events > limit {
			w.violate(agreement, "the systems never come to rest")
			w.agenda = nil
			break
		}
		e := heap.Pop(&w.agenda).(event)
		w.now = e.at
		e.run()
	}
	w.now = end
}

func (w *world) react() {
	for _, s := range w.systems {
		if s.process != nil {
			s.process.react()
		}
	}
}

func (w *world) chance(p float64) bool { return w.rng.Float64() < p }

func (w *world) upTo(d time.Duration) time.Duration {
	return time.Duration(1+w.rng.Int64N(d.Milliseconds())) * time.Millisecond
}

func pick[T any](w *world, from []T) T { return from[w.rng.IntN(len(from))] }

func (w *world) system(id mcid.System) *system { return w.systems[id[0]-'a'] }

// tell adds a line to the history.
func (w *world) tell(format string, args ...any) {
	if w.history != nil {
		line := fmt.Sprintf(format, args...)
		fmt.Fprintf(w.history, "%7.3f %.400s\n", time.Duration(w.now-dawn).Seconds(), shorten.Replace(line))
	}
}

var shorten = strings.NewReplacer("sip:", "", ".example", "", "REQUEST_KIND_", "", "OUTCOME_", "",
	"RELEASE_REASON_", "", "REASON_", "", "DISPOSITION_", "", `"`, "", "  ", " ")
