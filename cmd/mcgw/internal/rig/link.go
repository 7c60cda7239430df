package rig

import (
	"context"
	"net"
	"slices"
	"sync"
	"time"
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
	healed, _ := l.state()
	return healed != nil
}

// Delay holds data back by d in each direction, without limiting its rate.
func (l *Link) Delay(d time.Duration) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.delay = d
}

func (l *Link) state() (healed <-chan struct{}, delay time.Duration) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.healed, l.delay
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
	l.tasks.Go(func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			l.tasks.Go(func() { l.connect(client, target) })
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

func (l *Link) connect(client net.Conn, target string) {
	ctx, hangUp := context.WithCancel(l.ctx)
	defer hangUp()
	l.closeWith(ctx, client.Close)
	if l.swallows(ctx) {
		return
	}
	server, err := new(net.Dialer).DialContext(ctx, "tcp", target)
	if err != nil {
		return
	}
	l.closeWith(ctx, server.Close)
	l.tasks.Go(func() {
		defer hangUp()
		l.carry(ctx, server, client)
	})
	l.carry(ctx, client, server)
}

// swallows reports whether the link is cut, and if so not before it has healed.
func (l *Link) swallows(ctx context.Context) bool {
	healed, _ := l.state()
	if healed != nil {
		select {
		case <-healed:
		case <-ctx.Done():
		}
	}
	return healed != nil
}

// carry copies one direction until it ends or loses something.
func (l *Link) carry(ctx context.Context, from, to net.Conn) {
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
			_, delay := l.state()
			select {
			case inFlight <- chunk{slices.Clone(buffer[:n]), time.Now().Add(delay)}:
			case <-ctx.Done():
				return
			}
		}
	})
	for next := range inFlight {
		if wait := time.Until(next.due); wait > 0 {
			select {
			case <-time.After(wait):
			case <-ctx.Done():
				return
			}
		}
		if l.swallows(ctx) {
			return
		}
		if _, err := to.Write(next.data); err != nil {
			return
		}
	}
	l.swallows(ctx) // A close does not cross a cut either.
}
