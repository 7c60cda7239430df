package sim

import (
	"context"
	"crypto/rand"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
)

// Client submits the users' own requests: start, modify, leave, rejoin, release
// and alerts. A call waits until the server is attached, and is made again if
// the gateway is lost meanwhile. A missing request_id is filled in, so that
// this is safe. A user who leaves, releases or cancels is taken out.
//
// For profiles and positions use [Server.Put] and [Server.Move]: what goes
// through the client is not sent again at the next attachment.
func (s *Server) Client() localv1.LocalServiceClient { return localv1.NewLocalServiceClient(leader{s}) }

// leader is a [grpc.ClientConnInterface] to whichever process leads.
type leader struct{ *Server }

func (l leader) Invoke(ctx context.Context, method string, request, reply any, options ...grpc.CallOption) error {
	if decided, err := l.decideItself(ctx, request); decided {
		return err
	}
	request = withRequestID(request)
	err := l.call(ctx, func(ctx context.Context, a *attachment) error {
		return a.conn.Invoke(ctx, method, request, reply, options...)
	})
	if err != nil {
		return err
	}
	// The replies that carry a generation are those to a user's own departure.
	if departure, ok := reply.(interface{ GetGeneration() uint64 }); ok {
		r := request.(interface {
			GetSessionId() string
			GetUser() string
		})
		l.depart(r.GetSessionId(), r.GetUser(), departure.GetGeneration())
	}
	return nil
}

func (l leader) NewStream(
	ctx context.Context, desc *grpc.StreamDesc, method string, options ...grpc.CallOption,
) (grpc.ClientStream, error) {
	a, err := l.awaitAttachment(ctx)
	if err != nil {
		return nil, err
	}
	return a.conn.NewStream(ctx, desc, method, options...)
}

func withRequestID(request any) any {
	switch r := request.(type) {
	case *localv1.StartSessionRequest:
		if r.GetRequestId() == "" {
			return &localv1.StartSessionRequest{RequestId: rand.Text(), Setup: r.GetSetup()}
		}
	case *localv1.StartAlertRequest:
		if r.GetRequestId() == "" {
			r = proto.CloneOf(r)
			r.RequestId = rand.Text()
			return r
		}
	}
	return request
}

// call makes an attempt on each attachment in turn, until one outlives it.
func (s *Server) call(ctx context.Context, attempt func(context.Context, *attachment) error) error {
	for {
		a, err := s.awaitAttachment(ctx)
		if err != nil {
			return err
		}
		// A frozen gateway would hold the call for ever.
		bounded, cancel := context.WithCancel(ctx)
		stop := context.AfterFunc(a.ctx, cancel)
		err = attempt(bounded, a)
		stop()
		cancel()
		if code := status.Code(err); code != codes.Unavailable && code != codes.Canceled {
			return err
		}
		select {
		case <-a.ctx.Done():
		case <-ctx.Done():
			return err
		case <-time.After(s.patience()):
			// Our gateway is well. It is another system that cannot be reached.
			return err
		}
	}
}
