package sim

import (
	"context"
	"crypto/x509"
	"net"
	"path/filepath"
	"sync/atomic"
	"testing"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/certs"
)

// puppet is a gateway whose every message the test writes.
type puppet struct {
	localv1.UnimplementedLocalServiceServer
	address string
	term    uint64
	// A standby refuses every call; a frozen gateway answers none and sends nothing.
	standby, frozen atomic.Bool

	deliveries chan *localv1.Delivery
	attaches   chan *localv1.AttachRequest
	fed        chan string
	answers    chan *localv1.Answer
	matches    chan *localv1.ReportMatchesRequest
	starts     chan string
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// run starts a server, and a puppet for each term. All but the first are standbys.
func run(t *testing.T, cfg Config, terms ...uint64) (*Server, []*puppet) {
	t.Helper()
	dir, authority := t.TempDir(), must(certs.NewAuthority("a.example"))
	file := func(name string) string { return filepath.Join(dir, name) }
	must(0, authority.Save(file("ca.crt"), file("ca.key")))
	must(0, authority.Issue(certs.Request{Names: []string{"a.example"}}, file("a.crt"), file("a.key")))
	cfg.Identity = must(certs.LoadIdentity(file("a.crt"), file("a.key")))
	cfg.Trust = must(certs.LoadTrust("a.example", file("ca.crt"), ""))
	cfg.Heartbeat = 150 * time.Millisecond

	var puppets []*puppet
	for i, term := range terms {
		listener := must(new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0"))
		p := &puppet{
			address: listener.Addr().String(), term: term,
			deliveries: make(chan *localv1.Delivery), attaches: make(chan *localv1.AttachRequest, 1000),
			fed: make(chan string, 1000), answers: make(chan *localv1.Answer, 1000),
			matches: make(chan *localv1.ReportMatchesRequest, 1000), starts: make(chan string, 1000),
		}
		p.standby.Store(i > 0)
		tls := certs.ServerConfig(
			func() *certs.Identity { return cfg.Identity }, func([]*x509.Certificate) error { return nil })
		server := grpc.NewServer(grpc.Creds(credentials.NewTLS(tls)))
		localv1.RegisterLocalServiceServer(server, p)
		go server.Serve(listener) //nolint:errcheck // It ends with Stop.
		t.Cleanup(server.Stop)
		puppets, cfg.Addresses = append(puppets, p), append(cfg.Addresses, p.address)
	}
	s, ended := must(New(cfg)), make(chan error)
	go func() { ended <- s.Run(t.Context()) }()
	t.Cleanup(func() { must(0, <-ended) })
	return s, puppets
}

func next[T any](t *testing.T, from <-chan T) T {
	t.Helper()
	select {
	case value := <-from:
		return value
	case <-time.After(10 * time.Second):
		t.Fatalf("no %T came", *new(T))
		panic("unreachable")
	}
}

func (p *puppet) serving(ctx context.Context) error {
	if p.frozen.Load() {
		<-ctx.Done()
	}
	if p.standby.Load() {
		return refusal.New(refusal.Unavailable, "standby")
	}
	return ctx.Err()
}

func (p *puppet) Attach(r *localv1.AttachRequest, stream localv1.LocalService_AttachServer) error {
	p.attaches <- r
	message := &localv1.AttachResponse{Epoch: &adhocv1.Epoch{StoreId: "store", Term: p.term}, AttachmentId: p.address}
	for {
		if err := p.serving(stream.Context()); err != nil {
			return err
		}
		if err := stream.Send(message); err != nil {
			return err
		}
		message = &localv1.AttachResponse{Epoch: message.Epoch, AttachmentId: p.address, Sequence: message.Sequence}
		select {
		case delivery := <-p.deliveries:
			message.Sequence, message.Deliveries = message.Sequence+1, []*localv1.Delivery{delivery}
		case <-time.After(20 * time.Millisecond):
		}
	}
}

func (p *puppet) UpdateProfiles(context.Context, *localv1.UpdateProfilesRequest) (*localv1.UpdateProfilesResponse, error) {
	p.fed <- "profiles"
	return nil, nil
}

func (p *puppet) UpdatePositions(context.Context, *localv1.UpdatePositionsRequest) (*localv1.UpdatePositionsResponse, error) {
	p.fed <- "positions"
	return nil, nil
}

func (p *puppet) CompleteAttach(context.Context, *localv1.CompleteAttachRequest) (*localv1.CompleteAttachResponse, error) {
	p.fed <- "complete"
	return nil, nil
}

func (p *puppet) ReportAnswers(ctx context.Context, r *localv1.ReportAnswersRequest) (*localv1.ReportAnswersResponse, error) {
	for _, answer := range r.GetAnswers() {
		p.answers <- answer
	}
	return nil, p.serving(ctx)
}

func (p *puppet) ReportMatches(_ context.Context, r *localv1.ReportMatchesRequest) (*localv1.ReportMatchesResponse, error) {
	p.matches <- r
	return nil, nil
}

func (p *puppet) StartSession(ctx context.Context, r *localv1.StartSessionRequest) (*localv1.StartSessionResponse, error) {
	p.starts <- r.GetRequestId()
	return nil, p.serving(ctx)
}

func (p *puppet) LeaveSession(context.Context, *localv1.LeaveSessionRequest) (*localv1.LeaveSessionResponse, error) {
	return &localv1.LeaveSessionResponse{Generation: 5}, nil
}
