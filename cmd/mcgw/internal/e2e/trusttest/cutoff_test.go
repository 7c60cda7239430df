package trusttest

import (
	"context"
	"crypto/tls"
	"net/http"
	"sync/atomic"
	"testing"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	healthpb "google.golang.org/grpc/health/grpc_health_v1"

	federationv1 "mcgw.example/mcgw/api/mcgw/federation/v1"
	"mcgw.example/mcgw/certs"
	"mcgw.example/mcgw/gateway/config"
)

// tickets counts the TLS sessions that a server offers to resume.
type tickets struct{ atomic.Int32 }

func (*tickets) Get(string) (*tls.ClientSessionState, bool) { return nil, false }

func (t *tickets) Put(_ string, session *tls.ClientSessionState) {
	if session != nil {
		t.Add(1)
	}
}

func TestAPartnerThatLosesTrustIsCutOffInBothDirections(t *testing.T) {
	t.Parallel()
	for name, test := range map[string]struct{ before, lose func(a, b *system) }{
		"removed": {lose: func(a, _ *system) {
			a.config.Partners = nil
			a.reload()
		}},
		"revoked": {lose: func(a, b *system) {
			a.config.Partners[0].Trust.Revocations = b.revoke("gateway")
			a.reload()
		}},
		"its root dropped": {lose: func(a, _ *system) {
			a.config.Partners[0].Trust.Roots = a.file("certs/ca.crt")
			a.reload()
		}},
		"expired": {lose: func(_, _ *system) {}, before: func(_, b *system) {
			check(b.t, b.Stop())
			check(b.t, b.authority().Renew(b.file("certs/gateway.crt"), 6*time.Second))
			check(b.t, b.Start())
			b.settle()
		}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			a, b := pair(t, spec("a"), spec("b"))
			if test.before != nil {
				test.before(a, b)
			}
			offered, settings := new(tickets), a.tlsFor(b.as("gateway"))
			settings.ClientSessionCache = offered
			conn, err := grpc.NewClient("passthrough:///"+a.config.Federation.Listen,
				grpc.WithTransportCredentials(credentials.NewTLS(settings)))
			check(t, err)
			defer conn.Close()
			ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
			defer cancel()
			watch, err := healthpb.NewHealthClient(conn).Watch(ctx, &healthpb.HealthCheckRequest{})
			check(t, err)
			_, err = watch.Recv()
			check(t, err)

			cut := a.next("audit.log", "cut off", func() { test.lose(a, b) })

			if _, err := watch.Recv(); err == nil || ctx.Err() != nil {
				t.Error("the partner's stream is still open")
			}
			client := federationv1.NewFederationServiceClient(conn)
			if _, err := client.GetAgreement(ctx, &federationv1.GetAgreementRequest{}); err == nil {
				t.Error("the partner's next call was served")
			}
			if offered.Load() > 0 {
				t.Error("the gateway offered to resume a TLS session")
			}
			if cut["caller"] != "b" || cut["role"] != "partner" {
				t.Errorf("the audit log does not say who was cut off: %v", cut)
			}
			eventually(t, "both links went down", func() bool { return !a.link(b).GetUp() && !b.link(a).GetUp() })
		})
	}
}

func TestARevokedServerLosesItsStream(t *testing.T) {
	t.Parallel()
	a := start(t, spec("a"))[0]
	revoke := func(name string) {
		a.config.Local.Trust.Revocations = a.revoke(name)
		a.reload()
	}
	revoke("server")
	eventually(t, "the gRPC stream ended", func() bool { return !a.status().GetServer().GetAttached() })

	second := a.issue("second", certs.Request{Names: []string{"server.a.example"}})
	awaitEnd := a.stream(second, http.MethodPost, a.localURL()+"/local/v1/attach")
	revoke("second")
	awaitEnd()
}

func TestAnAdminsStreamEndsWithItsCredential(t *testing.T) {
	t.Parallel()
	a := start(t, spec("a"))[0]
	a.secureAdmin()
	for _, test := range []struct {
		who    caller
		change func()
		then   int
	}{
		{caller{token: a.ViewerToken}, func() { a.write("viewer.token", "a token that is quite new") }, 401},
		{a.as("viewer"), func() { a.config.Admin.Clients[0].Trust.Revocations = a.revoke("viewer") }, 401},
		{a.as("operator"), func() { a.config.Admin.Clients[1].Role = config.RoleViewer }, 403},
	} {
		awaitEnd := a.stream(test.who, http.MethodGet, a.adminURL()+"/v1/events:watch")
		test.change()
		a.reload()
		awaitEnd()
		a.expect(a.fetch(test.who, http.MethodGet, a.adminURL()+"/v1/backup", ""), test.then, "")
	}
}
