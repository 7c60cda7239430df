package linkcheck

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"net/url"
	"slices"
	"strings"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/status"

	federationv1 "mcgw.example/mcgw/api/mcgw/federation/v1"
	"mcgw.example/mcgw/certs"
	"mcgw.example/mcgw/federation"
	"mcgw.example/mcgw/gateway/config"
)

const (
	askForCard = "ask for their current card, and run `mcgw partners add --update CARD`"
	sendCard   = "send them the output of `mcgw partners export` for `mcgw partners add`, with --update if they have an older card; " +
		"if they have this one, their log says why ours is refused"
)

// probe tries one address. Each step records its finding and says whether to go on.
type probe struct {
	Report

	cfg     config.Config
	partner config.Partner

	// target is what to dial, unless there is a proxy.
	target   string
	proxy    *url.URL
	conn     net.Conn
	tls      *tls.Config
	identity *certs.Identity
	terms    *federationv1.GetAgreementResponse
}

func (p *probe) run(ctx context.Context) {
	if !p.connect(ctx) {
		return
	}
	conn := p.conn
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { conn.Close() })()
	if p.shakeHands(ctx) && p.introduce(ctx) {
		p.compareTerms()
	}
}

func (p *probe) pass(step Step, format string, args ...any) bool {
	p.Findings = append(p.Findings, Finding{Step: step, OK: true, Detail: fmt.Sprintf(format, args...)})
	return true
}

func (p *probe) fail(step Step, advice, format string, args ...any) bool {
	p.Findings = append(p.Findings, Finding{Step: step, Detail: fmt.Sprintf(format, args...), Advice: advice})
	return false
}

func (p *probe) shakeHands(ctx context.Context) bool {
	identity, err := certs.LoadIdentity(p.cfg.Identity.Certificate, p.cfg.Identity.Key)
	if err != nil {
		return p.fail(Certificate, "repair our own identity; `mcgw config check` tests it", "%v", err)
	}
	trust, err := certs.LoadTrust(p.partner.Trust.Name, p.partner.Trust.Roots, p.partner.Trust.Revocations)
	if err != nil {
		return p.fail(Certificate, askForCard, "%v", err)
	}
	p.tls = certs.ClientConfig(func() *certs.Identity { return identity }, func() *certs.Trust { return trust })
	p.tls.NextProtos, p.identity = []string{federation.OtherPort, "h2"}, identity
	p.tls.ServerName, _, _ = net.SplitHostPort(p.Address)

	conn := tls.Client(p.conn, p.tls)
	if err := conn.HandshakeContext(ctx); err != nil {
		return p.fail(Certificate, handshakeAdvice(err), "%v", err)
	}
	if conn.ConnectionState().NegotiatedProtocol != "h2" {
		return p.fail(Certificate, "correct the port in addresses; theirs is that of federation.listen",
			"it is %s, but this is not its federation port", trust.Name())
	}
	p.conn = conn
	expiry := conn.ConnectionState().PeerCertificates[0].NotAfter
	return p.pass(Certificate, "%s, valid until %s", trust.Name(), expiry.Format(time.DateOnly))
}

func handshakeAdvice(err error) string {
	switch {
	case errors.Is(err, certs.ErrWrongName):
		return "check that the address is this partner's, and that trust.name is the name on their card"
	case errors.Is(err, certs.ErrNotYetValid):
		return "check this machine's clock, and the one that issued their certificate; their card is in order"
	case errors.Is(err, certs.ErrExpired):
		return "ask them to renew their certificate, and check both clocks"
	case errors.Is(err, certs.ErrRevoked):
		return "tell them that their gateway presents a revoked certificate"
	case errors.Is(err, certs.ErrUntrusted):
		return "their root may have changed: " + askForCard
	default:
		return "check that this is their federation port, and that no proxy on the way ends TLS"
	}
}

func (p *probe) introduce(ctx context.Context) bool {
	// In TLS 1.3 a server judges the client after the client's handshake is over.
	// One that is content goes on to send its HTTP/2 settings.
	if _, err := p.conn.Read(make([]byte, 1)); err != nil && ctx.Err() == nil {
		advice := sendCard
		switch own := p.identity.Check(x509.ExtKeyUsageClientAuth, time.Now()); {
		case errors.Is(own, certs.ErrNotYetValid):
			advice, err = "check this machine's clock, and the one that issued our certificate; a new card will not help", own
		case own != nil:
			advice, err = "renew our certificate; a new card will not help", own
		}
		return p.fail(Identity, advice, "they refuse our certificate: %v", err)
	}
	conn, err := grpc.NewClient("passthrough:///"+p.Address, grpc.WithTransportCredentials(credentials.NewTLS(p.tls)),
		grpc.WithContextDialer(func(ctx context.Context, _ string) (net.Conn, error) { return p.dial(ctx) }))
	if err == nil {
		defer conn.Close()
		p.terms, err = federationv1.NewFederationServiceClient(conn).GetAgreement(ctx, &federationv1.GetAgreementRequest{})
	}
	answer := status.Convert(err)
	switch code := answer.Code(); {
	case code == codes.Unauthenticated || code == codes.PermissionDenied:
		return p.fail(Identity, sendCard, "they refuse us: %.200q", answer.Message())
	case code == codes.Unimplemented:
		return p.fail(Identity, "check that this is their federation port", "FederationService is not served here")
	case err != nil:
		p.unavailable = code == codes.Unavailable
		return p.fail(Identity, "ask them to look at their gateway's /readyz and log", "%s: %.200q", code, answer.Message())
	case p.terms.GetSystem() != string(p.partner.ID):
		return p.fail(Identity, "give the partner's entry the id that they use",
			"they are %.80q, but we have them as %q", p.terms.GetSystem(), p.partner.ID)
	case p.terms.GetCaller() != string(p.cfg.System.ID):
		return p.fail(Identity, "ask them to give our entry the id on our card",
			"we are %q, but they have us as %.80q", p.cfg.System.ID, p.terms.GetCaller())
	}
	return p.pass(Identity, "they know us as %s", p.cfg.System.ID)
}

func (p *probe) compareTerms() bool {
	var services []string
	for _, service := range p.terms.GetServices() {
		name := strings.ToLower(strings.TrimPrefix(service.String(), "SERVICE_"))
		if slices.Contains(p.partner.Agreement.Services, name) {
			services = append(services, name)
		}
	}
	// Either side may leave out some of the other's domains on purpose.
	theirs, notTheirs := split(p.partner.Domains, p.terms.GetDomains())
	ours, leftOut := split(p.cfg.System.Domains, p.terms.GetCallerDomains())
	switch {
	case len(notTheirs) > 0:
		return p.fail(Agreement, "correct domains in the partner's entry",
			"we have %v as theirs, but they serve %.80q", notTheirs, p.terms.GetDomains())
	case len(ours) == 0:
		return p.fail(Agreement, "ask them to correct domains in our entry",
			"we serve %v, but they let us speak for %.80q", p.cfg.System.Domains, p.terms.GetCallerDomains())
	case len(services) == 0:
		return p.fail(Agreement, "agree on agreement.services in both configs", "no service is allowed by both sides")
	}
	detail := fmt.Sprintf("%s with %s; %s", strings.Join(services, ", "), strings.Join(theirs, ", "), p.allowed())
	if len(leftOut) > 0 {
		detail += fmt.Sprintf("; they do not accept our users in %s", strings.Join(leftOut, ", "))
	}
	return p.pass(Agreement, "%s", detail)
}

func (p *probe) allowed() string {
	switch t := p.terms; {
	case !t.GetAcceptSessions():
		return "we may not call their users"
	case !t.GetAcceptCriteria():
		return fmt.Sprintf("we may call their users by name only, up to priority %d", t.GetMaxPriority())
	default:
		return fmt.Sprintf("we may call their users by name or criteria, on attributes %.80q, up to priority %d",
			t.GetAttributes(), t.GetMaxPriority())
	}
}

// split parts items into those that are in set and those that are not.
func split(items, set []string) (in, out []string) {
	for _, item := range items {
		if slices.Contains(set, item) {
			in = append(in, item)
		} else {
			out = append(out, item)
		}
	}
	return in, out
}
