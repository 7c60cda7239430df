package local

import (
	"cmp"
	"context"
	"slices"
	"time"

	"google.golang.org/protobuf/proto"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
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
	// first holds deliveries that belong to no session.
	first []*localv1.Delivery
}

// cursor is how far one session has been sent.
type cursor struct {
	adhoc.Cursor
	id                     mcid.Session
	urgent                 bool
	notified               time.Time
	inBacklog, inNotifying bool
}

func newSender(a *attachment, req *localv1.AttachRequest, first []*localv1.Delivery, send func(*localv1.AttachResponse) error) *sender {
	s := &sender{attachment: a, send: send, cursors: map[mcid.Session]*cursor{}, first: first}
	r := a.Read()
	for _, finding := range req.GetFindings() {
		if id := mcid.Session(finding.GetSessionId()); r.Session(id) != nil && req.GetEpoch().GetStoreId() == r.Meta().StoreID {
			s.cursors[id] = &cursor{id: id}
			s.cursors[id].ResumeMatches(finding.GetRevision())
		}
	}
	return s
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
			case <-s.Questions.Posted():
			case <-notify:
			}
		}
	}
}

// gather returns the deliveries of the next message.
func (s *sender) gather(ctx context.Context) (deliveries []*localv1.Delivery) {
	// A question is taken first and sent last, so that it never overtakes what it is about.
	questions := s.Questions.Take()
	view, changed := s.watcher.Take()
	deliveries, s.first = s.first, nil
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
	if deliveries = append(deliveries, questions...); len(deliveries) > 0 {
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
	owed := d != nil
	if !owed {
		d = adhoc.NewDelivery(session)
	}
	s.markViewers(d)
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
	if !owed && len(d.Notifications) == 0 && d.Determine == nil && !d.StopDetermining {
		return others
	}
	return append(others, d)
}

// markViewers says of each invited user whether that user may be told who joins and leaves.
func (s *sender) markViewers(d *localv1.Delivery) {
	for _, r := range d.GetRequests() {
		if (store.Request{Kind: r.GetKind()}).Invites() {
			r.ViewsParticipants = r.GetUser() == d.GetDescription().GetInitiator() ||
				s.Directory.HasRight(mcid.ID(r.GetUser()), adhocv1.Right_RIGHT_VIEW_PARTICIPANTS)
		}
	}
}
