package access

import (
	"context"
	"errors"
	"fmt"
	"runtime/debug"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/peer"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"mcgw.example/mcgw/api/refusal"
)

var (
	errUnidentified = refusal.New(refusal.Unauthenticated, "the caller is not known")
	errStandby      = refusal.New(refusal.Unavailable, "this gateway is a standby, or is starting or stopping")
	errAway         = refusal.New(refusal.Unavailable, "this gateway cannot serve the call now; try again")
)

// Interceptors returns the options that guard a gRPC server which has
// [Guard.Credentials].
func (g *Guard) Interceptors() []grpc.ServerOption {
	return interceptor{g, func(ctx context.Context) (Caller, error) {
		if from, ok := peer.FromContext(ctx); ok {
			if info, ok := from.AuthInfo.(visitorInfo); ok {
				info.visitor.touch(g)
				return g.identify(info.visitor)
			}
		}
		return Caller{}, errUnidentified
	}}.options()
}

// ForwardedInterceptors returns those for the server behind the REST listeners,
// which nothing outside the process may reach.
func (g *Guard) ForwardedInterceptors() []grpc.ServerOption {
	return interceptor{g, forwardedCaller}.options()
}

type interceptor struct {
	*Guard
	caller func(context.Context) (Caller, error)
}

func (i interceptor) options() []grpc.ServerOption {
	return []grpc.ServerOption{grpc.UnaryInterceptor(i.unary), grpc.StreamInterceptor(i.stream)}
}

// call is one call that has been let in.
type call struct {
	Caller
	rule
	method string
	// until ends when the call can no longer be served.
	until context.Context
}

// authorize decides on a call. The request of a stream is nil.
func (i interceptor) authorize(ctx context.Context, method string, request proto.Message) (call, error) {
	caller, err := i.caller(ctx)
	c := call{caller, table[method], method, i.stopping}
	if err != nil {
		return c, err
	}
	if c.callers&c.Kind == 0 {
		i.complain("denied", "caller", c.Name, "role", c.Kind.String(), "method", method)
		return c, refusal.New(refusal.NotAuthorized, "a caller in the role %s may not call %s", c.Kind, method)
	}
	if err := c.maySee(request); err != nil {
		i.complain("denied", "caller", c.Name, "role", c.Kind.String(), "method", method)
		return c, err
	}
	if !c.standby {
		if c.until = i.gateway.Leading(); c.until == nil {
			return c, errStandby
		}
	}
	if err = i.limits.allow(i.Keys(), caller, request, i.gateway.Urgent); err != nil {
		i.complain("over its rate", "caller", c.Name, "role", c.Kind.String(), "method", method)
	}
	return c, err
}

func (i interceptor) unary(
	ctx context.Context, req any, info *grpc.UnaryServerInfo, handler grpc.UnaryHandler,
) (response any, err error) {
	c, err := i.authorize(ctx, info.FullMethod, req.(proto.Message))
	if err == nil {
		err = i.serve(c, func() (err error) {
			if response, err = handler(context.WithValue(ctx, callerKey{}, c.Caller), req); err == nil {
				response = AsSeenBy(c.Caller, response.(proto.Message))
			}
			return err
		})
		i.audit(c, req, response, err)
	}
	i.gateway.Metrics.Called(c.method, status.Code(err))
	return response, err
}

// stream ends a stream with the term, even if its handler is stuck in Send or
// Recv, which only the end of the call can interrupt.
func (i interceptor) stream(
	srv any, ss grpc.ServerStream, info *grpc.StreamServerInfo, handler grpc.StreamHandler,
) (err error) {
	defer func() { i.gateway.Metrics.Called(info.FullMethod, status.Code(err)) }()
	c, err := i.authorize(ss.Context(), info.FullMethod, nil)
	if err != nil {
		return err
	}
	closeStream, err := i.limits.openStream(i.Keys(), c.Caller)
	if err != nil {
		return err
	}
	done := make(chan error, 1)
	i.handlers.Go(func() {
		defer closeStream()
		done <- i.serve(c, func() error {
			return handler(srv, callerStream{ss, context.WithValue(ss.Context(), callerKey{}, c.Caller)})
		})
	})
	select {
	case err = <-done:
	case <-c.until.Done():
		err = errStandby
	}
	i.audit(c, nil, nil, err)
	return err
}

// serve runs a handler, and returns the error that its caller is to see.
func (i interceptor) serve(c call, handle func() error) (err error) {
	defer func() {
		if p := recover(); p != nil {
			err = fmt.Errorf("panic: %v\n%s", p, debug.Stack())
		}
		if err != nil {
			err = i.disclose(c, err)
		}
	}()
	return handle()
}

// disclose passes on refusals, which are written for the caller. Any other text
// may name our files and addresses, and the caller may be another organisation.
func (i interceptor) disclose(c call, err error) error {
	if refused, ok := errors.AsType[*refusal.Error](err); ok {
		if c.Kind == Partner && refused.Reason == refusal.Unavailable {
			return errAway // The cause is our storage's, and in our status.
		}
		return refused
	}
	for _, ended := range []error{context.Canceled, context.DeadlineExceeded} {
		if errors.Is(err, ended) {
			return status.FromContextError(ended).Err()
		}
	}
	// A status is grpc-go's own, as for a message that is too large, or a client's of ours, as for etcd.
	if st, ok := status.FromError(err); ok {
		if c.Kind == Partner {
			return status.Error(st.Code(), st.Code().String())
		}
		return err
	}
	i.gateway.Log.Error("a call failed", "method", c.method, "error", err)
	return status.Error(codes.Internal, "internal error; the gateway's log has the cause")
}

type callerStream struct {
	grpc.ServerStream
	ctx context.Context
}

func (s callerStream) Context() context.Context { return s.ctx }
