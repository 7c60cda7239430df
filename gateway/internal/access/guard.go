package access

import (
	"context"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"
	"google.golang.org/protobuf/proto"

	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/api/wake"
	"mcgw.example/mcgw/gateway/internal/telemetry"
)

// sweepInterval is how often open connections are checked for expiry.
const sweepInterval = time.Second

// Gateway is what the guard must know of the gateway behind it.
type Gateway struct {
	// Leading returns the context of the present term, or nil on a standby.
	Leading func() context.Context
	// Urgent reports whether a partner's request is about an urgent session.
	Urgent  func(proto.Message) bool
	Metrics *telemetry.Metrics
	Log     *slog.Logger
	Audit   *slog.Logger
}

// Guard stands before every listener.
type Guard struct {
	gateway Gateway
	keys    atomic.Pointer[Keys]
	limits  limits
	// complaints holds a *rate.Limiter for each message of [Guard.complain].
	complaints sync.Map
	// stopping ends handshakes, and the streams that do not end with a term.
	stopping context.Context
	stop     context.CancelFunc
	handlers sync.WaitGroup

	// activity counts connections and calls, and so orders them.
	activity atomic.Uint64

	mu       sync.Mutex
	visitors map[*visitor]struct{}
	// connections holds those visitors that are partners.
	connections map[mcid.System][]*visitor
}

// NewGuard returns a guard that goes by the given keys.
func NewGuard(keys *Keys, gateway Gateway) *Guard {
	g := &Guard{gateway: gateway, visitors: map[*visitor]struct{}{}, connections: map[mcid.System][]*visitor{}}
	g.stopping, g.stop = context.WithCancel(context.Background())
	g.keys.Store(keys)
	return g
}

// Keys returns the keys in force.
func (g *Guard) Keys() *Keys { return g.keys.Load() }

// SetKeys puts new keys in force, and cuts off whoever they no longer admit.
func (g *Guard) SetKeys(keys *Keys) {
	g.keys.Store(keys)
	g.sweep()
	for i := range keys.config.Partners {
		g.limitConnections(keys.config.Partners[i].ID)
	}
}

// Run cuts off callers as their certificates and tokens expire. When ctx ends, so do all streams.
func (g *Guard) Run(ctx context.Context) {
	defer g.stop()
	for wake.After(ctx, sweepInterval) {
		g.sweep()
	}
}

// Wait waits for the handlers of streams. Call it once the servers have stopped.
func (g *Guard) Wait() { g.handlers.Wait() }

// visitor is a gRPC connection or an HTTP request, for as long as it lasts.
type visitor struct {
	credential
	from string
	cut  func()
	// partner is set for a partner's connection, and active says when that was last used.
	partner mcid.System
	active  atomic.Uint64

	mu     sync.Mutex
	keys   *Keys
	caller Caller
	until  time.Time
}

// identify says who a visitor is under the keys in force. It verifies again
// only when they have changed, or the last verdict has run out. A visitor stays
// who it first was, since its streams were let in as that caller; with an error
// comes that caller, if any.
func (g *Guard) identify(v *visitor) (Caller, error) {
	v.mu.Lock()
	defer v.mu.Unlock()
	keys, now := g.Keys(), time.Now()
	if keys == v.keys && now.Before(v.until) {
		return v.caller, nil
	}
	caller, until, err := keys.identify(v.credential, now)
	if err == nil && v.keys != nil && caller != v.caller {
		err = refusal.New(refusal.Unauthenticated, "the caller's name or role has changed; connect again")
	}
	if err == nil {
		v.keys, v.caller, v.until = keys, caller, until
	}
	return v.caller, err
}

// admit keeps track of a visitor until the function that it returns is called.
func (g *Guard) admit(v *visitor) (leave func()) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.visitors[v] = struct{}{}; v.partner != "" {
		g.setConnections(v.partner, append(g.connections[v.partner], v))
	}
	return func() { g.dismiss(v) }
}

// dismiss forgets a visitor, and reports whether it was still there.
func (g *Guard) dismiss(v *visitor) bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	_, there := g.visitors[v]
	g.forget(v)
	return there
}

// forget is dismiss for a caller that holds the mutex.
func (g *Guard) forget(v *visitor) {
	if delete(g.visitors, v); v.partner != "" {
		g.setConnections(v.partner, slices.DeleteFunc(g.connections[v.partner], func(other *visitor) bool { return other == v }))
	}
}

func (g *Guard) present() []*visitor {
	g.mu.Lock()
	defer g.mu.Unlock()
	return slices.Collect(maps.Keys(g.visitors))
}

// CutAll cuts off every caller, also one that has shaken hands and said nothing
// since, whom a gRPC server does not know yet and would wait for.
func (g *Guard) CutAll() {
	for _, v := range g.present() {
		v.cut()
	}
}

func (g *Guard) sweep() {
	for _, v := range g.present() {
		if caller, err := g.identify(v); err != nil && g.dismiss(v) {
			g.gateway.Audit.Warn("cut off",
				"caller", caller.Name, "role", caller.Kind.String(), "from", v.from, "error", err)
			v.cut()
		}
	}
}

// complain audits a refusal, unless there have been too many of its kind: so
// strangers cannot fill the disk, nor hide what known callers were denied.
func (g *Guard) complain(message string, args ...any) {
	limiter, _ := g.complaints.LoadOrStore(message, rate.NewLimiter(1, 20))
	if limiter.(*rate.Limiter).Allow() {
		g.gateway.Audit.Warn(message, args...)
	}
}
