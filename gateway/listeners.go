package gateway

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"net"
	"net/http"
	"slices"
	"sync"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	healthpb "google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/keepalive"
	"google.golang.org/grpc/reflection"
	"google.golang.org/grpc/test/bufconn"

	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/federation"
	"mcgw.example/mcgw/gateway/config"
	"mcgw.example/mcgw/gateway/internal/access"
	"mcgw.example/mcgw/gateway/internal/admin"
	"mcgw.example/mcgw/gateway/internal/local"
)

const (
	// The windows let a large message travel without waiting for flow control.
	streamWindow = federation.MaxMessageBytes
	connWindow   = 4 * streamWindow
	// streamWorkers keep their grown stacks from call to call. More calls get goroutines as usual.
	streamWorkers = 16
	// concurrentCalls bounds the calls on one connection.
	concurrentCalls = 2048
	// A peer that has sent nothing for twice this, despite a ping, is gone.
	pingInterval  = 10 * time.Second
	headerTimeout = 10 * time.Second
	headerBytes   = 64 << 10
	// After partnerConnectionAge a partner is asked to connect anew, which loses no
	// call. Certificates are shown only then, so both ends learn of a renewal.
	partnerConnectionAge = time.Hour
)

// listeners are a gateway's sockets and the servers on them.
type listeners struct {
	addresses Addresses
	servers   []server
	sip       net.Listener
	// made holds every gRPC server, bound or not: each has workers to stop.
	made []*grpc.Server
	// inner is the connection through which REST calls become gRPC calls.
	inner *grpc.ClientConn
	// network is shared by the partners' listener and the links.
	network federation.Network
}

// server is a gRPC or an HTTP server on one listener.
type server struct {
	listener net.Listener
	grpc     *grpc.Server
	http     *http.Server
	// patient says that callers may be behind a slow link.
	patient bool
}

// patientListener hides from gRPC that its connections are TCP. It would set
// TCP_USER_TIMEOUT, which ends one whose reply waits in the buffer of a proxy
// before a slow link, however well it progresses. Pings still find a dead one.
type patientListener struct{ net.Listener }

func (l patientListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	return struct{ net.Conn }{conn}, nil
}

func (g *Gateway) listen(cfg config.Config) error {
	l, adminService := &g.listeners, admin.New(g.engine, process{g})

	partners := g.grpcServer(access.Partner, federation.MaxMessageBytes, partnerConnectionAge)
	federation.Register(partners, g.engine, func(ctx context.Context) mcid.System {
		return mcid.System(access.CallerOf(ctx).Name)
	})
	own := g.grpcServer(access.Server, cfg.Limits.MessageBytes, 0, grpc.ForceServerCodecV2(local.Codec()))
	localv1.RegisterLocalServiceServer(own, g.local)

	// JSON can be terser than protobuf, and the body has been measured already.
	inner := grpc.NewServer(slices.Concat(g.guard.ForwardedInterceptors(), g.tracing.ServerOptions(),
		[]grpc.ServerOption{grpc.MaxRecvMsgSize(math.MaxInt32)})...)
	localv1.RegisterLocalServiceServer(inner, g.local)
	adminv1.RegisterAdminServiceServer(inner, adminService)
	if err := l.connect(inner); err != nil {
		return err
	}
	adminRoutes, adminErr := g.adminRoutes(adminService)
	localRoutes, localErr := g.routes(access.Server, "/local/", localv1.RegisterLocalServiceHandler)
	if err := cmp.Or(adminErr, localErr); err != nil {
		return err
	}
	var adminTLS *tls.Config
	if cfg.Admin.TLS {
		adminTLS = g.guard.ServerTLS(access.Admin)
	}
	localREST := g.httpServer(localRoutes, g.guard.ServerTLS(access.Server))
	return errors.Join(
		l.bind("federation.listen", cfg.Federation.Listen, &l.addresses.Federation, server{grpc: partners, patient: true}),
		l.bind("local.listen", cfg.Local.Listen, &l.addresses.Local, server{grpc: own}),
		l.bind("local.rest_listen", cfg.Local.RESTListen, &l.addresses.LocalREST, localREST),
		l.bind("admin.listen", cfg.Admin.Listen, &l.addresses.Admin, g.httpServer(adminRoutes, adminTLS)),
		g.listenSIP(cfg.SIP),
	)
}

// grpcServer keeps connections for any time if maxAge is 0.
func (g *Gateway) grpcServer(admits access.Kind, maxMessage int, maxAge time.Duration, more ...grpc.ServerOption) *grpc.Server {
	creds := g.guard.Credentials(admits)
	if admits == access.Partner {
		creds = g.listeners.network.Credentials(creds)
	}
	s := grpc.NewServer(slices.Concat(g.guard.Interceptors(), g.tracing.ServerOptions(), more, []grpc.ServerOption{
		grpc.Creds(creds),
		grpc.ConnectionTimeout(headerTimeout),
		grpc.MaxRecvMsgSize(maxMessage),
		grpc.NumStreamWorkers(streamWorkers),
		grpc.MaxHeaderListSize(headerBytes),
		grpc.MaxConcurrentStreams(concurrentCalls),
		grpc.StaticStreamWindowSize(streamWindow),
		grpc.StaticConnWindowSize(connWindow),
		grpc.KeepaliveParams(keepalive.ServerParameters{
			Time: pingInterval, Timeout: pingInterval, MaxConnectionAge: maxAge,
		}),
		// By default a client that pings more than every five minutes is thrown out.
		grpc.KeepaliveEnforcementPolicy(keepalive.EnforcementPolicy{MinTime: time.Second, PermitWithoutStream: true}),
	})...)
	healthpb.RegisterHealthServer(s, g.health)
	reflection.Register(s)
	g.listeners.made = append(g.listeners.made, s)
	return s
}

func (g *Gateway) httpServer(routes http.Handler, tlsConfig *tls.Config) server {
	return server{http: &http.Server{
		Handler: dropDeadReaders(routes), ConnContext: withSocket, TLSConfig: tlsConfig,
		ReadHeaderTimeout: headerTimeout, IdleTimeout: 2 * time.Minute, MaxHeaderBytes: headerBytes,
		HTTP2:    &http.HTTP2Config{SendPingTimeout: pingInterval, PingTimeout: pingInterval},
		ErrorLog: slog.NewLogLogger(g.logs.main.Handler(), slog.LevelDebug),
	}}
}

// connect serves inner on a pipe within the process.
func (l *listeners) connect(inner *grpc.Server) (err error) {
	pipe := bufconn.Listen(256 << 10)
	l.servers = append(l.servers, server{listener: pipe, grpc: inner})
	l.inner, err = grpc.NewClient("passthrough:///inner",
		grpc.WithContextDialer(func(ctx context.Context, _ string) (net.Conn, error) { return pipe.DialContext(ctx) }),
		grpc.WithTransportCredentials(insecure.NewCredentials()),
		grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(math.MaxInt32)))
	return err
}

// bind listens on an address, if there is one, and reports which it got.
func (l *listeners) bind(key, address string, bound *string, s server) (err error) {
	if address == "" {
		return nil
	}
	if s.listener, err = net.Listen("tcp", address); err != nil {
		return fmt.Errorf("%s: %w", key, err)
	}
	if s.patient {
		s.listener = patientListener{s.listener}
	}
	l.servers, *bound = append(l.servers, s), s.listener.Addr().String()
	return nil
}

func (s server) serve() (err error) {
	switch {
	case s.grpc != nil:
		err = s.grpc.Serve(s.listener)
	case s.http.TLSConfig != nil:
		err = s.http.ServeTLS(s.listener, "", "")
	default:
		err = s.http.Serve(s.listener)
	}
	if errors.Is(err, http.ErrServerClosed) || errors.Is(err, grpc.ErrServerStopped) {
		return nil
	}
	return err
}

// drain stops taking calls, and lets those under way finish until ctx ends.
func (l *listeners) drain(ctx context.Context) {
	var draining sync.WaitGroup
	defer draining.Wait()
	for _, s := range l.servers {
		draining.Go(func() {
			if s.http != nil {
				if s.http.Shutdown(ctx) != nil {
					_ = s.http.Close() // Shutdown has closed the listener, the only source of an error.
				}
				return
			}
			// GracefulStop alone would wait for ever on a peer that does not answer.
			defer context.AfterFunc(ctx, s.grpc.Stop)()
			s.grpc.GracefulStop()
		})
	}
}

// close is harmless after drain, and so ignores that things are closed already.
func (l *listeners) close() {
	for _, s := range l.servers {
		_ = s.listener.Close()
	}
	if l.sip != nil {
		_ = l.sip.Close()
	}
	for _, s := range l.made {
		s.Stop()
	}
	if l.inner != nil {
		_ = l.inner.Close()
	}
}
