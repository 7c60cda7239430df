package federation

import (
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"slices"
	"sync"
	"sync/atomic"

	"golang.org/x/net/http2"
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

// pipe is one TCP connection of a [connection], and the next when the partner asks for a new one.
type pipe struct {
	client *grpc.ClientConn
	signs
	// chain is what the process presented in the last handshake.
	chain atomic.Pointer[[]*x509.Certificate]
	// made is when that was.
	made moment
	// load is the weight of the calls under way.
	load atomic.Int64
	// proving says that it is being asked for a sign of life, and dead that it gave none.
	proving, dead atomic.Bool
}

// newPipe does not connect.
func newPipe(to endpoint, partner Partner) (p *pipe, err error) {
	p = new(pipe)
	p.client, err = grpc.NewClient("passthrough:///"+to.address, slices.Concat([]grpc.DialOption{
		grpc.WithTransportCredentials(clientCredentials{credentials.NewTLS(partner.TLS), p}),
		grpc.WithStaticStreamWindowSize(window),
		grpc.WithStaticConnWindowSize(4 * window),
		grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(MaxMessageBytes)),
		grpc.WithIdleTimeout(0),
		grpc.WithDisableServiceConfig(),
	}, to.dialOptions(), partner.DialOptions)...)
	return p, err
}

// close makes the calls that are under way fail.
func (p *pipe) close() { _ = p.client.Close() }

func (p *pipe) invoke(ctx context.Context, request proto.Message, options ...grpc.CallOption) (proto.Message, error) {
	m := methods()[proto.MessageName(request)]
	response := m.response.New().Interface()
	switch err := p.client.Invoke(ctx, m.path, request, response, options...); {
	case err == nil:
		return response, nil
	case p.dead.Load() || errors.Is(context.Cause(ctx), errSilent):
		return nil, errSilent
	default:
		return nil, err
	}
}

type clientCredentials struct {
	credentials.TransportCredentials
	pipe *pipe
}

func (c clientCredentials) Clone() credentials.TransportCredentials {
	return clientCredentials{c.TransportCredentials.Clone(), c.pipe}
}

func (c clientCredentials) ClientHandshake(
	ctx context.Context, authority string, raw net.Conn,
) (net.Conn, credentials.AuthInfo, error) {
	w := &wire{signs: &c.pipe.signs, in: frames{server: true}, out: frames{preface: len(http2.ClientPreface)}}
	plain, info, err := c.TransportCredentials.ClientHandshake(ctx, authority, socket{raw, w})
	if err != nil {
		return nil, nil, err
	}
	chain := info.(credentials.TLSInfo).State.PeerCertificates
	c.pipe.chain.Store(&chain)
	c.pipe.made.mark()
	w.start(plain)
	return w, info, nil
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
