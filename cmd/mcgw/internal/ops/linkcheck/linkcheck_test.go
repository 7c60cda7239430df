package linkcheck

import (
	"context"
	"crypto/rand"
	"crypto/x509"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/status"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	federationv1 "mcgw.example/mcgw/api/mcgw/federation/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/certs"
	"mcgw.example/mcgw/cmd/mcgw/internal/ops/setup"
	"mcgw.example/mcgw/gateway/config"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func newSystem(t *testing.T, id string) config.Config {
	t.Helper()
	dir, c := t.TempDir(), config.Default()
	c.System = config.System{ID: mcid.System(id), Domains: []string{id + ".example"}}
	if err := setup.Write(dir, c); err != nil {
		t.Fatal(err)
	}
	return must(config.Load(filepath.Join(dir, setup.ConfigName), nil))
}

// link is system a's entry for b, and b's gateway as far as a check sees it.
type link struct {
	federationv1.UnimplementedFederationServiceServer

	a, b    config.Config
	partner config.Partner
	bTrusts string // The roots under which b recognises a.
	terms   *federationv1.GetAgreementResponse
	refusal error
}

func newLink(t *testing.T) *link {
	t.Helper()
	a, b := newSystem(t, "a"), newSystem(t, "b")
	return &link{
		a: a, b: b, bTrusts: a.Local.Trust.Roots,
		partner: config.Partner{
			ID: "b", Domains: b.System.Domains, Agreement: config.DefaultAgreement(),
			Trust: config.Trust{Name: "gateway.b.example", Roots: b.Local.Trust.Roots},
		},
		terms: &federationv1.GetAgreementResponse{
			System: "b", Domains: b.System.Domains, Caller: "a", CallerDomains: a.System.Domains,
			Services: []adhocv1.Service{adhocv1.Service_SERVICE_MCPTT}, AcceptSessions: true,
		},
	}
}

func (l *link) GetAgreement(context.Context, *federationv1.GetAgreementRequest) (*federationv1.GetAgreementResponse, error) {
	return l.terms, l.refusal
}

func listen(t *testing.T) net.Listener {
	t.Helper()
	listener := must(new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0"))
	t.Cleanup(func() { listener.Close() })
	return listener
}

// serve starts b and returns its address.
func (l *link) serve(t *testing.T) string {
	t.Helper()
	identity := must(certs.LoadIdentity(l.b.Identity.Certificate, l.b.Identity.Key))
	trust := must(certs.LoadTrust("gateway.a.example", l.bTrusts, ""))
	server := grpc.NewServer(grpc.Creds(credentials.NewTLS(certs.ServerConfig(
		func() *certs.Identity { return identity },
		func(chain []*x509.Certificate) error {
			_, err := trust.Verify(chain, x509.ExtKeyUsageClientAuth, time.Now())
			return err
		}))))
	federationv1.RegisterFederationServiceServer(server, l)
	listener := listen(t)
	var serving sync.WaitGroup
	serving.Go(func() { _ = server.Serve(listener) })
	t.Cleanup(func() { server.Stop(); serving.Wait() })
	return listener.Addr().String()
}

func (l *link) check(t *testing.T, timeout time.Duration, addresses ...string) []Report {
	t.Helper()
	l.partner.Addresses = addresses
	return Check(t.Context(), l.a, []config.Partner{l.partner}, timeout)
}

func wantOutcome(t *testing.T, r Report, failed Step, text string) {
	t.Helper()
	last := r.Findings[len(r.Findings)-1]
	if r.Failed() != failed || !strings.Contains(last.Detail+last.Advice, text) || (last.Advice == "") != last.OK {
		t.Errorf("got %+v, want step %q to fail with %q", r.Findings, failed, text)
	}
}

func TestTheStepThatFailsIsNamed(t *testing.T) {
	for _, test := range []struct {
		step  Step
		text  string
		spoil func(l *link)
	}{
		{"", "mcptt with b.example; we may call their users by name only", func(*link) {}},
		{"", "do not accept our users in a2.example", func(l *link) { l.a.System.Domains = []string{"a.example", "a2.example"} }},
		{Certificate, "root may have changed", func(l *link) { l.partner.Trust.Roots = l.a.Local.Trust.Roots }},
		{Certificate, "trust.name", func(l *link) { l.partner.Trust.Name = "gateway.c.example" }},
		{Identity, "they refuse our certificate", func(l *link) { l.bTrusts = l.b.Local.Trust.Roots }},
		{Identity, `they refuse us: "\x1b[2J"`, func(l *link) { l.refusal = status.Error(codes.PermissionDenied, "\x1b[2J") }},
		{Identity, "/readyz", func(l *link) { l.refusal = status.Error(codes.Unavailable, "no leader") }},
		{Identity, `they are "c"`, func(l *link) { l.terms.System = "c" }},
		{Identity, `they have us as "c"`, func(l *link) { l.terms.Caller = "c" }},
		{Agreement, "we have [b.example] as theirs", func(l *link) { l.terms.Domains = nil }},
		{Agreement, "they let us speak for", func(l *link) { l.terms.CallerDomains = []string{"c.example"} }},
		{Agreement, "no service", func(l *link) { l.partner.Agreement.Services = []string{"mcdata"} }},
	} {
		l := newLink(t)
		test.spoil(l)
		wantOutcome(t, l.check(t, time.Minute, l.serve(t))[0], test.step, test.text)
	}
}

func TestAnAddressThatLeadsNowhereIsNamed(t *testing.T) {
	l, closed, silent := newLink(t), listen(t), listen(t)
	closed.Close()
	// A name with an empty label fails without a query leaving the machine.
	reports := l.check(t, 2*time.Second, "no..host:1", closed.Addr().String(), silent.Addr().String())
	wantOutcome(t, reports[0], Name, "DNS")
	wantOutcome(t, reports[1], Connection, "firewalls")
	wantOutcome(t, reports[2], Certificate, "federation port")
}

func TestAStandbyIsNoFailureWhileALeaderAnswers(t *testing.T) {
	leader := newLink(t)
	standby := *leader
	standby.refusal = status.Error(codes.Unavailable, "not the leader")
	reports := leader.check(t, time.Minute, standby.serve(t), leader.serve(t))
	wantOutcome(t, reports[0], "", "stands by")
	wantOutcome(t, reports[1], "", "mcptt")
}

// postdate issues a system's certificate again, valid only from tomorrow.
func postdate(t *testing.T, c config.Config) {
	t.Helper()
	roots := c.Local.Trust.Roots
	authority := must(certs.LoadIdentity(roots, strings.TrimSuffix(roots, ".crt")+".key"))
	leaf := must(certs.ReadCertificates(c.Identity.Certificate))[0]
	leaf.NotBefore = time.Now().AddDate(0, 0, 1)
	der := must(x509.CreateCertificate(rand.Reader, leaf, authority.Chain()[0], leaf.PublicKey, authority.Certificate().PrivateKey))
	if err := os.WriteFile(c.Identity.Certificate, der, 0o600); err != nil {
		t.Fatal(err)
	}
}

func TestACertificateThatIsNotYetValidIsNotTakenForAStaleCard(t *testing.T) {
	theirs, ours := newLink(t), newLink(t)
	postdate(t, theirs.b)
	report := theirs.check(t, time.Minute, theirs.serve(t))[0]
	wantOutcome(t, report, Certificate, "certificate is not yet valid")
	wantOutcome(t, report, Certificate, "their card is in order")
	postdate(t, ours.a)
	wantOutcome(t, ours.check(t, time.Minute, ours.serve(t))[0], Identity, "issued our certificate; a new card will not help")
}
