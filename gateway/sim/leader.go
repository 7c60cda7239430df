package sim

import (
	"context"
	"errors"
	"math"
	"sync"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"
	"google.golang.org/grpc/credentials"
	healthpb "google.golang.org/grpc/health/grpc_health_v1"

	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/api/wake"
	"mcgw.example/mcgw/certs"
)

// The server keeps a connection to each of its system's gateway processes, and goes to the one that leads.

func (s *Server) dial(address string) (*grpc.ClientConn, error) {
	tls := certs.ClientConfig(
		func() *certs.Identity { return s.cfg.Identity },
		func() *certs.Trust { return s.cfg.Trust })
	return grpc.NewClient(address,
		grpc.WithTransportCredentials(credentials.NewTLS(tls)),
		grpc.WithNoProxy(),
		// Left alone, gRPC waits up to two minutes between attempts.
		grpc.WithConnectParams(grpc.ConnectParams{
			Backoff:           backoff.Config{BaseDelay: retryInterval, Multiplier: 1, MaxDelay: retryInterval},
			MinConnectTimeout: 5 * time.Second,
		}),
		// Criteria can be megabytes.
		grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(math.MaxInt32)))
}

// findLeader asks every process at once, so that a frozen one delays no other.
// It returns nil if ctx ends first. The process that has just failed us, such
// as a deposed leader that does not know it yet, is asked last.
func (s *Server) findLeader(ctx context.Context, conns []*grpc.ClientConn, failed *grpc.ClientConn, risen <-chan *grpc.ClientConn) *grpc.ClientConn {
	var probes sync.WaitGroup
	defer probes.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	found := make(chan *grpc.ClientConn, len(conns))
	for _, conn := range conns {
		probes.Go(func() {
			if conn == failed {
				wake.After(ctx, 2*retryInterval)
			}
			if s.awaitReady(ctx, conn) {
				found <- conn
			}
		})
	}
	select {
	case conn := <-found:
		return conn
	case conn := <-risen:
		return conn
	case <-ctx.Done():
		return nil
	}
}

// awaitReady reports no answers until that succeeds, as it does only at a ready
// leader. Attach would do as well, but its request lists every participant.
func (s *Server) awaitReady(ctx context.Context, conn *grpc.ClientConn) bool {
	var logged time.Time
	for ctx.Err() == nil {
		probe, cancel := context.WithTimeout(ctx, s.patience())
		_, err := localv1.NewLocalServiceClient(conn).ReportAnswers(probe, &localv1.ReportAnswersRequest{})
		cancel()
		if err == nil {
			return true
		}
		if ctx.Err() == nil && time.Since(logged) > 10*time.Second {
			s.cfg.Log.Info("waiting for a gateway", "address", conn.Target(), "error", err)
			logged = time.Now()
		}
		wake.After(ctx, retryInterval)
	}
	return false
}

// watchHealth sends conn on risen each time that its process goes from standing by to serving.
// That is the first sign of a failover if the old leader has frozen.
func watchHealth(ctx context.Context, conn *grpc.ClientConn, risen chan<- *grpc.ClientConn) {
	for ; ctx.Err() == nil; wake.After(ctx, retryInterval) {
		stream, err := healthpb.NewHealthClient(conn).Watch(ctx, &healthpb.HealthCheckRequest{}, grpc.WaitForReady(true))
		for stoodBy := false; err == nil; {
			var health *healthpb.HealthCheckResponse
			health, err = stream.Recv()
			serving := health.GetStatus() == healthpb.HealthCheckResponse_SERVING
			if serving && stoodBy {
				select {
				case risen <- conn:
				case <-ctx.Done():
				}
			}
			stoodBy = !serving
		}
	}
}

var errSucceeded = errors.New("another process has taken the lead")

// attachUntilSucceeded holds a stream until it fails, or until another process has risen, which it then returns.
func (s *Server) attachUntilSucceeded(ctx context.Context, conn *grpc.ClientConn, risen <-chan *grpc.ClientConn) (*grpc.ClientConn, error) {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	ended := make(chan error)
	go func() { ended <- s.attach(ctx, conn) }()
	for {
		select {
		case err := <-ended:
			return nil, err
		case successor := <-risen:
			if successor != conn {
				cancel(errSucceeded)
				return successor, <-ended
			}
		}
	}
}
