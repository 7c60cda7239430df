package local

import (
	"cmp"
	"context"
	"slices"
	"time"

	"google.golang.org/protobuf/proto"

	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/gateway/internal/adhoc"
	"mcgw.example/mcgw/store"
)

const (
	// notifyInterval is how long changes to participants gather between two
	// notifications of one session.
	notifyInterval = 100 * time.Millisecond
	// messageBytes is the size at which a message takes no more sessions, so
	// that an urgent request never waits behind much.
	messageBytes = 128 << 10
)

// sender writes to the Attach stream what the rows owe to the MC server.
type sender struct {
	*attachment
	send    func(*localv1.AttachResponse) error
	cursors map[mcid.Session]*cursor
	// backlog holds the sessions to look at, in the order of their turns.
	backlog []*cursor
	// notifying holds those whose notifications wait for their interval.
	notifying []*cursor
}

// cursor is how far one session has been sent.
type cursor struct {
	adhoc.Cursor
	id                     mcid.Session
	urgent                 bool
	notified               time.Time
	inBacklog, inNotifying bool
}

func newSender(a *attachment, send func(*localv1.AttachResponse) error) *sender {
	return &sender{attachment: a, send: send, cursors: map[mcid.Session]*cursor{}}
}

func (s *sender) run(ctx context.Context) error {
	idle := time.NewTimer(0) // The first message has no deliveries.
	defer idle.Stop()
	for deliveries := []*localv1.Delivery(nil); ; {
		if err := s.send(&localv1.AttachResponse{
			Epoch: s.Read().Epoch(), AttachmentId: s.id, Sequence: s.sequence.Load(), Deliveries: deliveries,
		}); err != nil {
			return err
		}
		s.invitations.start(deliveries)
		idle.Reset(s.Terms().Config().Federation.HeartbeatInterval)
	gathering:
		for deliveries = s.gather(ctx); len(deliveries) == 0; deliveries = s.gather(ctx) {
			var notify <-chan time.Time
			if len(s.notifying) > 0 {
				notify = time.After(notifyInterval / 4)
			}
			select {
			case <-ctx.Done():
				return ctx.Err()
			case <-idle.C:
				break gathering
			case <-s.watcher.Ready():
			case <-notify:
			}
		}
	}
}

// gather returns the deliveries of the next message.
func (s *sender) gather(ctx context.Context) (deliveries []*localv1.Delivery) {
	view, changed := s.watcher.Take()
	r, now := s.ReaderOf(view), time.Now()
	for _, id := range changed {
		c := s.cursors[id]
		if c == nil {
			c = &cursor{id: id}
			s.cursors[id] = c
		}
		if session := r.Session(id); session != nil {
			c.urgent = session.Urgent()
		}
		s.enqueue(c)
	}
	s.notifying = slices.DeleteFunc(s.notifying, func(c *cursor) bool {
		if now.Sub(c.notified) >= notifyInterval {
			c.inNotifying = false
			s.enqueue(c)
		}
		return !c.inNotifying
	})
	slices.SortStableFunc(s.backlog, func(a, b *cursor) int { return cmp.Compare(rank(a), rank(b)) })

	for size := 0; len(s.backlog) > 0 && size < messageBytes; {
		c := s.backlog[0]
		s.backlog, c.inBacklog = s.backlog[1:], false
		for _, d := range s.deliveries(ctx, r, c, now) {
			deliveries, size = append(deliveries, d), size+proto.Size(d)
		}
	}
	if len(deliveries) > 0 {
		s.sequence.Add(1)
	}
	s.postponed.Store(int32(len(s.backlog) + len(s.notifying)))
	s.watcher.Done()
	return deliveries
}

func rank(c *cursor) int {
	if c.urgent {
		return 0
	}
	return 1
}

func (s *sender) enqueue(c *cursor) {
	if !c.inBacklog {
		s.backlog, c.inBacklog = append(s.backlog, c), true
	}
}

// deliveries returns what one session owes now, and sees to its next turn.
func (s *sender) deliveries(ctx context.Context, r adhoc.Reader, c *cursor, now time.Time) []*localv1.Delivery {
	session := r.Session(c.id)
	if session == nil {
		delete(s.cursors, c.id)
		session = &store.Session{ID: c.id}
	}
	d, decided := r.Delivery(session, &c.Cursor)
	if decided != 0 {
		s.Metrics.DeliveredToServer(r.Self, now.Sub(decided.Time()))
		_, end := s.Tracing.Start(ctx, "deliver to server", r.Summary(c.id).Cause)
		end()
	}
	if d == nil {
		d = adhoc.NewDelivery(session)
	}
	others := s.determinations.handOver(s.id, r, session, d)
	switch {
	case r.OwesRequests(c.id, &c.Cursor):
		s.enqueue(c)
	case c.inNotifying || !r.OwesNotifications(session, &c.Cursor):
	case now.Sub(c.notified) < notifyInterval:
		s.notifying, c.inNotifying = append(s.notifying, c), true
	default:
		if d.Notifications = r.Notifications(session, &c.Cursor); len(d.Notifications) > 0 {
			c.notified = now
		}
	}
	if len(d.Requests)+len(d.Notifications) == 0 && d.Response == nil && d.Determine == nil && !d.StopDetermining {
		return others
	}
	return append(others, d)
}
