package sip

import (
	"context"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"time"

	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/gateway/internal/sip/dialog"
	"mcgw.example/mcgw/gateway/internal/sip/mc"
	"mcgw.example/mcgw/gateway/internal/sip/message"
	"mcgw.example/mcgw/store"
)

// term is what exists only while this process leads. The next starts from the journal.
type term struct {
	*Agent
	// ctx ends with the term, and says that a call is the MC server's.
	ctx     context.Context
	workers sync.WaitGroup
	// attaching holds the groups still while what they have is compared with what the gateway has.
	attaching sync.RWMutex

	// calls counts them by state.
	calls         [dialog.Ending + 1]atomic.Int32
	subscriptions atomic.Int32

	mu     sync.Mutex
	over   bool
	groups map[mcid.ID]*group
	// routes says which group has a dialog or a transaction.
	routes map[key]*group
	// askedAs is the group under which the server evaluates each session's criteria, and askedFor the reverse.
	askedAs  map[string]mcid.ID
	askedFor map[mcid.ID]string
	// queued counts what waits in all groups' queues.
	queued int
}

func (a *Agent) serve(leading context.Context) {
	t := &term{
		Agent: a, ctx: a.AsServer(leading), groups: map[mcid.ID]*group{}, routes: map[key]*group{},
		askedAs: map[string]mcid.ID{}, askedFor: map[mcid.ID]string{},
	}
	a.transport.Redial(context.Canceled) // So all that awaits a response is sent again.
	t.load()
	a.term.Store(t)
	t.postAll((*group).reconnected)
	t.watchServer()

	a.term.Store(nil)
	t.mu.Lock()
	t.over = true
	t.mu.Unlock()
	t.workers.Wait()
}

// post has a group do something in its turn. From now on, it also gets the messages with some keys.
func (t *term) post(id mcid.ID, do func(*group), keys ...key) {
	t.mu.Lock()
	defer t.mu.Unlock()
	g := t.groups[id]
	if g == nil {
		g = newGroup(t, id)
		t.groups[id] = g
	}
	for _, k := range keys {
		t.routes[k] = g
	}
	t.enqueue(g, do)
}

func (t *term) postAll(do func(*group)) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, g := range t.groups {
		t.enqueue(g, do)
	}
}

// route gives a message to the group that has its dialog or transaction, and reports whether one has.
func (t *term) route(m *message.Message) bool {
	from, to := keyOf(m.Method, m.CallID, m.From.Tag), keyOf(m.Method, m.CallID, m.To.Tag)
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, k := range []key{from, to} {
		if g := t.routes[k]; g != nil {
			t.enqueue(g, func(g *group) { g.receive(k, m) })
			return true
		}
	}
	return false
}

// setRoute has a group get the messages with a key, or nobody.
func (t *term) setRoute(k key, g *group) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.routes[k] = g; g == nil {
		delete(t.routes, k)
	}
}

// enqueue is for a caller that holds the mutex.
func (t *term) enqueue(g *group, do func(*group)) {
	if t.over {
		return
	}
	g.queue, t.queued = append(g.queue, do), t.queued+1
	if !g.running {
		g.running = true
		t.workers.Go(g.run)
	}
}

// take returns a group's next batch. If there is none, its goroutine must end.
func (t *term) take(g *group) (batch []func(*group)) {
	t.mu.Lock()
	defer t.mu.Unlock()
	n := min(len(g.queue), batchSize)
	batch, g.queue, t.queued = g.queue[:n], g.queue[n:], t.queued-n
	if n == 0 {
		if g.queue, g.running = nil, false; g.idle() {
			delete(t.groups, g.id)
		}
	}
	return batch
}

func (t *term) overloaded() bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.queued > maxQueued
}

// env returns the world for one step of a dialog. The Contact is the session identity
// (TS 24.379 4.5), by which a rejoin or a subscription names the session.
func (t *term) env(service mc.Service, session string, controlling bool) *dialog.Env {
	ours, _ := t.identities(service)
	up, _ := t.probe.state()
	c, uri := t.config(), "sip:"+session+"@"+t.home+";transport=tcp;gr"
	if c.TLS {
		uri = "sip:" + session + "@" + t.home + ";transport=tls;gr"
	}
	return &dialog.Env{
		Now: store.At(time.Now()), Home: t.home, TLS: c.TLS, Flow: t.transport.Outbound(), Down: !up, Interval: c.SessionExpires,
		Self: message.Headers{{Name: "P-Asserted-Identity", Value: "<" + ours + ">"}}, Contact: service.Contact(uri, controlling),
		NewID: newID, Jitter: rand.N[time.Duration],
	}
}
