package federation

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"log/slog"
	"net"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"go.uber.org/goleak"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/peer"
	"google.golang.org/protobuf/proto"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	pb "mcgw.example/mcgw/api/mcgw/federation/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/certs"
	"mcgw.example/mcgw/store"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var quiet = slog.New(slog.DiscardHandler)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// eventually gives up before callTimeout, so no test passes by a call's timing out.
func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(callTimeout * 2 / 3); !holds(); <-time.After(2 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("still waiting until %s", what)
		}
	}
}

// origin is the sending gateway: a real store to wake its links, and an outbox
// in which a session owes a partner one message or none.
type origin struct {
	t        *testing.T
	store    *store.Store
	identity *certs.Identity
	trust    *certs.Trust
	revoked  atomic.Bool
	beats    atomic.Int64
	// padding is by how many bytes a heartbeat is longer than it need be.
	padding atomic.Int64

	mu sync.Mutex
	// owed says whether each debt is urgent.
	owed map[debt]bool
}

type debt struct {
	session mcid.Session
	to      mcid.System
}

type noProfiles struct{}

func (noProfiles) PutProfile(*adhocv1.Profile) {}
func (noProfiles) Delete(mcid.ID)              {}
func (noProfiles) Reset()                      {}

func newOrigin(t *testing.T) *origin {
	o := &origin{t: t, owed: map[debt]bool{}}
	dir := t.TempDir()
	file := func(name string) string { return filepath.Join(dir, name) }
	authority, err := certs.NewAuthority("example")
	must(t, err)
	must(t, authority.Save(file("ca.crt"), file("ca.key")))
	must(t, authority.Issue(certs.Request{Names: []string{"gateway.example"}}, file("crt"), file("key")))
	o.identity, err = certs.LoadIdentity(file("crt"), file("key"))
	must(t, err)
	o.trust, err = certs.LoadTrust("gateway.example", file("ca.crt"), "")
	must(t, err)

	journal, _ := store.OpenMemory()
	o.store = store.New(journal, noProfiles{}, quiet)
	o.run(func(ctx context.Context) { _ = o.store.Run(ctx, func(context.Context) {}) })
	eventually(t, "the store leads", func() bool { return o.store.State() == "leader" })
	return o
}

// run runs a task until the test ends.
func (o *origin) run(task func(context.Context)) {
	var running sync.WaitGroup
	running.Go(func() { task(o.t.Context()) })
	o.t.Cleanup(running.Wait)
}

func (o *origin) verify(chain []*x509.Certificate) (time.Time, error) {
	if o.revoked.Load() {
		return time.Time{}, errors.New("revoked")
	}
	return o.trust.Verify(chain, x509.ExtKeyUsageServerAuth, time.Now())
}

func (o *origin) partner(id mcid.System, processes ...*process) Partner {
	p := Partner{
		ID: id, HeartbeatInterval: 20 * time.Millisecond, Verify: o.verify,
		TLS: certs.ClientConfig(func() *certs.Identity { return o.identity }, func() *certs.Trust { return o.trust }),
	}
	for _, process := range processes {
		p.Addresses = append(p.Addresses, process.address())
	}
	return p
}

func (o *origin) link(partner Partner) *Link {
	l, watcher := NewLink(partner, o, quiet), o.store.Watch()
	o.run(func(ctx context.Context) { l.Run(ctx, watcher) })
	return l
}

func (o *origin) owe(to mcid.System, urgent bool, sessions ...mcid.Session) {
	o.mu.Lock()
	for _, session := range sessions {
		o.owed[debt{session, to}] = urgent
	}
	o.mu.Unlock()
	must(o.t, o.store.Do(o.t.Context(), store.Normal, func(t *store.Txn) error {
		for _, session := range sessions {
			t.PutSession(store.Session{ID: session, Primary: "a", Order: t.NewStamp()})
		}
		return nil
	}))
}

func (o *origin) awaitDelivery(to mcid.System, sessions ...mcid.Session) {
	o.t.Helper()
	for _, session := range sessions {
		eventually(o.t, string(session)+" is delivered", func() bool {
			owes, _ := o.Owes(session, to)
			return !owes
		})
	}
}

func (o *origin) Owes(session mcid.Session, to mcid.System) (owes, urgent bool) {
	o.mu.Lock()
	defer o.mu.Unlock()
	urgent, owes = o.owed[debt{session, to}]
	return owes, urgent
}

func (o *origin) Deliver(ctx context.Context, session mcid.Session, to mcid.System, call Call) error {
	if _, err := call(ctx, &pb.RelayAnswersRequest{SessionId: string(session)}); err != nil {
		return err
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	delete(o.owed, debt{session, to})
	return nil
}

func (o *origin) Heartbeat(ctx context.Context, _ mcid.System, call Call) error {
	o.beats.Add(1)
	_, err := call(ctx, &pb.HeartbeatRequest{Digests: []*pb.Digest{{SessionId: strings.Repeat("s", int(o.padding.Load()))}}})
	return err
}

// process is one of a partner's gateway processes.
type process struct {
	*lossyListener
	standby atomic.Bool
	// take, if set, answers each message that is not a heartbeat.
	take  func(context.Context, mcid.Session) error
	taken atomic.Int64
}

func (o *origin) process(take func(context.Context, mcid.Session) error, options ...grpc.ServerOption) *process {
	return o.processOn(o.listen(), take, options...)
}

func (o *origin) listen() net.Listener {
	listener, err := new(net.ListenConfig).Listen(o.t.Context(), "tcp", "127.0.0.1:0")
	must(o.t, err)
	return listener
}

func (o *origin) processOn(listener net.Listener, take func(context.Context, mcid.Session) error, options ...grpc.ServerOption) *process {
	p := &process{lossyListener: &lossyListener{Listener: listener}, take: take}
	server := grpc.NewServer(append([]grpc.ServerOption{grpc.Creds(credentials.NewTLS(o.serverTLS()))}, options...)...)
	Register(server, p, func(context.Context) mcid.System { return "a" })
	o.run(func(ctx context.Context) {
		defer context.AfterFunc(ctx, server.Stop)()
		_ = server.Serve(p.lossyListener)
	})
	return p
}

func (o *origin) serverTLS() *tls.Config {
	return certs.ServerConfig(func() *certs.Identity { return o.identity }, func(chain []*x509.Certificate) error {
		_, err := o.trust.Verify(chain, x509.ExtKeyUsageClientAuth, time.Now())
		return err
	})
}

func (p *process) address() string { return p.Addr().String() }

func (p *process) Receive(ctx context.Context, _ mcid.System, request proto.Message) (proto.Message, error) {
	if p.standby.Load() {
		return nil, refusal.New(refusal.Unavailable, "a standby")
	}
	if _, ok := request.(*pb.HeartbeatRequest); ok {
		p.beating.Store(callerAddress(ctx))
	}
	if message, ok := request.(*pb.RelayAnswersRequest); ok {
		if p.taken.Add(1); p.take != nil {
			if err := p.take(ctx, mcid.Session(message.GetSessionId())); err != nil {
				return nil, err
			}
		}
	}
	if message, ok := request.(*pb.GetUserListRequest); ok {
		// The list has as many bytes as the version says.
		return &pb.GetUserListResponse{Users: []string{strings.Repeat("u", int(message.GetCriteriaVersion()))}}, nil
	}
	return methods()[proto.MessageName(request)].response.New().Interface(), nil
}

func callerAddress(ctx context.Context) string {
	from, _ := peer.FromContext(ctx)
	return from.Addr.String()
}

// lossyListener can be a black hole. A connection that has lost anything stays
// silent for good, as behind a firewall that has forgotten it.
type lossyListener struct {
	net.Listener
	hole atomic.Bool
	open atomic.Int64
	// slow limits each connection to slowRate in each direction.
	slow atomic.Bool
	// accepted counts connections. Those up to number forgotten are black holes,
	// except for the one from the address of the last heartbeat.
	accepted, forgotten atomic.Int64
	beating             atomic.Value
}

// slowRate is in bytes a second.
const slowRate = 16 << 10

func (l *lossyListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	l.open.Add(1)
	return &lossyConn{Conn: conn, listener: l, number: l.accepted.Add(1), closed: sync.OnceFunc(func() { l.open.Add(-1) })}, nil
}

type lossyConn struct {
	net.Conn
	listener *lossyListener
	number   int64
	dead     atomic.Bool
	closed   func()
}

func (c *lossyConn) loses() bool {
	if l := c.listener; l.hole.Load() || c.number <= l.forgotten.Load() && l.beating.Load() != c.RemoteAddr().String() {
		c.dead.Store(true)
	}
	return c.dead.Load()
}

func (c *lossyConn) Read(b []byte) (int, error) {
	for {
		if n, err := c.Conn.Read(c.pace(b)); err != nil || !c.loses() {
			return n, err
		}
	}
}

func (c *lossyConn) Write(b []byte) (int, error) {
	if c.loses() {
		return len(b), nil
	}
	for sent := 0; sent < len(b); {
		n, err := c.Conn.Write(c.pace(b[sent:]))
		if sent += n; err != nil {
			return sent, err
		}
	}
	return len(b), nil
}

// pace returns as much of b as may go next, when it may.
func (c *lossyConn) pace(b []byte) []byte {
	if c.listener.slow.Load() {
		b = b[:min(len(b), 512)]
		<-time.After(time.Duration(len(b)) * time.Second / slowRate)
	}
	return b
}

func (c *lossyConn) Close() error {
	c.closed()
	return c.Conn.Close()
}
