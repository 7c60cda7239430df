package sim

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"
	"google.golang.org/grpc"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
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
	var watching sync.WaitGroup
	defer watching.Wait()
	risen := make(chan *grpc.ClientConn)
	if len(conns) > 1 {
		for _, conn := range conns {
			watching.Go(func() { watchHealth(ctx, conn, risen) })
		}
	}
	for leader := s.findLeader(ctx, conns, nil, risen); leader != nil; {
		began := time.Now()
		successor, err := s.attachUntilSucceeded(ctx, leader, risen)
		if ctx.Err() == nil {
			s.cfg.Log.Warn("detached", "address", leader.Target(), "error", err)
		}
		failed := leader
		if time.Since(began) >= s.cfg.Heartbeat {
			failed = nil
		}
		if leader = successor; leader == nil {
			leader = s.findLeader(ctx, conns, failed, risen)
		}
	}
	return nil
}

func (s *Server) patience() time.Duration { return silentHeartbeats * s.cfg.Heartbeat }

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
