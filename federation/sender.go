package federation

import (
	"context"
	"sync"
	"time"

	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/store"
)

const (
	// routineCalls is how many calls about sessions that are not urgent may be
	// under way to one partner. Urgent ones wait for nothing.
	routineCalls = 512
	minBackoff   = 5 * time.Millisecond
	maxBackoff   = time.Second
)

// sender delivers to one partner. Each session that owes something has a lane:
// a goroutine with one call under way. So a session's messages keep their
// order, and its round trips delay no other session.
//
// While the link is down there are no lanes, and changes are not even noted:
// when it comes up, every session is asked. So an outage costs no memory.
type sender struct {
	*Link
	routine chan struct{}
	running sync.WaitGroup

	lanesMu sync.Mutex
	lanes   map[mcid.Session]struct{}
}

func newSender(l *Link) *sender {
	return &sender{Link: l, routine: make(chan struct{}, routineCalls), lanes: map[mcid.Session]struct{}{}}
}

func (s *sender) run(ctx context.Context, watcher *store.Watcher) {
	defer s.running.Wait()
	for {
		select {
		case <-ctx.Done():
			return
		case <-s.restored:
			watcher.Rewind()
		case <-watcher.Ready():
		}
		_, changed := watcher.Take()
		for _, session := range changed {
			s.open(ctx, session)
		}
		watcher.Done()
	}
}

// open starts a session's lane, if it has none and something to deliver.
func (s *sender) open(ctx context.Context, session mcid.Session) {
	s.lanesMu.Lock()
	defer s.lanesMu.Unlock()
	if _, running := s.lanes[session]; running {
		return
	}
	if due, urgent := s.due(session); due {
		s.lanes[session] = struct{}{}
		s.running.Go(func() { s.lane(ctx, session, urgent) })
	}
}

// closes ends a session's lane if it has nothing to deliver. It decides under
// the lock that open takes, so no change can fall between the two.
func (s *sender) closes(session mcid.Session) bool {
	s.lanesMu.Lock()
	defer s.lanesMu.Unlock()
	due, _ := s.due(session)
	if !due {
		delete(s.lanes, session)
	}
	return !due
}

// due reports whether a session owes something that can be sent now.
func (s *sender) due(session mcid.Session) (due, urgent bool) {
	if s.connection() == nil {
		return false, false
	}
	return s.outbox.Owes(session, s.partner.ID)
}

func (s *sender) lane(ctx context.Context, session mcid.Session, urgent bool) {
	for backoff := minBackoff; ctx.Err() == nil; {
		if err := s.deliver(ctx, session, urgent); err == nil {
			backoff = minBackoff
		} else {
			if backoff < maxBackoff && 2*backoff >= maxBackoff {
				s.log.Warn("a message keeps failing, and will be tried every second", "session", session, "error", err)
			}
			select {
			case <-time.After(backoff):
			case <-ctx.Done():
				return
			}
			backoff = min(2*backoff, maxBackoff)
		}
		if s.closes(session) {
			return
		}
	}
}

func (s *sender) deliver(ctx context.Context, session mcid.Session, urgent bool) error {
	if !urgent {
		s.routine <- struct{}{} // Those that hold a place give it up when ctx ends.
		defer func() { <-s.routine }()
	}
	return s.outbox.Deliver(ctx, session, s.partner.ID, s.Call)
}
