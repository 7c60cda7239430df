package engine

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"google.golang.org/protobuf/proto"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	federationv1 "mcgw.example/mcgw/api/mcgw/federation/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/api/wake"
	"mcgw.example/mcgw/federation"
	"mcgw.example/mcgw/gateway/internal/adhoc"
	"mcgw.example/mcgw/gateway/internal/telemetry"
	"mcgw.example/mcgw/store"
)

// links are the links to all partners during one term, and their outbox.
type links struct {
	*Engine
	mu   sync.Mutex
	open map[mcid.System]*link
	// failed is signalled when one of them has gone down.
	failed chan struct{}
}

type link struct {
	*federation.Link
	partner federation.Partner
	stop    func()
	// hasFailed tells a link that is down from one that has not been tried yet.
	hasFailed atomic.Bool
}

// set starts, stops and checks links until they are those of the given partners.
func (l *links) set(ctx context.Context, partners []federation.Partner) {
	l.mu.Lock()
	old := l.open
	l.open = map[mcid.System]*link{}
	for _, p := range partners {
		o := old[p.ID]
		if o != nil && sameWay(o.partner, p) {
			l.open[p.ID] = o
			o.Check()
			delete(old, p.ID)
		}
	}
	l.mu.Unlock()
	for _, o := range old {
		o.stop()
	}
	for _, p := range partners {
		if l.get(p.ID) == nil {
			l.start(ctx, p)
		}
	}
}

// sameWay reports whether a link that was made for a will do for b.
func sameWay(a, b federation.Partner) bool {
	return slices.Equal(a.Addresses, b.Addresses) && a.HeartbeatInterval == b.HeartbeatInterval && a.IgnoreProxy == b.IgnoreProxy
}

func (l *links) start(ctx context.Context, p federation.Partner) {
	ctx, cancel := context.WithCancel(ctx)
	var running sync.WaitGroup
	started := &link{partner: p, stop: func() { cancel(); running.Wait() }}
	p.Down = func() {
		started.hasFailed.Store(true)
		wake.Up(l.failed)
	}
	p.Hanging = func(sessions int) {
		if sessions == 0 {
			l.Metrics.Troubles.Clear(telemetry.CallsHang, p.ID)
			return
		}
		l.Metrics.Troubles.Raise(telemetry.CallsHang, p.ID, fmt.Sprintf(
			"%s answers heartbeats, but leaves calls unanswered (sessions held up: %d); tell its operators", p.ID, sessions))
	}
	started.Link = federation.NewLink(p, l, l.log)
	running.Go(func() {
		watcher := l.Store.Watch()
		defer watcher.Close()
		started.Run(ctx, watcher)
	})
	l.mu.Lock()
	defer l.mu.Unlock()
	l.open[p.ID] = started
}

func (l *links) get(system mcid.System) *link {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.open[system]
}

// followFailures lets set-ups stop waiting for links that have gone down.
func (l *links) followFailures(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-l.failed:
		}
		for session := range l.Store.View().LiveSessions(l.Terms().Self) {
			if session.Setup == store.SetupPending || session.Decided.Finding && session.Decided.Found == 0 {
				_ = l.Apply(ctx, session.ID, adhoc.Tx.Review) // An error means that the term is over.
			}
		}
	}
}

// Owes implements [federation.Outbox].
func (l *links) Owes(id mcid.Session, to mcid.System) (owes, urgent bool) {
	r := l.Read()
	owes = r.Owes(id, to)
	return owes, owes && r.Session(id).Urgent()
}

// Deliver implements [federation.Outbox].
func (l *links) Deliver(ctx context.Context, id mcid.Session, to mcid.System, call federation.Call) error {
	r := l.Read()
	m := r.Owed(id, to)
	if m == nil {
		return nil
	}
	ctx, end := l.Tracing.Start(ctx, "deliver to partner", r.Summary(id).Cause)
	defer end()
	decided := time.Now()
	if m.Decided != 0 {
		decided = m.Decided.Time()
	}
	err := l.exchange(ctx, m, call)
	if err == nil {
		l.Metrics.DeliveredToPartner(to, time.Since(decided))
	}
	return err
}

// Heartbeat implements [federation.Outbox].
func (l *links) Heartbeat(ctx context.Context, to mcid.System, call federation.Call) error {
	return l.exchange(ctx, l.Read().Heartbeat(to), func(ctx context.Context, request proto.Message) (proto.Message, error) {
		response, err := call(ctx, request)
		if l.lineage.noteHeartbeat(to, err); err != nil {
			return nil, err
		}
		return response, l.hearOfMark(ctx, to, response.(*federationv1.HeartbeatResponse).GetYourMark())
	})
}

func (l *links) exchange(ctx context.Context, m *adhoc.Message, call federation.Call) error {
	response, err := call(ctx, m.Request)
	if err != nil && refusal.From(err) == nil {
		return err // The partner has said nothing.
	}
	// Any other response only notes a delivery, which needs no append. Going
	// ahead of commands that do lets the session's next message leave sooner.
	_, bringsUsers := m.Request.(*federationv1.GetUserListRequest)
	if err := l.Do(ctx, m.Urgent || !bringsUsers, func(t adhoc.Tx) error { return t.Confirm(m, response, err) }); err != nil {
		return err
	}
	if r, ok := response.(interface{ GetReceipt() *federationv1.Receipt }); ok &&
		r.GetReceipt().GetDisposition() == federationv1.Disposition_DISPOSITION_REPEATED {
		return errRepeated
	}
	return nil
}

// errRepeated makes the sender pause, since the notification is owed again as after a refusal.
var errRepeated = errors.New("the primary has already had a notification with this sequence number")

// Link returns the state of the link to a partner.
func (e *Engine) Link(system mcid.System) federation.Status {
	if l := e.linkTo(system); l != nil {
		return l.Status()
	}
	return federation.Status{Err: errors.New("there is no link")}
}

// linkTo returns nil if the system is no partner, or this process has never led.
func (e *Engine) linkTo(system mcid.System) *link {
	if t := e.term.Load(); t != nil {
		return t.links.get(system)
	}
	return nil
}

// followLeader has the link look for a partner's new leader, whose heartbeat comes
// before the old one is missed.
func (e *Engine) followLeader(system mcid.System, epoch *adhocv1.Epoch) {
	known := e.Store.View().Peer(system)
	if known == nil || epoch.GetStoreId() != known.StoreID || epoch.GetTerm() <= known.Term {
		return
	}
	if l := e.linkTo(system); l != nil {
		l.Seek()
	}
}

// Down implements [adhoc.Links].
func (e *Engine) Down(system mcid.System) bool {
	if system == e.Terms().Self {
		return !e.attached.Load()
	}
	t := e.term.Load()
	if t == nil || t.ctx.Err() != nil {
		return false // The links have yet to be tried.
	}
	l := t.links.get(system)
	return l == nil || l.hasFailed.Load() && !l.Status().Up
}

// ask makes a request of another system that a caller is waiting on. The
// timeout of a preview is for all of it, since other systems' results wait for it.
// Any other request may take as long as it makes progress.
func (e *Engine) ask(ctx context.Context, system mcid.System, request proto.Message, timeout time.Duration) (proto.Message, error) {
	if _, preview := request.(*federationv1.PreviewCriteriaRequest); preview {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, timeout)
		defer cancel()
	}
	if l := e.linkTo(system); l != nil {
		if response, err := l.CallWithin(ctx, request, timeout); err == nil || refusal.From(err) != nil {
			return response, err
		}
	}
	return nil, refusal.New(refusal.Unavailable, "%s cannot be reached; try again", system)
}
