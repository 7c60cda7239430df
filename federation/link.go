package federation

import (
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

	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/api/wake"
	"mcgw.example/mcgw/store"
)

const (
	// A heartbeat may take this many intervals, and at least minBeatTimeout.
	beatIntervals  = 3
	minBeatTimeout = 3 * time.Second
	// A link that has just failed is probed at quickProbe for quickProbing, since
	// a standby may be about to take over, and after that at slowProbe.
	quickProbe   = 100 * time.Millisecond
	quickProbing = 10 * time.Second
	slowProbe    = 500 * time.Millisecond
	callTimeout  = 30 * time.Second
)

var errUntried = errors.New("not tried yet")

// Partner is how to reach one other system.
type Partner struct {
	ID mcid.System
	// Addresses are its gateway processes. The one that answers is its leader.
	Addresses         []string
	HeartbeatInterval time.Duration
	TLS               *tls.Config
	// Verify says until when a chain that the partner presented is trusted. It
	// is asked again with every heartbeat.
	Verify      func(chain []*x509.Certificate) (until time.Time, err error)
	DialOptions []grpc.DialOption
	// Down, if set, is called when the link fails, or at first cannot be made. It must not block.
	Down func()
}

// Status is the state of a link.
type Status struct {
	// Up says that the partner's leader answers heartbeats. If not, Err says why.
	Up  bool
	Err error
	// Address, Heard and Expires are from the last heartbeat that was answered.
	Address        string
	Heard, Expires time.Time
}

// Link keeps a connection to one partner's leader, and delivers what is owed to it.
type Link struct {
	partner Partner
	outbox  Outbox
	log     *slog.Logger
	// doubt asks for a heartbeat ahead of its time.
	doubt chan struct{}
	// restored tells the sender that the link has come up.
	restored chan struct{}

	mu      sync.Mutex
	current *connection
	status  Status
}

// NewLink returns a link that is down until [Link.Run] has found the leader.
func NewLink(partner Partner, outbox Outbox, log *slog.Logger) *Link {
	return &Link{
		partner: partner, outbox: outbox, log: log.With("partner", partner.ID),
		doubt: make(chan struct{}, 1), restored: make(chan struct{}, 1),
		status: Status{Err: errUntried},
	}
}

// Run keeps the link up, and delivers what the sessions that the watcher names
// come to owe, until ctx ends.
func (l *Link) Run(ctx context.Context, watcher *store.Watcher) {
	var wg sync.WaitGroup
	defer wg.Wait()
	wg.Go(func() { newSender(l).run(ctx, watcher) })
	l.keepUp(ctx)
}

// Status returns the state of the link.
func (l *Link) Status() Status {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.status
}

// Check has the link prove itself now: its trust as well as its connection.
func (l *Link) Check() { wake.Up(l.doubt) }

// Call sends one request. It fails at once if the link is down.
func (l *Link) Call(ctx context.Context, request proto.Message) (proto.Message, error) {
	c := l.connection()
	if c == nil {
		return nil, refusal.New(refusal.Unavailable, "%s cannot be reached", l.partner.ID)
	}
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	response, err := c.invoke(ctx, request)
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
		l.log.Info("link up", "address", c.address)
		l.replace(c)
		wake.Up(l.restored)
	}
	l.status = Status{Up: true, Address: c.address, Heard: time.Now(), Expires: expires}
}

// down takes the link down, or gives a newer reason why it is.
func (l *Link) down(why error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.current != nil && !errors.Is(why, context.Canceled) {
		l.log.Warn("link down", "error", why)
	}
	news := l.status.Up || errors.Is(l.status.Err, errUntried)
	l.replace(nil)
	l.status.Up, l.status.Err = false, why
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
