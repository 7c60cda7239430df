package federation

import (
	"context"
	"errors"
	"maps"
	"sync"
	"time"

	"google.golang.org/protobuf/proto"

	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/wake"
	"mcgw.example/mcgw/store"
)

const (
	// routineCalls is how many calls about sessions that are not urgent may be
	// under way to one partner. Urgent ones wait for nothing.
	routineCalls = 512
	minBackoff   = 5 * time.Millisecond
	maxBackoff   = time.Second
	// forgiveAfter is for how long a session must go without a failure for its pauses to start small again.
	forgiveAfter = 5 * time.Second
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
	// setbacks outlast a success and a lane: a refusal may start an exchange
	// over, which goes well until it comes to the same refusal.
	setbacks map[mcid.Session]setback
}

// setback is a session's last failure, and the pause that followed it.
type setback struct {
	at    time.Time
	pause time.Duration
}

func (b setback) forgiven() bool { return time.Since(b.at) > b.pause+forgiveAfter }

func newSender(l *Link) *sender {
	return &sender{
		Link: l, routine: make(chan struct{}, routineCalls),
		lanes: map[mcid.Session]struct{}{}, setbacks: map[mcid.Session]setback{},
	}
}

func (s *sender) run(ctx context.Context, watcher *store.Watcher) {
	defer s.running.Wait()
	for sweep := time.Tick(forgiveAfter); ; {
		select {
		case <-ctx.Done():
			return
		case <-sweep:
			s.forget(setback.forgiven)
			continue
		case <-s.restored:
			s.forget(func(setback) bool { return true })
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
		s.setHung(session, false)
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
	for ctx.Err() == nil {
		if err := s.deliver(ctx, session, urgent); err != nil && !wake.After(ctx, s.pauseAfter(session, err)) {
			return
		}
		if s.closes(session) {
			return
		}
	}
}

// pauseAfter notes a failure, and returns how long the session is to wait.
func (s *sender) pauseAfter(session mcid.Session, err error) time.Duration {
	s.lanesMu.Lock()
	last, pause := s.setbacks[session], minBackoff
	if !last.forgiven() {
		pause = min(2*last.pause, maxBackoff)
	}
	s.setbacks[session] = setback{time.Now(), pause}
	s.lanesMu.Unlock()
	if pause == maxBackoff && last.pause < maxBackoff {
		s.log.Warn("a message keeps failing, and will be tried every second", "session", session, "error", err)
	}
	return pause
}

func (s *sender) forget(which func(setback) bool) {
	s.lanesMu.Lock()
	defer s.lanesMu.Unlock()
	maps.DeleteFunc(s.setbacks, func(_ mcid.Session, b setback) bool { return which(b) })
}

func (s *sender) deliver(ctx context.Context, session mcid.Session, urgent bool) error {
	if !urgent {
		s.routine <- struct{}{} // Those that hold a place give it up when ctx ends.
		defer func() { <-s.routine }()
	}
	return s.outbox.Deliver(ctx, session, s.partner.ID, func(ctx context.Context, request proto.Message) (proto.Message, error) {
		response, err := s.call(ctx, request, urgent, callTimeout, func() { s.setHung(session, true) })
		s.setHung(session, errors.Is(err, errSilent))
		return response, err
	})
}
