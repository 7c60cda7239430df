package servertest

import (
	"context"
	"crypto/rand"
	"path/filepath"
	"reflect"
	"testing"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/certs"
	"mcgw.example/mcgw/cmd/mcgw/internal/lab/rig"
	"mcgw.example/mcgw/gateway/sim"
)

const ann = "sip:ann@a.example"

var (
	dispatcher = sim.User{Profile: &adhocv1.Profile{User: ann, Rights: &adhocv1.Rights{Granted: []adhocv1.Right{
		adhocv1.Right_RIGHT_PARTICIPATE, adhocv1.Right_RIGHT_INITIATE, adhocv1.Right_RIGHT_MODIFY_CRITERIA,
	}}}}
	medic = []*adhocv1.Attribute{{Key: "role", Values: []string{"medic"}}}
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func deadline(t *testing.T) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	t.Cleanup(cancel)
	return ctx
}

func start(t *testing.T, systems ...rig.Spec) *rig.Rig {
	t.Helper()
	r := must(rig.Start(deadline(t), rig.Options{Dir: t.TempDir(), Systems: systems}))
	t.Cleanup(func() {
		if err := r.Close(); err != nil {
			t.Error(err)
		}
	})
	return r
}

func settle(t *testing.T, r *rig.Rig) {
	t.Helper()
	if err := r.Settle(deadline(t)); err != nil {
		t.Fatal(err)
	}
}

func call(ctx context.Context, client localv1.LocalServiceClient, criteria *adhocv1.Criteria) (*localv1.StartSessionResponse, error) {
	return client.StartSession(ctx, &localv1.StartSessionRequest{RequestId: rand.Text(), Setup: &adhocv1.Setup{
		Service: adhocv1.Service_SERVICE_MCPTT, Initiator: ann, SdpOffer: "v=0", Criteria: criteria,
	}})
}

func at(user string, latitude, longitude float64) *adhocv1.Position {
	return &adhocv1.Position{User: user, Latitude: &latitude, Longitude: &longitude}
}

func equal[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

// server is an MC server that a test plays by hand, in place of the simulated one.
type server struct {
	localv1.LocalServiceClient
	t      *testing.T
	system *rig.System
	stream localv1.LocalService_AttachClient
	id     string
}

func takeOver(t *testing.T, system *rig.System) *server {
	t.Helper()
	must(0, system.Detach())
	cfg, file := system.Gateways[0].Config, func(name string) string { return filepath.Join(system.Dir, "certs", name) }
	identity := must(certs.LoadIdentity(file("server.crt"), file("server.key")))
	trust := must(certs.LoadTrust("gateway."+cfg.System.Domains[0], file("ca.crt"), ""))
	conn := must(grpc.NewClient(cfg.Local.Listen, grpc.WithTransportCredentials(credentials.NewTLS(
		certs.ClientConfig(func() *certs.Identity { return identity }, func() *certs.Trust { return trust })))))
	t.Cleanup(func() { conn.Close() })
	s := &server{LocalServiceClient: localv1.NewLocalServiceClient(conn), t: t, system: system}
	s.attach()
	return s
}

func (s *server) attach() {
	s.stream = must(s.Attach(deadline(s.t), &localv1.AttachRequest{}))
	s.id = must(s.stream.Recv()).GetAttachmentId()
}

func (s *server) complete() {
	must(s.CompleteAttach(s.t.Context(), &localv1.CompleteAttachRequest{AttachmentId: s.id}))
}

// await reads the stream up to the first delivery in which pick finds something.
func await[T any](s *server, pick func(*localv1.Delivery) *T) *T {
	for {
		for _, d := range must(s.stream.Recv()).GetDeliveries() {
			if found := pick(d); found != nil {
				return found
			}
		}
	}
}

func toBob(kind adhocv1.RequestKind) func(*localv1.Delivery) *localv1.Request {
	return func(d *localv1.Delivery) *localv1.Request {
		for _, r := range d.GetRequests() {
			if r.GetKind() == kind && r.GetUser() == bob {
				return r
			}
		}
		return nil
	}
}

func (s *server) session(id string) *adminv1.Session {
	return must(s.system.Admin.GetSession(s.t.Context(), &adminv1.GetSessionRequest{SessionId: id}))
}
