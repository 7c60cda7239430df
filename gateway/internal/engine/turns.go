package engine

import (
	"context"
	"runtime"
	"sync"

	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/store"
)

// lane is the sessions of one primary with one urgency.
type lane struct {
	primary mcid.System
	urgent  bool
}

// laneOf gives the sessions that are gone a lane of their own.
func laneOf(session *store.Session) lane {
	if session == nil {
		return lane{}
	}
	return lane{session.Primary, session.Urgent()}
}

// turns runs jobs on sessions: one at a time in each lane, and lanes side by
// side. So compiling one system's heavy criteria holds up nobody else's, and no
// emergency. The zero value is ready for use.
type turns struct {
	mu    sync.Mutex
	gates map[lane]chan struct{}
	// due has the sessions that wait or run, and says whether the job is still to begin.
	due map[mcid.Session]bool
}

// ask notes that a session needs its job, and reports whether the caller must
// take the turn. If not, whoever has it will run the job once more.
func (t *turns) ask(id mcid.Session) (first bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.due == nil {
		t.due, t.gates = map[mcid.Session]bool{}, map[lane]chan struct{}{}
	}
	_, taken := t.due[id]
	t.due[id] = true
	return !taken
}

// take runs a session's job until it is no longer asked for, or ctx ends.
func (t *turns) take(ctx context.Context, id mcid.Session, l lane, job func()) {
	gate := t.gate(l)
	for again := true; again; again = t.end(id) {
		select {
		case gate <- struct{}{}:
		case <-ctx.Done():
			return
		}
		t.mu.Lock()
		t.due[id] = false
		t.mu.Unlock()
		job()
		runtime.Gosched() // The next in the lane would otherwise inherit this core.
		<-gate
	}
}

func (t *turns) gate(l lane) chan struct{} {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.gates[l] == nil {
		t.gates[l] = make(chan struct{}, 1)
	}
	return t.gates[l]
}

func (t *turns) end(id mcid.Session) (again bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if again = t.due[id]; !again {
		delete(t.due, id)
	}
	return again
}

// pending returns how many sessions wait or run.
func (t *turns) pending() int {
	t.mu.Lock()
	defer t.mu.Unlock()
	return len(t.due)
}
