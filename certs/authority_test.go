package certs_test

import (
	"crypto/x509"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"mcgw.example/mcgw/certs"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// newAuthority returns an authority that has been saved as ca.crt in the working folder.
func newAuthority(t *testing.T) *certs.Authority {
	t.Helper()
	t.Chdir(t.TempDir())
	check(t, must(certs.NewAuthority("root")).Save("ca.crt", "ca.key"))
	return must(certs.LoadAuthority("ca.crt", "ca.key"))
}

func TestAnIssuedCertificateServesBothEndsUnderEachName(t *testing.T) {
	names := []string{peer, "spiffe://b.example/gateway", "127.0.0.1"}
	authority := newAuthority(t)
	check(t, os.WriteFile("b.key", nil, 0o644))
	check(t, authority.Issue(certs.Request{Names: names, Lifetime: time.Hour}, "b.crt", "b.key"))

	identity := must(certs.LoadIdentity("b.crt", "b.key"))
	if got := certs.Names(identity.Chain()[0]); !slices.Equal(got, names) {
		t.Errorf("names are %q", got)
	}
	if left := time.Until(identity.NotAfter()); left > time.Hour || left < 50*time.Minute {
		t.Errorf("valid for %v", left)
	}
	for _, name := range names[:2] {
		s := &side{identity, must(certs.LoadTrust(name, "ca.crt", ""))}
		check(t, connect(t, s.client(), s.server()))
	}
	for _, key := range []string{"ca.key", "b.key"} {
		if mode := must(os.Stat(key)).Mode().Perm(); mode != 0o600 {
			t.Errorf("%s has mode %o", key, mode)
		}
	}
}

func TestMalformedNamesAreNotIssued(t *testing.T) {
	authority := newAuthority(t)
	for _, name := range []string{"", "*.b.example", "b.example:7443", "two words", "bü.example"} {
		wantError(t, authority.Issue(certs.Request{Names: []string{name}}, "b.crt", "b.key"), "is not a DNS name")
	}
	if left := must(filepath.Glob("b.*")); len(left) > 0 {
		t.Errorf("left %v behind", left)
	}
}

func TestAnAuthorityIsNeverOverwritten(t *testing.T) {
	newAuthority(t)
	if err := must(certs.NewAuthority("other")).Save("other.crt", "ca.key"); !errors.Is(err, fs.ErrExist) {
		t.Errorf("got %v", err)
	}
	must(certs.LoadAuthority("ca.crt", "ca.key"))
}

func TestAnIntermediateSendsItselfAlongAndIsNotOutlived(t *testing.T) {
	t.Chdir(t.TempDir())
	root := holder{}.authority("root")
	middle := root.authority("middle")
	authority := must(certs.LoadAuthority(write(t, middle.pem()), write(t, middle.keyPEM())))
	check(t, authority.Issue(certs.Request{Names: []string{peer}}, "b.crt", "b.key"))
	issued := must(certs.ReadCertificates("b.crt"))
	_, err := must(certs.LoadTrust(peer, write(t, root.pem()), "")).Verify(issued, x509.ExtKeyUsageServerAuth, time.Now())
	check(t, err)
	if issued[0].NotAfter.After(middle.cert.NotAfter) {
		t.Errorf("valid until %v, after its issuer", issued[0].NotAfter)
	}
}

func TestRenewalKeepsAKeyThatSharesTheFile(t *testing.T) {
	authority := newAuthority(t)
	check(t, authority.Issue(certs.Request{Names: []string{peer}, Lifetime: time.Hour}, "b.pem", "b.pem"))
	check(t, authority.Renew("b.pem", 48*time.Hour))
	if left := time.Until(must(certs.LoadIdentity("b.pem", "b.pem")).NotAfter()); left < 47*time.Hour {
		t.Errorf("valid for %v", left)
	}
}

func TestRevocationsAccumulateBesideThoseOfOthers(t *testing.T) {
	authority, other := newAuthority(t), holder{}.authority("other")
	theirs := other.leaf(peer)
	lists := write(t, other.list(now, theirs))
	issue := func() *x509.Certificate {
		check(t, authority.Issue(certs.Request{Names: []string{peer}}, "b.crt", "b.key"))
		return must(certs.ReadCertificates("b.crt"))[0]
	}
	first, second, kept := issue(), issue(), issue()
	check(t, authority.Revoke(lists, first))
	check(t, authority.Revoke(lists, second))
	wantError(t, authority.Revoke(lists, theirs.cert), "only its issuer can revoke it")

	trust := must(certs.LoadTrust(peer, write(t, must(os.ReadFile("ca.crt")), other.pem()), lists))
	for i, c := range []*x509.Certificate{kept, first, second, theirs.cert} {
		_, err := trust.Verify([]*x509.Certificate{c}, x509.ExtKeyUsageClientAuth, time.Now())
		if c == kept && err != nil || c != kept && !errors.Is(err, certs.ErrRevoked) {
			t.Errorf("certificate %d: %v", i, err)
		}
	}
}
