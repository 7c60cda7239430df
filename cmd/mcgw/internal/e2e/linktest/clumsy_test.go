package linktest

import (
	"context"
	"crypto/x509"
	"io"
	"net"
	"net/http"
	"path"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/emptypb"

	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	federationv1 "mcgw.example/mcgw/api/mcgw/federation/v1"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/certs"
	"mcgw.example/mcgw/cmd/mcgw/internal/lab/rig"
)

func (s *system) identity() func() *certs.Identity {
	identity, err := certs.LoadIdentity(s.gateway.Config.Identity.Certificate, s.gateway.Config.Identity.Key)
	check(s.t, err)
	return func() *certs.Identity { return identity }
}

func listen(t *testing.T, address string) net.Listener {
	t.Helper()
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", address)
	check(t, err)
	t.Cleanup(func() { listener.Close() })
	return listener
}

// meddle is given each call on its way, with the function that passes it on and returns the response.
type meddle func(ctx context.Context, method string, pass func() (proto.Message, error)) (proto.Message, error)

// front serves a's calls with the certificate of as, and passes them on to b.
func (w *world) front(t *testing.T, listener net.Listener, as *system, m meddle) {
	entry := w.a.gateway.Config.Partners[0].Trust
	trust, err := certs.LoadTrust(entry.Name, entry.Roots, "")
	check(t, err)
	b, err := grpc.NewClient(w.b.gateway.Config.Federation.Listen, grpc.WithNoProxy(),
		grpc.WithTransportCredentials(credentials.NewTLS(certs.ClientConfig(w.a.identity(), func() *certs.Trust { return trust }))))
	check(t, err)
	server := grpc.NewServer(
		grpc.Creds(credentials.NewTLS(certs.ServerConfig(as.identity(), func([]*x509.Certificate) error { return nil }))),
		grpc.UnknownServiceHandler(func(_ any, stream grpc.ServerStream) error {
			var request, response emptypb.Empty // They keep the fields that they do not know.
			if err := stream.RecvMsg(&request); err != nil {
				return err
			}
			method, _ := grpc.MethodFromServerStream(stream)
			reply, err := m(stream.Context(), path.Base(method), func() (proto.Message, error) {
				return &response, b.Invoke(stream.Context(), method, &request, &response)
			})
			if err != nil {
				return err
			}
			return stream.SendMsg(reply)
		}))
	var serving sync.WaitGroup
	serving.Go(func() { _ = server.Serve(listener) })
	t.Cleanup(func() { server.Stop(); serving.Wait(); b.Close() })
}

// meddleWithB puts m between a and b.
func (w *world) meddleWithB(t *testing.T, m meddle) {
	listener := listen(t, "127.0.0.1:0")
	w.front(t, listener, w.b, m)
	w.a.reach(listener.Addr().String())
}

func (s *system) metrics() string {
	request, err := http.NewRequestWithContext(s.t.Context(), http.MethodGet, s.Admin.URL()+"/metrics", nil)
	check(s.t, err)
	request.Header.Set("Authorization", "Bearer "+s.Token)
	response, err := http.DefaultClient.Do(request)
	check(s.t, err)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	check(s.t, err)
	return string(text)
}

func TestAPartnerThatHangsOnCallsIsShownAndHoldsUpNobodyElse(t *testing.T) {
	t.Parallel()
	w, mended := start(t, rig.Options{Systems: []rig.Spec{spec("a"), spec("b"), spec("c")}}), make(chan struct{})
	w.meddleWithB(t, func(ctx context.Context, method string, pass func() (proto.Message, error)) (proto.Message, error) {
		if method != "Heartbeat" && method != "Check" {
			select {
			case <-mended:
			case <-ctx.Done():
			}
		}
		return pass()
	})
	session := w.a.call(emergency, role("medic"))
	w.c.awaitJoin(session)

	eventually(t, "the status showed a trouble", func() bool { return len(w.a.status().GetTroubles()) > 0 })
	if got := w.a.status().GetTroubles(); len(got) != 1 || got[0].GetKind() != "calls_hang" || got[0].GetSystem() != "b" {
		t.Errorf("got %v", got)
	}
	if link := w.a.link(w.b); !link.GetUp() || link.GetInSync() {
		t.Errorf("got %v, want up and not in sync", link)
	}
	wantText(t, w.a.log(), "calls_hang", "answers heartbeats, but leaves calls unanswered")
	wantText(t, w.a.metrics(), `mcgw_trouble{kind="calls_hang",system="b"} 1`)
	w.c.awaitJoin(w.a.call(routine, role("medic")))

	close(mended)
	w.b.awaitJoin(session)
	eventually(t, "the trouble was over", func() bool { return len(w.a.status().GetTroubles()) == 0 })
}

func TestARefusalThatRepeatsIsRetriedWithGrowingPauses(t *testing.T) {
	t.Parallel()
	const tries = 9 // Eight pauses that double from 5 ms come to more than a second.
	for method, reply := range map[string]func(pass func() (proto.Message, error)) (proto.Message, error){
		// Each resync fetches the user list, which succeeds.
		"RelayRequests": func(func() (proto.Message, error)) (proto.Message, error) {
			return nil, refusal.New(refusal.UnknownSession, "never heard of it")
		},
		"NotifyAddUser": func(pass func() (proto.Message, error)) (proto.Message, error) {
			passed, err := pass()
			if err != nil {
				return nil, err
			}
			response := new(federationv1.NotifyAddUserResponse)
			err = proto.Unmarshal(passed.ProtoReflect().GetUnknown(), response)
			response.Receipt.Disposition = federationv1.Disposition_DISPOSITION_REPEATED
			return response, err
		},
	} {
		t.Run(method, func(t *testing.T) {
			w := start(t, rig.Options{Systems: []rig.Spec{spec("a"), spec("b")}})
			var count, took atomic.Int64
			var first atomic.Pointer[time.Time]
			w.meddleWithB(t, func(_ context.Context, called string, pass func() (proto.Message, error)) (proto.Message, error) {
				if called != method {
					return pass()
				}
				if first.CompareAndSwap(nil, new(time.Now())); count.Add(1) == tries {
					took.Store(int64(time.Since(*first.Load())))
				}
				return reply(pass)
			})
			if strings.HasPrefix(method, "Relay") {
				w.a.call(routine, role("medic"))
			} else {
				session := w.b.call(routine, role("nobody"))
				check(t, w.Settle(t.Context()))
				_, err := w.b.Admin.ModifyCriteria(t.Context(), &adminv1.ModifyCriteriaRequest{SessionId: session, Criteria: role("medic")})
				check(t, err)
			}
			eventually(t, "it was tried again and again", func() bool { return took.Load() != 0 })
			if d := time.Duration(took.Load()); d < time.Second {
				t.Errorf("%d tries in %v", tries, d)
			}
			w.a.awaitLog("a message keeps failing")
		})
	}
}
