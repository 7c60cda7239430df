package sim

import (
	"context"
	"errors"
	"fmt"
	"math"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"
	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"
	"google.golang.org/grpc/credentials"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/certs"
)

const (
	// retryInterval paces the search for a leader. Users wait for as long as that takes.
	retryInterval = 40 * time.Millisecond
	// silentHeartbeats is how many may be missed before the gateway counts as frozen.
	silentHeartbeats = 4
)

// attachment is one Attach stream, and the connection that carries it.
type attachment struct {
	id, store string
	conn      *grpc.ClientConn
	client    localv1.LocalServiceClient
	// ctx ends with the stream.
	ctx context.Context
}

// Run keeps the server attached to the leader until ctx ends, and then returns
// nil. It may be called again: the server remembers who is in which session.
func (s *Server) Run(ctx context.Context) error {
	var conns []*grpc.ClientConn
	for _, address := range s.cfg.Addresses {
		conn, err := s.dial(address)
		if err != nil {
			return fmt.Errorf("gateway address %q: %w", address, err)
		}
		defer conn.Close()
		conns = append(conns, conn)
	}
	var failed *grpc.ClientConn
	for {
		leader := s.findLeader(ctx, conns, failed)
		if leader == nil {
			return nil
		}
		began := time.Now()
		if err := s.attach(ctx, leader); ctx.Err() == nil {
			s.cfg.Log.Warn("detached", "address", leader.Target(), "error", err)
		}
		if failed = nil; time.Since(began) < s.cfg.Heartbeat {
			failed = leader
		}
	}
}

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
func (s *Server) findLeader(ctx context.Context, conns []*grpc.ClientConn, failed *grpc.ClientConn) *grpc.ClientConn {
	var probes sync.WaitGroup
	defer probes.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	found := make(chan *grpc.ClientConn, len(conns))
	for _, conn := range conns {
		probes.Go(func() {
			if conn == failed {
				pause(ctx, 2*retryInterval)
			}
			if s.awaitReady(ctx, conn) {
				found <- conn
			}
		})
	}
	select {
	case conn := <-found:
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
		pause(ctx, retryInterval)
	}
	return false
}

func (s *Server) patience() time.Duration { return silentHeartbeats * s.cfg.Heartbeat }

func pause(ctx context.Context, d time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
}

var errSilent = errors.New("the gateway has sent no heartbeat")

// attach holds one stream until it fails, and says why it did.
func (s *Server) attach(ctx context.Context, conn *grpc.ClientConn) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	tasks, ctx := errgroup.WithContext(ctx)
	client, request := localv1.NewLocalServiceClient(conn), s.held()

	// The first message may wait for the gateway to go through a long request.
	watchdog := time.AfterFunc(s.patience()+5*time.Second, func() { cancel(errSilent) })
	defer watchdog.Stop()
	stream, err := client.Attach(ctx, request)
	if err != nil {
		return err
	}
	next := func() (*localv1.AttachResponse, error) {
		message, err := stream.Recv()
		watchdog.Stop()
		if err != nil {
			return nil, errors.Join(context.Cause(ctx), err)
		}
		return message, s.checkTerm(message.GetEpoch())
	}
	message, err := next()
	if err != nil {
		return err
	}
	s.cfg.Log.Info("attached", "address", conn.Target(), "term", message.GetEpoch().GetTerm())
	a := &attachment{message.GetAttachmentId(), message.GetEpoch().GetStoreId(), conn, client, ctx}
	defer s.detach()

	tasks.Go(func() error {
		for err == nil {
			s.receive(a, message)
			watchdog.Reset(s.patience())
			message, err = next()
		}
		return err
	})
	tasks.Go(func() error {
		// Rights and aliases come first: calls and answers are judged by them.
		if err := s.feedProfiles(a); err != nil {
			return err
		}
		s.offer(a)
		tasks.Go(func() error { return s.sendAnswers(a, &s.urgent) })
		tasks.Go(func() error { return s.sendAnswers(a, &s.routine) })
		tasks.Go(func() error { return s.sendMatches(a) })
		tasks.Go(func() error { return s.sendOrders(a) })
		if err := s.feedPositions(a); err != nil {
			return err
		}
		_, err := client.CompleteAttach(ctx, &localv1.CompleteAttachRequest{AttachmentId: a.id})
		return err
	})
	return tasks.Wait()
}

// checkTerm refuses a leader whose successor has been heard.
func (s *Server) checkTerm(epoch *adhocv1.Epoch) error {
	if epoch == nil {
		return nil
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if seen := s.terms[epoch.GetStoreId()]; epoch.GetTerm() < seen {
		return fmt.Errorf("the gateway speaks for term %d, but term %d has begun", epoch.GetTerm(), seen)
	}
	s.terms[epoch.GetStoreId()], s.latest = epoch.GetTerm(), epoch
	return nil
}

// held lists who is in which session.
func (s *Server) held() *localv1.AttachRequest {
	s.mu.Lock()
	defer s.mu.Unlock()
	request := &localv1.AttachRequest{Epoch: s.latest, AnswersQuestions: true}
	for _, c := range s.calls {
		c.hold(request)
	}
	for id, session := range s.sessions {
		held := &localv1.HeldSession{SessionId: id, GroupId: session.description.GetGroupId()}
		for user, seat := range session.seats {
			if seat.state == in {
				held.Users = append(held.Users, &localv1.HeldUser{User: user, Generation: seat.generation})
			}
		}
		if len(held.Users) > 0 {
			request.Sessions = append(request.Sessions, held)
		}
	}
	return request
}

// offer lets calls use an attachment.
func (s *Server) offer(a *attachment) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.current = a
	close(s.attached)
	s.attached = make(chan struct{})
}

func (s *Server) detach() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.current, s.progress = nil, Progress{}
}

// awaitAttachment returns the live attachment, as soon as there is one.
func (s *Server) awaitAttachment(ctx context.Context) (*attachment, error) {
	for {
		s.mu.Lock()
		a, attached := s.current, s.attached
		s.mu.Unlock()
		if a != nil && a.ctx.Err() == nil {
			return a, nil
		}
		select {
		case <-attached:
		case <-ctx.Done():
			return nil, fmt.Errorf("not attached to a gateway: %w", ctx.Err())
		}
	}
}
