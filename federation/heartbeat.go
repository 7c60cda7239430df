package federation

import (
	"context"
	"fmt"
	"sync"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/peer"
	"google.golang.org/protobuf/proto"
)

// keeper holds a link's connection to the partner's leader. It is in one of
// three states, and its timer starts the next step:
//
//	down      no connection             probe every address
//	idle      last heartbeat answered   send the next
//	waiting   a heartbeat is under way  it is overdue: probe the other addresses
//
// A probe is a heartbeat on a new connection. None waits for the one before,
// because a black hole never says no.
type keeper struct {
	link  *Link
	timer *time.Timer
	// Each heartbeat has a goroutine, which reports to beats or probes.
	beating       sync.WaitGroup
	beats, probes chan beat

	// current is nil while the link is down, as it has been since failed.
	current *connection
	failed  time.Time
	// waiting says that the heartbeat last sent on current is unanswered.
	waiting bool
	sent    time.Time
}

// beat is the outcome of one heartbeat.
type beat struct {
	on      *connection
	expires time.Time
	err     error
}

// keepUp finds the partner's leader, and again whenever it is lost, until ctx ends.
func (l *Link) keepUp(ctx context.Context) {
	k := &keeper{link: l, timer: time.NewTimer(0), beats: make(chan beat), probes: make(chan beat), failed: time.Now()}
	defer k.beating.Wait()
	defer l.down(context.Canceled)
	for {
		select {
		case <-ctx.Done():
			return
		case <-k.timer.C:
			k.step(ctx)
		case <-l.doubt:
			if k.idle() {
				k.timer.Reset(quickProbe - time.Since(k.sent))
			}
		case b := <-k.beats:
			k.takeBeat(b)
		case b := <-k.probes:
			k.takeProbe(b)
		}
	}
}

func (k *keeper) idle() bool { return k.current != nil && !k.waiting }

func (k *keeper) overdue() bool {
	return k.waiting && time.Since(k.sent) >= k.link.partner.HeartbeatInterval
}

func (k *keeper) step(ctx context.Context) {
	if k.idle() {
		k.waiting, k.sent = true, time.Now()
		k.send(ctx, k.current, k.beats)
		k.timer.Reset(k.link.partner.HeartbeatInterval)
		return
	}
	for _, address := range k.link.partner.Addresses {
		if k.current == nil || address != k.current.address {
			k.probe(ctx, address)
		}
	}
	if k.current == nil && time.Since(k.failed) >= quickProbing {
		k.timer.Reset(slowProbe)
	} else {
		k.timer.Reset(quickProbe)
	}
}

func (k *keeper) probe(ctx context.Context, address string) {
	if c, err := dial(address, k.link.partner.TLS, k.link.partner.DialOptions); err == nil {
		k.send(ctx, c, k.probes)
	} else if k.current == nil {
		k.link.down(err)
	}
}

func (k *keeper) send(ctx context.Context, c *connection, outcomes chan<- beat) {
	k.beating.Go(func() {
		select {
		case outcomes <- k.link.heartbeat(ctx, c):
		case <-ctx.Done():
			c.close()
		}
	})
}

func (k *keeper) takeBeat(b beat) {
	switch {
	case b.on != k.current: // A probe has found another leader meanwhile.
	case b.err == nil:
		k.adopt(b)
	default:
		k.current, k.waiting, k.failed = nil, false, time.Now()
		k.link.down(b.err)
		k.timer.Reset(0)
	}
}

func (k *keeper) takeProbe(b beat) {
	if b.err == nil && (k.current == nil || k.overdue() && b.on.address != k.current.address) {
		k.adopt(b)
		return
	}
	b.on.close()
	if k.current == nil {
		k.link.down(b.err)
	}
}

// adopt takes whoever has answered a heartbeat for the leader.
func (k *keeper) adopt(b beat) {
	k.current, k.waiting = b.on, false
	k.link.up(b.on, b.expires)
	k.timer.Reset(k.link.partner.HeartbeatInterval)
}

func (l *Link) heartbeat(ctx context.Context, c *connection) beat {
	b := beat{on: c}
	b.err = l.outbox.Heartbeat(ctx, l.partner.ID, func(ctx context.Context, request proto.Message) (proto.Message, error) {
		ctx, cancel := context.WithTimeout(ctx, max(beatIntervals*l.partner.HeartbeatInterval, minBeatTimeout))
		defer cancel()
		if c.chain != nil {
			if _, err := l.partner.Verify(c.chain); err != nil {
				return nil, fmt.Errorf("%s is no longer trusted: %w", c.address, err)
			}
		}
		var from peer.Peer
		response, err := c.invoke(ctx, request, grpc.Peer(&from))
		if err != nil {
			return nil, fmt.Errorf("%s: %w", c.address, err)
		}
		c.chain = from.AuthInfo.(credentials.TLSInfo).State.PeerCertificates
		b.expires, err = l.partner.Verify(c.chain)
		return response, err
	})
	return b
}
