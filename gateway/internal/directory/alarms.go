package directory

import (
	"container/heap"
	"math"
	"time"
)

// The alarms of this file are the moments at which a verdict may change with no
// update of its user to cause it. Any of them may ring in vain.

// exits is the users who have gone beyond an exit margin, earliest first.
type exits []exit

type exit struct {
	since feedTime
	user  slot
}

// next returns when the first exit delay ends.
func (e *exits) next(delay time.Duration) feedTime {
	if len(*e) == 0 {
		return never
	}
	return (*e)[0].since + feedTime(delay)
}

func (e *exits) pop() slot {
	s := (*e)[0].user
	*e = (*e)[1:]
	return s
}

// expiries is a heap of the moments at which positions get too old. A user has one at most.
type expiries struct {
	users *table
	heap  []expiry
}

type expiry struct {
	at   ageTime
	user slot
}

func (a *expiries) next() ageTime {
	if len(a.heap) == 0 {
		return math.MaxInt64
	}
	return a.heap[0].at
}

// ringBy makes the user's alarm ring no later than at.
func (a *expiries) ringBy(s slot, at ageTime) {
	u := a.users.at(s)
	switch {
	case u.expiry == 0:
		a.heap = append(a.heap, expiry{at, s})
		u.expiry = int32(len(a.heap))
	case at < a.heap[u.expiry-1].at:
		a.heap[u.expiry-1].at = at
	default:
		return
	}
	heap.Fix(a, int(u.expiry-1))
}

func (a *expiries) pop() slot {
	s := a.heap[0].user
	a.cancel(s)
	return s
}

func (a *expiries) cancel(s slot) {
	if u := a.users.at(s); u.expiry != 0 {
		heap.Remove(a, int(u.expiry-1))
		u.expiry = 0
	}
}

// What follows is for container/heap. No alarm passes through an interface
// value, which would allocate.

func (a *expiries) Len() int           { return len(a.heap) }
func (a *expiries) Less(i, j int) bool { return a.heap[i].at < a.heap[j].at }
func (a *expiries) Push(any)           { panic("expiries are added by ringBy") }

func (a *expiries) Pop() any {
	a.heap = trimmed(a.heap[:len(a.heap)-1])
	return nil
}

func (a *expiries) Swap(i, j int) {
	a.heap[i], a.heap[j] = a.heap[j], a.heap[i]
	a.users.at(a.heap[i].user).expiry = int32(i + 1)
	a.users.at(a.heap[j].user).expiry = int32(j + 1)
}
