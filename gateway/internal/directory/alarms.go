package directory

import "container/heap"

// alarms is a heap of the moments at which a verdict may change with no update
// to cause it. A user has one at most, and it may ring early.
type alarms struct {
	users *table
	heap  []alarm
}

type alarm struct {
	at   feedTime
	user slot
}

func (a *alarms) next() feedTime {
	if len(a.heap) == 0 {
		return never
	}
	return a.heap[0].at
}

// ringBy makes the user's alarm ring no later than at, and reports whether that
// made it the next one.
func (a *alarms) ringBy(s slot, at feedTime) bool {
	u := a.users.at(s)
	switch {
	case u.alarm == 0:
		a.heap = append(a.heap, alarm{at, s})
		u.alarm = int32(len(a.heap))
	case at < a.heap[u.alarm-1].at:
		a.heap[u.alarm-1].at = at
	default:
		return false
	}
	heap.Fix(a, int(u.alarm-1))
	return u.alarm == 1
}

func (a *alarms) pop() slot {
	s := a.heap[0].user
	a.cancel(s)
	return s
}

func (a *alarms) cancel(s slot) {
	if u := a.users.at(s); u.alarm != 0 {
		heap.Remove(a, int(u.alarm-1))
		u.alarm = 0
	}
}

// What follows is for container/heap. No alarm passes through an interface
// value, which would allocate.

func (a *alarms) Len() int           { return len(a.heap) }
func (a *alarms) Less(i, j int) bool { return a.heap[i].at < a.heap[j].at }
func (a *alarms) Push(any)           { panic("alarms are added by ringBy") }

func (a *alarms) Pop() any {
	a.heap = a.heap[:len(a.heap)-1]
	return nil
}

func (a *alarms) Swap(i, j int) {
	a.heap[i], a.heap[j] = a.heap[j], a.heap[i]
	a.users.at(a.heap[i].user).alarm = int32(i + 1)
	a.users.at(a.heap[j].user).alarm = int32(j + 1)
}
