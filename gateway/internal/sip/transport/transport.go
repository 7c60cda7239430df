// Package transport carries SIP messages over TCP or TLS. Requests go to one next
// hop, whatever a Contact, a Route or a Via names, and nothing else is ever dialled.
package transport

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net"
	"sync"
	"time"

	"mcgw.example/mcgw/api/wake"
	"mcgw.example/mcgw/gateway/internal/sip/message"
)

const (
	// maxConnections bounds those that the server has open to the gateway.
	maxConnections = 256
	// setUpTimeout is for a dial and a handshake, and messageTimeout for reading or writing one message.
	setUpTimeout   = 5 * time.Second
	messageTimeout = 32 * time.Second
)

// Ends are what a transport needs from its user.
type Ends struct {
	// Dial connects to the next hop, and Admit secures a connection that was accepted.
	Dial  func(context.Context) (net.Conn, error)
	Admit func(context.Context, net.Conn) (net.Conn, error)
	// Receive is given each connection's messages in order, with the fault of a bad one.
	Receive func(m *message.Message, fault *message.Verdict)
	// Failed is told why a connection could not be made or has ended.
	Failed func(err error, dialled bool)
}

// Transport is a listener, the connections that it has accepted, and one to the next hop.
type Transport struct {
	listener net.Listener
	ends     Ends
	ctx      context.Context
	stop     context.CancelFunc
	workers  sync.WaitGroup

	mu       sync.Mutex
	flows    map[message.Flow]*flow
	outbound *flow
}

// New returns a transport that takes over a listener.
func New(listener net.Listener, ends Ends) *Transport {
	t := &Transport{listener: listener, ends: ends, flows: map[message.Flow]*flow{}}
	t.ctx, t.stop = context.WithCancel(context.Background())
	return t
}

// Run accepts connections until ctx ends, and then closes them all.
func (t *Transport) Run(ctx context.Context) {
	defer t.workers.Wait()
	defer context.AfterFunc(ctx, func() { _ = t.listener.Close() })()
	for ctx.Err() == nil {
		raw, err := t.listener.Accept()
		if err != nil {
			wake.After(ctx, 100*time.Millisecond) // Descriptors may have run out.
			continue
		}
		t.accept(ctx, raw)
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	t.stop()
}

// accept gives a connection a place only after its handshake, so that strangers cannot take them all.
func (t *Transport) accept(ctx context.Context, raw net.Conn) {
	t.workers.Go(func() {
		handshake, cancel := context.WithTimeout(ctx, setUpTimeout)
		defer cancel()
		conn, err := t.ends.Admit(handshake, raw)
		if err != nil {
			_ = raw.Close()
			t.ends.Failed(err, false)
			return
		}
		t.mu.Lock()
		defer t.mu.Unlock()
		if len(t.flows) > maxConnections || t.ctx.Err() != nil {
			_ = conn.Close()
			t.ends.Failed(fmt.Errorf("the limit of %d open SIP connections is reached", maxConnections), false)
			return
		}
		t.open(false, func(context.Context) (net.Conn, error) { return conn, nil })
	})
}

// open starts a flow, which takes messages at once. The caller holds the mutex.
func (t *Transport) open(dialled bool, connect func(context.Context) (net.Conn, error)) *flow {
	ctx, end := context.WithCancelCause(t.ctx)
	f := &flow{id: message.Flow(rand.Uint64()), end: end, queued: make(chan struct{}, 1)}
	if t.ctx.Err() != nil {
		return f
	}
	t.flows[f.id] = f
	t.workers.Go(func() {
		err := f.run(ctx, connect, t.ends.Receive)
		t.mu.Lock()
		if delete(t.flows, f.id); t.outbound == f {
			t.outbound = nil
		}
		t.mu.Unlock()
		if t.ctx.Err() == nil {
			t.ends.Failed(err, dialled)
		}
	})
	return f
}

// Outbound returns the flow to the next hop, and starts to connect if there is none.
func (t *Transport) Outbound() message.Flow { return t.flow(0).id }

// flow returns the flow with an ID, or the one to the next hop if that has ended.
func (t *Transport) flow(id message.Flow) *flow {
	t.mu.Lock()
	defer t.mu.Unlock()
	if f := t.flows[id]; f != nil {
		return f
	}
	if t.outbound == nil {
		t.outbound = t.open(true, t.ends.Dial)
	}
	return t.outbound
}

// Send queues a message on its flow. It does not wait, and the message is lost with its flow.
func (t *Transport) Send(m *message.Message) { t.flow(m.Flow).send(m.Bytes()) }

// Redial gives up the flow to the next hop.
func (t *Transport) Redial(why error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.outbound != nil {
		t.outbound.end(why)
		t.outbound = nil
	}
}
