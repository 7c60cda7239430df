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

	"mcgw.example/mcgw/api/wake"
)

// keeper holds a link's connection to the partner's leader. It is in one of
// three states, and its timer starts the next step:
//
//	down      no connection             probe every endpoint
//	idle      last heartbeat answered   send the next
//	waiting   a heartbeat is under way  it is overdue: probe the other endpoints
//
// A probe is a heartbeat on a new connection. It does not wait for one that has
// met silence, because a black hole never says no. But handshakes can fill a slow
// link, so probes slow down as they pile up, and wait for one that is progressing.
type keeper struct {
	link  *Link
	timer *time.Timer
	// Each heartbeat has a goroutine, which reports to beats or probes. So has each proof of a pipe.
	beating       sync.WaitGroup
	beats, probes chan beat

	// current is nil while the link is down, as it has been since failed.
	current *connection
	failed  time.Time
	// waiting says that the heartbeat last sent on current is unanswered.
	waiting bool
	sent    time.Time
	// succeeded says that a new leader has spoken for the partner since the last answer.
	succeeded bool
	// took is how long the last answered heartbeat took.
	took time.Duration
	// probing holds the probes under way, and when each began.
	probing map[*connection]time.Time
}

// beat is the outcome of one heartbeat.
type beat struct {
	on      *connection
	took    time.Duration
	expires time.Time
	err     error
}

// keepUp finds the partner's leader, and again whenever it is lost, until ctx ends.
// A signal on found says that there are new endpoints.
func (l *Link) keepUp(ctx context.Context, found <-chan struct{}) {
	k := &keeper{
		link: l, timer: time.NewTimer(0), beats: make(chan beat), probes: make(chan beat),
		failed: time.Now(), probing: map[*connection]time.Time{},
	}
	defer k.beating.Wait()
	defer l.down(context.Canceled)
	for {
		select {
		case <-ctx.Done():
			return
		case <-k.timer.C:
			k.step(ctx)
		case <-found:
			if k.current == nil {
				k.timer.Reset(0)
			}
		case <-l.doubt:
			if k.idle() {
				k.timer.Reset(quickProbe - time.Since(k.sent))
			}
		case <-l.succession:
			k.succeeded = true
			if k.idle() {
				k.beat(ctx) // It is overdue at once, so the step probes the other endpoints.
			}
			k.step(ctx)
		case b := <-k.beats:
			k.takeBeat(ctx, b)
		case b := <-k.probes:
			k.takeProbe(ctx, b)
		}
	}
}

func (k *keeper) idle() bool { return k.current != nil && !k.waiting }

// overdue allows for a slow link, on which two endpoints of one process would otherwise take turns.
func (k *keeper) overdue() bool {
	return k.waiting && (k.succeeded || time.Since(later(k.sent, k.current.moved())) >= max(k.link.partner.HeartbeatInterval, 2*k.took))
}

// beat sends the next heartbeat on the current connection.
func (k *keeper) beat(ctx context.Context) {
	k.waiting, k.sent = true, time.Now()
	k.send(ctx, k.current, k.beats)
	k.timer.Reset(k.link.partner.HeartbeatInterval)
}

func (k *keeper) step(ctx context.Context) {
	if k.idle() {
		k.beat(ctx)
		return
	}
	if k.current == nil || k.overdue() {
		k.seek(ctx)
	}
	if k.current == nil && time.Since(k.failed) >= quickProbing {
		k.timer.Reset(slowProbe)
	} else {
		k.timer.Reset(quickProbe)
	}
}

func (k *keeper) seek(ctx context.Context) {
	for _, r := range k.link.routes {
		wake.Up(r.hurry)
		for _, e := range r.endpoints() {
			if (k.current == nil || e != k.current.endpoint) && k.mayProbe(e) {
				k.probe(ctx, e)
			}
		}
	}
}

func (k *keeper) mayProbe(e endpoint) bool {
	var pause time.Duration
	var last time.Time
	for c, began := range k.probing {
		if c.endpoint != e {
			continue
		}
		if heard := c.beats.heard.time(); heard.After(began) && time.Since(heard) < heard.Sub(began) {
			return false // It has been silent for less time than it has been progressing.
		}
		pause, last = pause+probeSpacing, later(last, began)
	}
	return time.Since(last) >= pause
}

func (k *keeper) probe(ctx context.Context, e endpoint) {
	if c, err := dial(e, k.link.partner); err == nil {
		k.probing[c] = time.Now()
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

func (k *keeper) takeBeat(ctx context.Context, b beat) {
	switch {
	case b.on != k.current: // A probe has found another leader meanwhile.
	case b.err == nil:
		k.adopt(ctx, b)
	default:
		k.current, k.waiting, k.failed = nil, false, time.Now()
		k.link.down(b.err)
		k.timer.Reset(0)
	}
}

func (k *keeper) takeProbe(ctx context.Context, b beat) {
	if _, wanted := k.probing[b.on]; !wanted {
		return
	}
	delete(k.probing, b.on)
	if b.err == nil && (k.current == nil || k.overdue() && b.on.endpoint != k.current.endpoint) {
		k.adopt(ctx, b)
		return
	}
	b.on.close()
	if k.current == nil {
		k.link.down(b.err)
	}
}

// adopt takes whoever has answered a heartbeat for the leader.
func (k *keeper) adopt(ctx context.Context, b beat) {
	for c := range k.probing {
		c.close()
	}
	clear(k.probing)
	k.current, k.waiting, k.succeeded, k.took = b.on, false, false, b.took
	b.on.tend(ctx, &k.beating, k.link.log)
	k.link.up(b.on, b.expires)
	k.timer.Reset(k.link.partner.HeartbeatInterval)
}

func (l *Link) heartbeat(ctx context.Context, c *connection) beat {
	b := beat{on: c}
	b.err = l.outbox.Heartbeat(ctx, l.partner.ID, func(ctx context.Context, request proto.Message) (proto.Message, error) {
		ctx, done := withPatience(ctx, max(beatIntervals*l.partner.HeartbeatInterval, minBeatTimeout), c.linkMoved)
		defer done()
		if c.chain != nil {
			if _, err := l.partner.Verify(c.chain); err != nil {
				return nil, fmt.Errorf("%s is no longer trusted: %w", c.endpoint, err)
			}
		}
		var from peer.Peer
		sent := time.Now()
		response, err := c.beats.invoke(ctx, request, grpc.Peer(&from))
		if err != nil {
			return nil, fmt.Errorf("%s: %w", c.endpoint, err)
		}
		b.took, c.chain = time.Since(sent), from.AuthInfo.(credentials.TLSInfo).State.PeerCertificates
		b.expires, err = l.partner.Verify(c.chain)
		return response, err
	})
	return b
}
