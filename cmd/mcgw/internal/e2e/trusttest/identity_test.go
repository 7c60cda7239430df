package trusttest

import (
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"strings"
	"testing"
	"time"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/certs"
)

func serverOnly(c *x509.Certificate) { c.ExtKeyUsage = []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth} }

// reissue replaces the gateway's certificate with a changed one, and returns that.
func (s *system) reissue(change func(*x509.Certificate)) *x509.Certificate {
	s.t.Helper()
	authority, err := tls.LoadX509KeyPair(s.file("certs/ca.crt"), s.file("certs/ca.key"))
	check(s.t, err)
	chain, err := certs.ReadCertificates(s.file("certs/gateway.crt"))
	check(s.t, err)
	c := chain[0]
	change(c)
	c.Raw, err = x509.CreateCertificate(rand.Reader, c, authority.Leaf, c.PublicKey, authority.PrivateKey)
	check(s.t, err)
	s.write("certs/gateway.crt", string(certs.EncodeCertificates(c)))
	return c
}

func (s *system) presents(c *x509.Certificate) bool {
	return s.status().GetCertificateExpireTime().GetSeconds() == c.NotAfter.Unix()
}

func (s *system) wantFailure(code int, why string, args ...string) {
	s.t.Helper()
	if stdout, stderr, got := s.try(args...); got != code || !strings.Contains(stdout+stderr, why) {
		s.t.Errorf("mcgw %s ended with %d, want %d and %q:\n%s%s", args, got, code, why, stdout, stderr)
	}
}

func TestAnUnfitCertificateFailsTheCheckAndNeverReplacesAGoodOne(t *testing.T) {
	t.Parallel()
	a, b := pair(t, spec("a"), spec("b"))
	good := a.read("certs/gateway.crt")
	for why, change := range map[string]func(*x509.Certificate){
		"expired at":       func(c *x509.Certificate) { c.NotAfter = time.Now().Add(-time.Minute) },
		"not valid until":  func(c *x509.Certificate) { c.NotBefore = time.Now().Add(time.Hour) },
		"usage clientAuth": serverOnly,
		"usage serverAuth": func(c *x509.Certificate) { c.ExtKeyUsage = []x509.ExtKeyUsage{x509.ExtKeyUsageClientAuth} },
	} {
		a.next("gateway.log", "reload refused", func() { a.reissue(change) })
		a.wantFailure(1, why, "config", "check")
		if status := a.status(); !strings.Contains(status.GetReloadError(), why) || status.GetCertificateError() != "" {
			t.Errorf("the status is %v, want a reload refused as %q", status, why)
		}
		b.mcgw("partners", "check") // This makes a new handshake.
		a.next("audit.log", "reloaded", func() { a.write("certs/gateway.crt", good) })
	}
}

func TestAGatewayThatPartnersRefuseStillStartsAndCallsItsOwnUsers(t *testing.T) {
	t.Parallel()
	a := start(t, spec("a"))[0]
	check(t, a.Stop())
	a.reissue(serverOnly)
	logged := a.next("gateway.log", "the gateway's certificate is unfit", func() { check(t, a.Start()) })
	if logged["level"] != "ERROR" || !strings.Contains(fmt.Sprint(logged["error"]), "clientAuth") {
		t.Errorf("the log has %v", logged)
	}
	a.settle()
	a.awaitJoin("bob", a.call(&adhocv1.Setup{Criteria: medics()}))
	a.wantFailure(5, "clientAuth", "status", "--strict")

	// A renewal with the same fault is taken, or the gateway would lose its MC server too.
	renewed := a.reissue(func(c *x509.Certificate) { c.NotAfter = c.NotAfter.Add(time.Hour) })
	eventually(t, "the renewal was taken", func() bool { return a.presents(renewed) })
	a.next("gateway.log", "reload refused", func() {
		a.reissue(func(c *x509.Certificate) { c.NotAfter = time.Now().Add(-time.Minute) })
	})

	a.next("gateway.log", "the gateway's certificate is fit again", func() { a.mcgw("certs", "renew") })
	a.mcgw("status", "--strict")
}

func TestACertificateThatExpiresInForceHoldsUpNoRevocation(t *testing.T) {
	t.Parallel()
	a := start(t, spec("a"))[0]
	a.next("gateway.log", "the gateway's certificate is unfit", func() {
		a.reissue(func(c *x509.Certificate) { c.NotAfter = time.Now().Add(5 * time.Second) })
	})
	a.next("audit.log", "cut off", func() {
		a.config.Local.Trust.Revocations = a.revoke("server")
		a.reload()
	})
	if status := a.status(); status.GetReloadError() != "" || !strings.Contains(status.GetCertificateError(), "expired at") {
		t.Errorf("the status is %v", status)
	}
}

func TestACertificateThatCameEarlyIsTakenWhenItIsValid(t *testing.T) {
	t.Parallel()
	a := start(t, spec("a"))[0]
	var early *x509.Certificate
	a.next("gateway.log", "reload refused", func() {
		early = a.reissue(func(c *x509.Certificate) {
			c.NotBefore, c.NotAfter = time.Now().Add(5*time.Second), c.NotAfter.Add(time.Hour)
		})
	})
	eventually(t, "it was taken", func() bool { return a.presents(early) && a.status().GetReloadError() == "" })
}
