package rig

import (
	"cmp"
	"context"
	"net"
	"slices"
	"sync"
	"time"

	"mcgw.example/mcgw/api/wake"
)

// Link is the network between two systems: a TCP proxy in front of each of
// their gateways, for the other system's use.
type Link struct {
	rig    *Rig
	ctx    context.Context
	cancel context.CancelFunc
	tasks  sync.WaitGroup

	mu    sync.Mutex
	delay time.Duration
	// rate is in bits a second, and 0 if there is no limit.
	rate  int
	queue time.Duration
	// free is when each direction will have sent all that it has taken.
	free [2]time.Time
	// first is the system towards which direction 0 runs.
	first *System
	// healed is nil while the link works, and is closed when a cut ends.
	healed chan struct{}
}

func newLink(r *Rig) *Link {
	ctx, cancel := context.WithCancel(context.Background())
	return &Link{rig: r, ctx: ctx, cancel: cancel}
}

// Cut makes the link a black hole. It swallows data, closes and new connections
// in both directions, and tells neither end.
func (l *Link) Cut() {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.healed == nil {
		l.healed = make(chan struct{})
	}
}

// Heal ends a cut. Connections that have lost something are closed.
func (l *Link) Heal() {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.healed != nil {
		close(l.healed)
		l.healed, l.rig.disturbed = nil, time.Now()
	}
}

// IsCut reports whether the link is cut. A nil link never is.
func (l *Link) IsCut() bool {
	if l == nil {
		return false
	}
	return l.cut() != nil
}

// Delay holds data back by d in each direction, without limiting its rate.
func (l *Link) Delay(d time.Duration) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.delay = d
}

// Throttle gives each direction one bottleneck, which all connections share, first
// come first served. Its queue holds as much as takes that long to send. Nothing
// is lost: a sender that finds it full is held back, in its own socket.
// A new connection now costs a round trip, as on a network.
func (l *Link) Throttle(bitsPerSecond int, queue time.Duration) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.rate, l.queue = bitsPerSecond, queue
}

// Queue returns how long a packet would now wait at the fuller of the two bottlenecks.
func (l *Link) Queue() time.Duration {
	l.mu.Lock()
	defer l.mu.Unlock()
	return max(0, time.Until(l.free[0]), time.Until(l.free[1]))
}

// A packet carries up to packetData bytes, behind those of its IP and TCP headers.
const packetData, packetHeaders = 1448, 52

func (l *Link) throttled() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.rate > 0
}

// enqueue takes some bytes for one direction. It says when they arrive, and when the queue has room for more.
func (l *Link) enqueue(direction, bytes int) (due, room time.Time) {
	l.mu.Lock()
	defer l.mu.Unlock()
	now := time.Now()
	if l.rate == 0 {
		return now.Add(l.delay), now
	}
	free := &l.free[direction]
	if free.Before(now) {
		*free = now
	}
	*free = free.Add(time.Duration(8*(bytes+packetHeaders)) * time.Second / time.Duration(l.rate))
	return free.Add(l.delay), free.Add(-l.queue)
}

// towards returns the direction that leads to an address.
func (l *Link) towards(target string) (direction int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, system := range l.rig.Systems {
		if slices.ContainsFunc(system.Gateways, func(g *Gateway) bool { return g.Config.Federation.Listen == target }) {
			if l.first = cmp.Or(l.first, system); l.first != system {
				return 1
			}
		}
	}
	return 0
}

func (l *Link) cut() (healed <-chan struct{}) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.healed
}

func (l *Link) close() {
	l.cancel()
	l.tasks.Wait()
}

// Proxy returns an address that leads to target through the link.
func (l *Link) Proxy(target string) (string, error) {
	listener, err := listen(0)
	if err != nil {
		return "", err
	}
	l.closeWith(l.ctx, listener.Close)
	direction := l.towards(target)
	l.tasks.Go(func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			l.tasks.Go(func() { l.connect(client, target, direction) })
		}
	})
	return listener.Addr().String(), nil
}

func (l *Link) closeWith(ctx context.Context, closer func() error) {
	l.tasks.Go(func() {
		<-ctx.Done()
		_ = closer() // Nothing is buffered on our side.
	})
}

func (l *Link) connect(client net.Conn, target string, direction int) {
	ctx, hangUp := context.WithCancel(l.ctx)
	defer hangUp()
	l.closeWith(ctx, client.Close)
	if l.swallows(ctx) {
		return
	}
	if l.throttled() {
		for _, way := range []int{direction, 1 - direction} {
			if due, _ := l.enqueue(way, 0); !wake.After(ctx, time.Until(due)) {
				return
			}
		}
	}
	server, err := new(net.Dialer).DialContext(ctx, "tcp", target)
	if err != nil {
		return
	}
	l.closeWith(ctx, server.Close)
	l.tasks.Go(func() {
		defer hangUp()
		l.carry(ctx, server, client, 1-direction)
	})
	l.carry(ctx, client, server, direction)
}

// swallows reports whether the link is cut, and if so not before it has healed.
func (l *Link) swallows(ctx context.Context) bool {
	healed := l.cut()
	if healed != nil {
		select {
		case <-healed:
		case <-ctx.Done():
		}
	}
	return healed != nil
}

// carry copies one direction until it ends or loses something.
func (l *Link) carry(ctx context.Context, from, to net.Conn, direction int) {
	type chunk struct {
		data []byte
		due  time.Time
	}
	inFlight := make(chan chunk, 1024)
	l.tasks.Go(func() {
		defer close(inFlight)
		for buffer := make([]byte, 64<<10); ; {
			n, err := from.Read(buffer)
			if err != nil {
				return
			}
			size := len(buffer)
			if l.throttled() {
				size = packetData
			}
			for data := range slices.Chunk(slices.Clone(buffer[:n]), size) {
				due, room := l.enqueue(direction, len(data))
				select {
				case inFlight <- chunk{data, due}:
				case <-ctx.Done():
				}
				if !wake.After(ctx, time.Until(room)) {
					return
				}
			}
		}
	})
	for next := range inFlight {
		if !wake.After(ctx, time.Until(next.due)) || l.swallows(ctx) {
			return
		}
		if _, err := to.Write(next.data); err != nil {
			return
		}
	}
	l.swallows(ctx) // A close does not cross a cut either.
}
