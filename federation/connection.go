package federation

import (
	"cmp"
	"context"
	"crypto/x509"
	"errors"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"google.golang.org/grpc/connectivity"
	healthpb "google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/protobuf/proto"

	federationv1 "mcgw.example/mcgw/api/mcgw/federation/v1"
	"mcgw.example/mcgw/api/refusal"
)

const (
	urgentPipes, routinePipes = 3, 2
	// bulkBytes is the size from which a request is bulk: a quarter of a second at 256 kbit/s.
	bulkBytes = 8 << 10
	// leastRate, in bytes a second, is taken for that of requests whose progress
	// does not show. A gateway of the first revision sends no receipts.
	leastRate = 8 << 10
	// quietPipe is for how long an idle pipe may be silent. A gateway pings it sooner.
	quietPipe = 15 * time.Second
	// A process that closes pipes younger than youngPipe, after mostLosses heartbeats,
	// limits our connections. It is left with one for crowdedFor.
	youngPipe  = time.Minute
	mostLosses = 3
	crowdedFor = 10 * time.Minute
)

// connection leads to one of a partner's gateway processes.
//
// Nothing overtakes what has been written to a socket, in its buffer or in those
// of the proxies on the way. So what must not wait for each other has different
// pipes: heartbeats have one, urgent calls three and the others two. The first
// pipe of each kind takes no bulk.
type connection struct {
	endpoint
	partner Partner
	// beats is the only pipe until the process has answered as the leader.
	beats *pipe
	calls [urgentPipes + routinePipes]atomic.Pointer[pipe]
	// queued is the size of the requests under way.
	queued atomic.Int64
	// chain is what the process presented, once a heartbeat has been answered.
	chain []*x509.Certificate
	// losses counts the heartbeats after which young pipes were found closed, and lost is when they last were.
	losses int
	lost   time.Time
}

// dial does not wait. A connection whose heartbeat fails is replaced and never
// retried, so grpc-go's reconnect backoff plays no part in finding the leader.
func dial(to endpoint, partner Partner) (*connection, error) {
	beats, err := newPipe(to, partner)
	return &connection{endpoint: to, partner: partner, beats: beats}, err
}

// close makes the calls that are under way fail.
func (c *connection) close() {
	c.beats.close()
	c.closeCalls()
}

func (c *connection) closeCalls() {
	for i := range c.calls {
		if p := c.calls[i].Load(); p != nil {
			p.close()
		}
	}
}

// moved returns when there was last progress on any of the pipes.
func (c *connection) moved() time.Time {
	last := c.beats.moved.time()
	for i := range c.calls {
		if p := c.calls[i].Load(); p != nil {
			last = later(last, p.moved.time())
		}
	}
	return last
}

// linkMoved counts the partner's connections to us as well, since they share the link's queues.
func (c *connection) linkMoved() time.Time {
	if chain := c.beats.chain.Load(); chain != nil && len(*chain) > 0 {
		return later(c.moved(), c.network.caller((*chain)[0].Raw).moved.time())
	}
	return c.moved()
}

// drained returns when the requests under way will have arrived, at the least rate.
func (c *connection) drained() time.Time {
	return time.Now().Add(time.Duration(c.queued.Load()) * time.Second / leastRate)
}

// call sends a request, and gives it up when it has shown no progress for as
// long as patience. If hangs is set, it is called after hangsAfter of that.
func (c *connection) call(
	ctx context.Context, request proto.Message, urgent bool, patience time.Duration, hangs func(),
) (proto.Message, error) {
	size := int64(proto.Size(request))
	p, weight := c.pick(urgent, size >= bulkBytes), size+1
	if _, long := request.(*federationv1.GetUserListRequest); long {
		weight += bulkBytes // Its reply may be.
	}
	p.load.Add(weight)
	c.queued.Add(size)
	defer c.queued.Add(-size)

	arrived := c.drained()
	progress := func() time.Time { return later(arrived, p.moved.time()) }
	ctx, cancel := withPatience(ctx, patience, progress)
	defer cancel()
	if hangs != nil {
		defer afterSilence(hangsAfter, progress, hangs)()
	}
	response, err := p.invoke(ctx, request)
	if idle := p.load.Add(-weight) == 0; idle && p != c.beats && err != nil && refusal.Is(err, refusal.Unavailable) {
		p.close() // A load balancer may have led it to a standby.
	}
	return response, err
}

// pick returns the pipe on which a call has the least before it. If its own
// cannot be made, it makes do with the heartbeats' pipe.
func (c *connection) pick(urgent, bulk bool) *pipe {
	own := c.calls[urgentPipes:]
	if urgent {
		own = c.calls[:urgentPipes]
	}
	if bulk {
		own = own[1:]
	}
	var ready, coming *pipe
	for i := range own {
		p := own[i].Load()
		if p == nil {
			continue
		}
		switch p.client.GetState() {
		case connectivity.Ready:
			ready = lighter(ready, p)
		case connectivity.Idle, connectivity.Connecting:
			coming = lighter(coming, p)
		case connectivity.TransientFailure, connectivity.Shutdown:
		}
	}
	if urgent && !bulk {
		coming = nil // It does not wait for a handshake.
	}
	return cmp.Or(ready, coming, c.beats)
}

func lighter(best, p *pipe) *pipe {
	if best == nil || p.load.Load() < best.load.Load() {
		return p
	}
	return best
}

// tend follows each answered heartbeat, which proves only its own pipe. It keeps
// the others connected, trusted and alive.
func (c *connection) tend(ctx context.Context, tasks *sync.WaitGroup, log *slog.Logger) {
	if c.crowded(log) {
		return
	}
	for i := range c.calls {
		p := c.calls[i].Load()
		if p != nil && !c.trusts(p) {
			p.close()
		}
		if p == nil || p.client.GetState() == connectivity.Shutdown {
			p, _ = newPipe(c.endpoint, c.partner) // The same options have made the first.
			c.calls[i].Store(p)
		}
		p.client.Connect()
		silent := time.Since(p.heard.time())
		doubtful := silent > quietPipe || silent > time.Second && p.load.Load() > 0
		if doubtful && p.client.GetState() == connectivity.Ready && p.proving.CompareAndSwap(false, true) {
			tasks.Go(func() { c.prove(ctx, p, log) })
		}
	}
}

// crowded reports whether calls are to share the heartbeats' pipe, because each
// new one makes the process close another.
func (c *connection) crowded(log *slog.Logger) bool {
	if c.losses == mostLosses && time.Since(c.lost) < crowdedFor {
		return true
	}
	if time.Since(c.lost) > youngPipe {
		c.losses = 0
	}
	for i := range c.calls {
		p := c.calls[i].Load()
		if p != nil && p.chain.Load() != nil && p.client.GetState() == connectivity.Idle && time.Since(p.made.time()) < youngPipe {
			c.losses, c.lost = c.losses+1, time.Now()
			break
		}
	}
	if c.losses < mostLosses {
		return false
	}
	log.Warn("the partner keeps closing connections, so the link uses one, and bulk may delay emergencies; "+
		"ask them to raise max_connections", "address", c.String(), "wanted", 1+len(c.calls))
	c.closeCalls()
	return true
}

func (c *connection) trusts(p *pipe) bool {
	chain := p.chain.Load()
	if chain == nil || slices.EqualFunc(*chain, c.chain, (*x509.Certificate).Equal) {
		return true // The heartbeat has checked it.
	}
	_, err := c.partner.Verify(*chain)
	return err == nil
}

// prove closes a pipe on which nothing comes back, as when a firewall has
// forgotten it. Any reply will do, also that there is no such service.
func (c *connection) prove(ctx context.Context, p *pipe, log *slog.Logger) {
	defer p.proving.Store(false)
	asked, arrived := time.Now(), c.drained()
	ctx, cancel := withPatience(ctx, minBeatTimeout, func() time.Time { return later(arrived, c.linkMoved()) })
	defer cancel()
	_, _ = healthpb.NewHealthClient(p.client).Check(ctx, &healthpb.HealthCheckRequest{})
	if !errors.Is(context.Cause(ctx), errSilent) || p.heard.time().After(asked) {
		return
	}
	log.Warn("one of the link's connections has gone silent, and is replaced", "address", c.String())
	// The idle ones go first, or the calls would wait as long again on the next that has met the same fate.
	for i := range c.calls {
		if other := c.calls[i].Load(); other.load.Load() == 0 {
			other.close()
		}
	}
	p.dead.Store(true)
	p.close()
}
