package trusttest

import (
	"context"
	"io"
	"net/http"
	"regexp"
	"testing"

	"google.golang.org/grpc"

	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
)

// trouble returns the detail of the trouble of a kind, if there is one.
func (s *system) trouble(kind string) string {
	s.t.Helper()
	for _, trouble := range s.status().GetTroubles() {
		if trouble.GetKind() == kind {
			return trouble.GetDetail()
		}
	}
	return ""
}

// attacher opens an Attach stream. The functions that it returns wait for the stream to end, and hang up.
type attacher func() (awaitEnd, hangUp func())

// grpcAttacher attaches on the connection that conn gives.
func (s *system) grpcAttacher(conn func() *grpc.ClientConn) attacher {
	return func() (awaitEnd, hangUp func()) {
		ctx, cancel := context.WithCancel(s.t.Context())
		stream, err := localv1.NewLocalServiceClient(conn()).Attach(ctx, &localv1.AttachRequest{})
		check(s.t, err)
		_, err = stream.Recv()
		check(s.t, err)
		return func() {
			for err == nil {
				_, err = stream.Recv()
			}
		}, cancel
	}
}

func (s *system) newConnection() *grpc.ClientConn {
	return s.dial(s.config.Local.Listen, s.as("server"))
}

func (s *system) overOneConnection() attacher {
	conn := s.newConnection()
	return s.grpcAttacher(func() *grpc.ClientConn { return conn })
}

func (s *system) restAttacher() (awaitEnd, hangUp func()) {
	response, _ := s.hold(s.as("server"), http.MethodPost, s.localURL()+"/local/v1/attach")
	s.t.Cleanup(func() { response.Body.Close() })
	return func() { _, _ = io.Copy(io.Discard, response.Body) }, func() { response.Body.Close() }
}

// takeTurns has the servers attach in turn, each once its last stream has ended.
func (s *system) takeTurns(rounds int, servers ...attacher) {
	check(s.t, s.Detach())
	awaitLast := func() {}
	for range rounds {
		for _, attach := range servers {
			awaitEnd, _ := attach()
			awaitLast()
			awaitLast = awaitEnd
		}
	}
}

func TestTwoServersThatEvictEachOtherAreNamed(t *testing.T) {
	twoAddresses := regexp.MustCompile(`at (127\.0\.0\.1:\d+) and (127\.0\.0\.1:\d+)`)
	named := func(compete func(*system)) func(*testing.T) {
		return func(t *testing.T) {
			a := start(t, spec("a"))[0]
			compete(a)
			detail := a.trouble("servers_compete")
			if found := twoAddresses.FindStringSubmatch(detail); found == nil || found[1] == found[2] {
				t.Errorf("the status says %q", detail)
			}
			if said := a.records("gateway.log", "trouble"); len(said) != 1 || said[0]["kind"] != "servers_compete" {
				t.Errorf("the log says %v", said)
			}
			a.awaitMetrics(map[string]float64{`mcgw_trouble{kind="servers_compete",system="a"}`: 1})
		}
	}
	together(t, map[string]func(*testing.T){
		"over gRPC": named(func(a *system) { a.takeTurns(2, a.overOneConnection(), a.overOneConnection()) }),
		"over REST": named(func(a *system) { a.takeTurns(4, a.restAttacher, a.restAttacher) }),
		"one each":  named(func(a *system) { a.takeTurns(3, a.overOneConnection(), a.restAttacher) }),
	})
}

func TestOneServerThatReconnectsHasNoRival(t *testing.T) {
	t.Parallel()
	a := start(t, spec("a"))[0]
	expectNone := func(after string) {
		t.Helper()
		if said := a.records("gateway.log", "trouble"); len(said) > 0 {
			t.Fatalf("after %s the log says %v", after, said)
		}
	}
	a.takeTurns(8, a.overOneConnection())
	expectNone("attaching again on one connection")
	for _, attach := range []attacher{a.grpcAttacher(a.newConnection), a.restAttacher} {
		for range 20 {
			_, hangUp := attach()
			hangUp()
		}
		expectNone("hanging up and attaching at once")
		_, hangUpLast := attach()
		for range 20 {
			_, hangUp := attach()
			hangUpLast()
			hangUpLast = hangUp
		}
		hangUpLast()
		a.awaitAttached(false)
		expectNone("attaching and then hanging up")
	}
	a.takeTurns(4, a.restAttacher)
	expectNone("losing a few connections without a close")
}
