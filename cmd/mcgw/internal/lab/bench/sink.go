package bench

import (
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"net"
	"os/exec"
	"path/filepath"
	"time"

	"golang.org/x/sync/errgroup"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"

	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/certs"
	"mcgw.example/mcgw/cmd/mcgw/internal/lab/rig"
	"mcgw.example/mcgw/federation"
)

// sink is the floor under a gateway: a gRPC server that decodes positions,
// acknowledges them and does nothing else.
type sink struct {
	localv1.UnimplementedLocalServiceServer
}

func (sink) UpdatePositions(context.Context, *localv1.UpdatePositionsRequest) (*localv1.UpdatePositionsResponse, error) {
	return &localv1.UpdatePositionsResponse{}, nil
}

func (sink) StreamPositions(stream localv1.LocalService_StreamPositionsServer) error {
	for {
		if _, err := stream.Recv(); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		if err := stream.Send(&localv1.StreamPositionsResponse{}); err != nil {
			return err
		}
	}
}

// ServeSink runs a sink on loopback, with the certificates in the primary's
// folder. It prints its address, and serves until its parent hangs up.
func ServeSink(dir string, in io.Reader, out io.Writer) error {
	identity, trust, err := loadKeys(dir, "gateway", "server")
	if err != nil {
		return err
	}
	tls := certs.ServerConfig(func() *certs.Identity { return identity }, func(chain []*x509.Certificate) error {
		_, err := trust.Verify(chain, x509.ExtKeyUsageClientAuth, time.Now())
		return err
	})
	// The windows are those of a gateway's listeners.
	server := grpc.NewServer(grpc.Creds(credentials.NewTLS(tls)),
		grpc.StaticStreamWindowSize(federation.MaxMessageBytes), grpc.StaticConnWindowSize(4*federation.MaxMessageBytes))
	localv1.RegisterLocalServiceServer(server, sink{})
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return err
	}
	var serving errgroup.Group
	serving.Go(func() error { return server.Serve(listener) })
	if _, err = fmt.Fprintln(out, listener.Addr()); err == nil {
		_, err = io.Copy(io.Discard, in)
	}
	server.Stop()
	return errors.Join(err, serving.Wait())
}

// loadKeys loads the identity of one part of the primary, and its trust in another.
func loadKeys(dir, self, peer string) (*certs.Identity, *certs.Trust, error) {
	dir = filepath.Join(dir, "certs")
	identity, identityErr := certs.LoadIdentity(filepath.Join(dir, self+".crt"), filepath.Join(dir, self+".key"))
	trust, trustErr := certs.LoadTrust(peer+"."+rig.Domain(systemIDs[0]), filepath.Join(dir, "ca.crt"), "")
	return identity, trust, errors.Join(identityErr, trustErr)
}

// withSink starts a sink process, and lends use a client that is connected to
// it, through a link if one is given.
func (f *fleet) withSink(ctx context.Context, through *rig.Link, use func(localv1.LocalServiceClient) error) (err error) {
	identity, trust, err := loadKeys(f.primary.Dir, "server", "gateway")
	if err != nil {
		return err
	}
	child := exec.CommandContext(ctx, f.Binary, "bench", "sink", f.primary.Dir)
	child.Stderr = f.Progress
	in, inErr := child.StdinPipe()
	out, outErr := child.StdoutPipe()
	if err := errors.Join(inErr, outErr); err != nil {
		return err
	}
	if err := child.Start(); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, in.Close(), child.Wait()) }()

	var address string
	if _, err := fmt.Fscanln(out, &address); err != nil {
		return fmt.Errorf("the sink did not start: %w", err)
	}
	if through != nil {
		if address, err = through.Proxy(address); err != nil {
			return err
		}
	}
	tls := certs.ClientConfig(func() *certs.Identity { return identity }, func() *certs.Trust { return trust })
	conn, err := grpc.NewClient(address, grpc.WithTransportCredentials(credentials.NewTLS(tls)), grpc.WithNoProxy())
	if err != nil {
		return err
	}
	defer conn.Close()
	client := localv1.NewLocalServiceClient(conn)
	if err := roundTrip(ctx, client); err != nil { // The handshake is no part of any baseline.
		return err
	}
	return use(client)
}

func roundTrip(ctx context.Context, sink localv1.LocalServiceClient) error {
	_, err := sink.UpdatePositions(ctx, &localv1.UpdatePositionsRequest{})
	return err
}

// timed does something so many times, and returns the milliseconds that each took.
func timed(count int, do func() error) ([]float64, error) {
	times := make([]float64, count)
	for i := range times {
		began := time.Now()
		if err := do(); err != nil {
			return nil, err
		}
		times[i] = millis(time.Since(began))
	}
	return times, nil
}
