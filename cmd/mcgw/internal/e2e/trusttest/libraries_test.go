package trusttest

import (
	"context"
	"crypto/tls"
	"io"
	"log/slog"
	"net"
	"net/http"
	"sync"
	"testing"
	"time"

	"go.uber.org/goleak"
	"golang.org/x/net/http2"
	"google.golang.org/grpc"
	healthpb "google.golang.org/grpc/health/grpc_health_v1"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/gateway"
)

func TestRESTIsStrictWhereItsLibraryIsLenient(t *testing.T) {
	t.Parallel()
	a := start(t, spec("a"))[0]
	const misspelt = `{"service": "SERVICE_MCPTT", "criteria": {"systems": ["a"], "attribs": []}}`
	for _, test := range []struct {
		method, path, body string
		headers            []string
		code               int
		text               string
	}{
		{"POST", "/v1/criteria:preview", misspelt, nil, 400, "attribs"},
		{"POST", "/v1/criteria:preview", misspelt, []string{"Content-Type", "text/plain"}, 400, "attribs"},
		{"POST", "/v1/criteria:preview", `{"service": "SERVICE_MCPPT"}`, nil, 400, "SERVICE_MCPPT"},
		{"POST", "/v1/users:import", `{} {"validate_only": true}`, nil, 400, "one JSON value"},
		{"POST", "/v1/users:import?validate_only=true", `{}`, nil, 400, "in the body"},
		{"POST", "/v1/users:import", "\ufeff{}", nil, 200, ""},
		{"POST", "/v1/users:import", `{}`, []string{"Sec-Fetch-Site", "cross-site"}, 403, "NOT_AUTHORIZED"},
		{"POST", "/v1/status", "", []string{
			"X-HTTP-Method-Override", "GET", "Content-Type", "application/x-www-form-urlencoded",
		}, 405, "no route"},
		{"GET", "/v1/sessions?sate=SESSION_STATE_ACTIVE", "", nil, 400, "sate"},
		{"GET", "/v1/sessions?user=%ff", "", nil, 400, "UTF-8"},
		{"GET", "/v1/sessions/%ff", "", nil, 400, "UTF-8"},
		{"GET", "/v1/status", "", []string{"X-Forwarded-For", "é", "Traceparent", "é"}, 200, ""},
		{"GET", "/v1/status", "", []string{"Grpc-Metadata-Mcgw-Caller-Name-Bin", "cm9vdA=="}, 200, `"operator"`},
	} {
		a.expect(a.fetch(a.operator(), test.method, a.adminURL()+test.path, test.body, test.headers...),
			test.code, test.text)
	}
}

// shakeHands connects as a partner's gateway, and sends nothing.
func (s *system) shakeHands(from *system) net.Conn {
	settings := s.tlsFor(from.as("gateway"))
	settings.NextProtos = []string{"h2"}
	conn, err := (&tls.Dialer{Config: settings}).DialContext(s.t.Context(), "tcp", s.config.Federation.Listen)
	check(s.t, err)
	s.t.Cleanup(func() { conn.Close() })
	return conn
}

func TestAPeerThatPingsOftenIsNotThrownOut(t *testing.T) {
	t.Parallel()
	a, b := pair(t, spec("a"), spec("b"))
	conn := a.shakeHands(b)
	_, err := io.WriteString(conn, http2.ClientPreface)
	check(t, err)
	frames := http2.NewFramer(conn, conn)
	check(t, frames.WriteSettings())
	// With grpc-go's defaults, the fourth is answered with too_many_pings.
	for range 5 {
		check(t, frames.WritePing(false, [8]byte{}))
		for answered := false; !answered; {
			frame, err := frames.ReadFrame()
			check(t, err)
			_, answered = frame.(*http2.PingFrame)
		}
		<-time.After(1100 * time.Millisecond) // Pings may be a second apart.
	}
}

// TestRunEndsThoughPeersHoldOnAndLeavesNoGoroutine is not parallel, so that no other test's are counted.
func TestRunEndsThoughPeersHoldOnAndLeavesNoGoroutine(t *testing.T) {
	before := goleak.IgnoreCurrent()
	t.Cleanup(func() { goleak.VerifyNone(t, before) })
	a, b := pair(t, spec("a"), spec("b"))
	check(t, a.Stop())
	cfg := *a.config
	cfg.ShutdownTimeout = 200 * time.Millisecond
	cfg.Tracing.Endpoint = "http://" + listen(t).Addr().String() // A collector that never answers.
	log := slog.New(slog.DiscardHandler)

	taken := cfg
	taken.Admin.Listen = b.config.Admin.Listen
	if _, err := gateway.New(taken, log); err == nil {
		t.Fatal("a gateway started on a port that is taken")
	}

	g, err := gateway.New(cfg, log)
	check(t, err)
	ctx, stop := context.WithCancel(t.Context())
	var running sync.WaitGroup
	defer running.Wait()
	defer stop()
	ended := make(chan error, 1)
	running.Go(func() { ended <- g.Run(ctx) })
	eventually(t, "the server attached", func() bool { return a.status().GetServer().GetComplete() })
	session := a.call(&adhocv1.Setup{Criteria: medics()})
	b.awaitJoin("bob", session)
	check(t, g.Reload(cfg))

	// Streams of each kind, and a call whose request never comes.
	awaitEnd := a.stream(a.operator(), http.MethodGet, a.adminURL()+"/v1/events:watch")
	partner, server := a.dial(cfg.Federation.Listen, b.as("gateway")), a.dial(cfg.Local.Listen, a.as("server"))
	_, err = partner.NewStream(t.Context(), &grpc.StreamDesc{ClientStreams: true}, "/"+federationAPI+"/Heartbeat")
	check(t, err)
	watch, err := healthpb.NewHealthClient(partner).Watch(t.Context(), &healthpb.HealthCheckRequest{})
	check(t, err)
	_, err = watch.Recv()
	check(t, err)
	_, err = localv1.NewLocalServiceClient(server).StreamPositions(t.Context())
	check(t, err)

	// One connection never begins its handshake, and one falls silent after it.
	mute, err := new(net.Dialer).DialContext(t.Context(), "tcp", cfg.Federation.Listen)
	check(t, err)
	defer mute.Close()
	frozen := a.shakeHands(b)
	_, err = frozen.Read(make([]byte, 1))
	check(t, err)

	stop()
	select {
	case err = <-ended:
	case <-time.After(8 * time.Second): // Either connection would time out by itself after ten.
		t.Fatal("Run is waiting for its peers")
	}
	check(t, err)
	awaitEnd()
	a.Admin.Close()
}
