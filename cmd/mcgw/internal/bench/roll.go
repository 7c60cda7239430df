package bench

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/gateway/sim"
)

// joinPatience bounds the wait for users who should join.
const joinPatience = time.Minute

// roll follows who has joined, as the primary tells its server. By then each
// user has been asked and has accepted, and the primary has journaled that.
type roll struct {
	// callType is that of the sessions to follow, and size how many users make one full.
	callType adhocv1.CallType
	size     int

	mu       sync.Mutex
	sessions map[string]*attendance
}

// attendance is who has joined one session, the dispatcher aside.
type attendance struct {
	joined map[string]struct{}
	// full is closed at fullAt, after which nothing changes.
	full   chan struct{}
	fullAt time.Time
}

func newRoll(callType adhocv1.CallType, size int) *roll {
	return &roll{callType: callType, size: size, sessions: map[string]*attendance{}}
}

// of needs the lock. Either side may come first: the stream can overtake the reply that names the session.
func (r *roll) of(session string) *attendance {
	if r.sessions[session] == nil {
		r.sessions[session] = &attendance{joined: make(map[string]struct{}, r.size), full: make(chan struct{})}
	}
	return r.sessions[session]
}

func (r *roll) observe(event sim.Event) {
	// A server may be told of joins before it is given the description.
	if event.Notification == nil || event.Description != nil && event.Description.GetCallType() != r.callType {
		return
	}
	now, changes := time.Now(), event.Notification.GetChanges()
	r.mu.Lock()
	defer r.mu.Unlock()
	a := r.of(event.SessionID)
	if !a.fullAt.IsZero() {
		return
	}
	if changes.GetReplace() {
		clear(a.joined)
	}
	for _, member := range changes.GetJoined() {
		a.joined[member.GetUser()] = struct{}{}
	}
	for _, user := range changes.GetLeft() {
		delete(a.joined, user)
	}
	if delete(a.joined, dispatcher); len(a.joined) >= r.size {
		a.fullAt = now
		close(a.full)
	}
}

// await returns when a session became full, if it did so with the wanted users.
func (r *roll) await(ctx context.Context, session string, want []string) (time.Time, error) {
	ctx, cancel := context.WithTimeout(ctx, joinPatience)
	defer cancel()
	r.mu.Lock()
	a := r.of(session)
	r.mu.Unlock()
	select {
	case <-a.full:
		return a.fullAt, sameUsers("as notified", session, slices.Collect(maps.Keys(a.joined)), want)
	case <-ctx.Done():
		r.mu.Lock()
		defer r.mu.Unlock()
		return time.Time{}, fmt.Errorf("only %d of %d users joined session %s: %w", len(a.joined), r.size, session, ctx.Err())
	}
}
