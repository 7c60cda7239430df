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

// beat is the outcome of one heartbeat.
type beat struct {
	on *connection
	// probe says that the connection was made for this heartbeat.
	probe   bool
	expires time.Time
	err     error
}

// keepUp sends heartbeats on the current connection. While there is none, or a
// heartbeat is overdue, it also probes the other addresses, each probe on a new
// connection and without waiting for the last: a black hole never says no.
func (l *Link) keepUp(ctx context.Context) {
	var beating sync.WaitGroup
	defer beating.Wait()
	defer l.use(nil, time.Time{}, context.Canceled)
	beats := make(chan beat)
	start := func(c *connection, probe bool) {
		beating.Go(func() {
			select {
			case beats <- l.heartbeat(ctx, c, probe):
			case <-ctx.Done():
				c.close()
			}
		})
	}
	probe := func(except *connection) {
		for _, address := range l.partner.Addresses {
			if except != nil && address == except.address {
				continue
			}
			if c, err := dial(address, l.partner.TLS, l.partner.DialOptions); err == nil {
				start(c, true)
			} else if except == nil {
				l.use(nil, time.Time{}, err)
			}
		}
	}

	var (
		current     *connection
		outstanding bool      // A heartbeat on current has not been answered.
		sent        time.Time // When that was sent.
		failed      = time.Now()
		interval    = l.partner.HeartbeatInterval
		timer       = time.NewTimer(0)
	)
	defer timer.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-l.doubt:
			if current != nil && !outstanding {
				timer.Reset(quickProbe - time.Since(sent))
			}
		case <-timer.C:
			switch {
			case current != nil && !outstanding:
				outstanding, sent = true, time.Now()
				start(current, false)
				timer.Reset(interval)
			case current != nil || time.Since(failed) < quickProbing:
				probe(current)
				timer.Reset(quickProbe)
			default:
				probe(nil)
				timer.Reset(slowProbe)
			}
		case b := <-beats:
			overdue := outstanding && time.Since(sent) >= interval
			switch {
			case b.err == nil && (b.on == current || b.probe && (current == nil || overdue && b.on.address != current.address)):
				current, outstanding = b.on, false
				l.use(current, b.expires, nil)
				timer.Reset(interval)
			case b.on == current:
				current, outstanding, failed = nil, false, time.Now()
				l.use(nil, time.Time{}, b.err)
				timer.Reset(0)
			default:
				if b.on.close(); current == nil && b.probe {
					l.use(nil, time.Time{}, b.err)
				}
			}
		}
	}
}

func (l *Link) heartbeat(ctx context.Context, c *connection, probe bool) beat {
	b := beat{on: c, probe: probe}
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
