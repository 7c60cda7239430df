package bench

import (
	"context"
	"fmt"
	"sync"
	"time"

	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/gateway/sim"
)

// responses catches session responses at the primary's server. One comes when
// every user has been asked and has answered, and the primary has journaled
// that. Notifications of joins would not do, as they gather for a while.
type responses struct {
	mu       sync.Mutex
	sessions map[string]chan arrival
}

type arrival struct {
	response *localv1.SessionResponse
	at       time.Time
}

func newResponses() *responses { return &responses{sessions: map[string]chan arrival{}} }

// of may be called by either side first: the stream can overtake the reply that names the session.
func (r *responses) of(session string) chan arrival {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.sessions[session] == nil {
		r.sessions[session] = make(chan arrival, 1)
	}
	return r.sessions[session]
}

func (r *responses) observe(event sim.Event) {
	if event.Response == nil {
		return
	}
	select {
	case r.of(event.SessionID) <- arrival{event.Response, time.Now()}:
	default:
	}
}

// await returns when a session's response arrived, if it says that exactly the wanted users have joined.
func (r *responses) await(ctx context.Context, session string, want []string) (time.Time, error) {
	select {
	case a := <-r.of(session):
		var reached []string
		for _, member := range a.response.GetReached() {
			reached = append(reached, member.GetUser())
		}
		return a.at, sameUsers("in its response", session, reached, want)
	case <-ctx.Done():
		return time.Time{}, fmt.Errorf("session %s got no response: %w", session, ctx.Err())
	}
}
