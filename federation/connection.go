package federation

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"sync"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/reflect/protoregistry"

	federationv1 "mcgw.example/mcgw/api/mcgw/federation/v1"
)

// window lets the largest message travel without waiting for flow control,
// which on a long link would cost several round trips.
const window = MaxMessageBytes

// connection is one connection to one of a partner's gateway processes.
type connection struct {
	address string
	client  *grpc.ClientConn
	// chain is what the process presented, once a heartbeat has been answered.
	chain []*x509.Certificate
}

// dial does not wait. A connection that fails is replaced and never retried,
// so grpc-go's reconnect backoff plays no part.
func dial(address string, tlsConfig *tls.Config, options []grpc.DialOption) (*connection, error) {
	client, err := grpc.NewClient("passthrough:///"+address, append([]grpc.DialOption{
		grpc.WithTransportCredentials(credentials.NewTLS(tlsConfig)),
		grpc.WithStaticStreamWindowSize(window),
		grpc.WithStaticConnWindowSize(4 * window),
		grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(MaxMessageBytes)),
	}, options...)...)
	return &connection{address: address, client: client}, err
}

// close makes the calls that are under way fail.
func (c *connection) close() { _ = c.client.Close() }

func (c *connection) invoke(ctx context.Context, request proto.Message, options ...grpc.CallOption) (proto.Message, error) {
	m := methods()[proto.MessageName(request)]
	response := m.response.New().Interface()
	if err := c.client.Invoke(ctx, m.path, request, response, options...); err != nil {
		return nil, err
	}
	return response, nil
}

type method struct {
	path     string
	response protoreflect.MessageType
}

// methods finds the method to which a request belongs.
var methods = sync.OnceValue(func() map[protoreflect.FullName]method {
	service := federationv1.File_mcgw_federation_v1_federation_proto.Services().Get(0)
	byRequest := map[protoreflect.FullName]method{}
	for i := range service.Methods().Len() {
		m := service.Methods().Get(i)
		response, _ := protoregistry.GlobalTypes.FindMessageByName(m.Output().FullName()) // Generated code registers it.
		byRequest[m.Input().FullName()] = method{fmt.Sprintf("/%s/%s", service.FullName(), m.Name()), response}
	}
	return byRequest
})
