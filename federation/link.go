package federation

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"log/slog"
	"sync"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	federationv1 "mcgw.example/mcgw/api/mcgw/federation/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/api/wake"
	"mcgw.example/mcgw/store"
)

const (
	// A heartbeat may go without progress for this many intervals, and at least minBeatTimeout.
	beatIntervals  = 3
	minBeatTimeout = 3 * time.Second
	// A link that has just failed is probed at quickProbe for quickProbing, since
	// a standby may be about to take over, and after that at slowProbe.
	quickProbe   = 100 * time.Millisecond
	quickProbing = 10 * time.Second
	slowProbe    = 500 * time.Millisecond
	// Each probe of an endpoint that is still under way puts off the next by probeSpacing.
	probeSpacing = 200 * time.Millisecond
	// A call that shows no progress hangs after hangsAfter, and is given up after callTimeout.
	hangsAfter  = 5 * time.Second
	callTimeout = 30 * time.Second
	// A new link that is still down after startingGrace is logged. Until then the partner may be starting too.
	startingGrace = 3 * time.Second
)

// OtherPort is the ALPN protocol with which a gateway's other TLS listeners answer a client that
// offers it. So a probe can tell the wrong port from a refused certificate.
const OtherPort = "mcgw-not-federation"

var errUntried = errors.New("not tried yet")

// Partner is how to reach one other system.
type Partner struct {
	ID mcid.System
	// Addresses are its gateway processes, and a name may stand for several. The
	// one that answers is its leader.
	Addresses         []string
	HeartbeatInterval time.Duration
	TLS               *tls.Config
	// Verify says until when a chain that the partner presented is trusted. It
	// is asked again with every heartbeat.
	Verify      func(chain []*x509.Certificate) (until time.Time, err error)
	DialOptions []grpc.DialOption
	// Down, if set, is called when the link fails, or at first cannot be made. It must not block.
	Down func()
	// Hanging, if set, is told in how many sessions calls hang although heartbeats
	// are answered, whenever that changes. It must not block.
	Hanging func(sessions int)
	// IgnoreProxy connects directly, whatever [ProxyFor] says.
	IgnoreProxy bool
	// Network, if set, is shared with the process's other links and its server.
	Network *Network
}

// Status is the state of a link.
type Status struct {
	// Up says that the partner's leader answers heartbeats. If not, Err says why.
	Up  bool
	Err error
	// Address, Heard and Expires are from the last heartbeat that was answered.
	Address        string
	Heard, Expires time.Time
	// Proxy is the proxy on the way to the partner, if any, without its credentials.
	Proxy string
}

// Link keeps a connection to one partner's leader, and delivers what is owed to it.
type Link struct {
	partner Partner
	outbox  Outbox
	log     *slog.Logger
	routes  []*route
	// doubt asks for a heartbeat ahead of its time, and succession for a search as well.
	doubt, succession chan struct{}
	// restored tells the sender that the link has come up.
	restored chan struct{}

	mu      sync.Mutex
	current *connection
	status  Status
	// graceEnds is zero once the log has said whether the link came up.
	graceEnds time.Time
	// hung holds the sessions whose calls hang, and told how many Hanging last heard of.
	hung map[mcid.Session]struct{}
	told int
}

// NewLink returns a link that is down until [Link.Run] has found the leader.
func NewLink(partner Partner, outbox Outbox, log *slog.Logger) *Link {
	if partner.Network == nil {
		partner.Network = new(Network)
	}
	l := &Link{
		partner: partner, outbox: outbox, log: log.With("partner", partner.ID),
		doubt: make(chan struct{}, 1), succession: make(chan struct{}, 1), restored: make(chan struct{}, 1),
		status: Status{Err: errUntried}, graceEnds: time.Now().Add(startingGrace), hung: map[mcid.Session]struct{}{},
	}
	for _, address := range partner.Addresses {
		r := newRoute(address, partner)
		l.routes, l.status.Proxy = append(l.routes, r), cmp.Or(l.status.Proxy, r.proxy)
	}
	return l
}

// Run keeps the link up, and delivers what the sessions that the watcher names
// come to owe, until ctx ends.
func (l *Link) Run(ctx context.Context, watcher *store.Watcher) {
	var wg sync.WaitGroup
	defer wg.Wait()
	wg.Go(func() { newSender(l).run(ctx, watcher) })
	found := make(chan struct{}, 1)
	for _, r := range l.routes {
		if r.proxy != "" {
			l.log.Warn("the link goes through a proxy, as HTTPS_PROXY says; federation.ignore_proxy turns that off",
				"address", r.address, "proxy", r.proxy)
		} else if r.host != "" {
			wg.Go(func() { r.keepResolved(ctx, l.log, found) })
		}
	}
	l.keepUp(ctx, found)
}

// Status returns the state of the link.
func (l *Link) Status() Status {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.status
}

// Check has the link prove itself now: its trust as well as its connection.
func (l *Link) Check() { wake.Up(l.doubt) }

// Seek has the link try all of the partner's addresses now, because another process seems to lead.
func (l *Link) Seek() { wake.Up(l.succession) }

// Call sends one request that somebody is waiting on. It fails at once if the
// link is down, and otherwise when the call has shown no progress for 30 seconds.
func (l *Link) Call(ctx context.Context, request proto.Message) (proto.Message, error) {
	return l.CallWithin(ctx, request, callTimeout)
}

// CallWithin is Call with another limit on the time without progress.
func (l *Link) CallWithin(ctx context.Context, request proto.Message, patience time.Duration) (proto.Message, error) {
	_, preview := request.(*federationv1.PreviewCriteriaRequest)
	return l.call(ctx, request, !preview, patience, nil)
}

func (l *Link) call(
	ctx context.Context, request proto.Message, urgent bool, patience time.Duration, hangs func(),
) (proto.Message, error) {
	c := l.connection()
	if c == nil {
		return nil, refusal.New(refusal.Unavailable, "%s cannot be reached", l.partner.ID)
	}
	response, err := c.call(ctx, request, urgent, patience, hangs)
	if status.Code(err) == codes.Unavailable {
		l.Check()
	}
	return response, err
}

// connection returns nil while the link is down.
func (l *Link) connection() *connection {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.current
}

// up records that a heartbeat was answered, and makes its connection the current one.
func (l *Link) up(c *connection, expires time.Time) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.current != c {
		l.log.Info("link up", "address", c.String())
		l.graceEnds = time.Time{}
		l.replace(c)
		wake.Up(l.restored)
	}
	l.status = Status{Up: true, Address: c.address, Heard: time.Now(), Expires: expires, Proxy: c.proxy}
	l.tellHanging(len(l.hung))
}

// setHung says whether a session's calls hang. That counts from the next answered heartbeat.
func (l *Link) setHung(session mcid.Session, hung bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if hung {
		l.hung[session] = struct{}{}
	} else {
		delete(l.hung, session)
	}
}

func (l *Link) tellHanging(sessions int) {
	if sessions != l.told && l.partner.Hanging != nil {
		l.partner.Hanging(sessions)
	}
	l.told = sessions
}

// down takes the link down, or gives a newer reason why it is.
func (l *Link) down(why error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	switch why = (plainError{why}); {
	case errors.Is(why, context.Canceled):
	case l.current != nil:
		l.log.Warn("link down", "error", why)
	case !l.graceEnds.IsZero() && time.Now().After(l.graceEnds):
		l.log.Warn("the link has never come up; `mcgw partners check` says which step fails", "error", why)
		l.graceEnds = time.Time{}
	}
	news := l.status.Up || errors.Is(l.status.Err, errUntried)
	l.replace(nil)
	l.status.Up, l.status.Err = false, why
	clear(l.hung)
	l.tellHanging(0)
	if news && l.partner.Down != nil {
		l.partner.Down()
	}
}

func (l *Link) replace(c *connection) {
	if l.current != nil {
		l.current.close()
	}
	l.current = c
}

// plainError is an error in words that an operator can read.
type plainError struct{ error }

func (e plainError) Error() string { return refusal.Plain(e.error.Error()) }
func (e plainError) Unwrap() error { return e.error }
