package certs_test

import (
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"crypto/x509/pkix"
	"errors"
	"net/url"
	"strings"
	"testing"
	"time"

	"mcgw.example/mcgw/certs"
)

func TestVerifySaysWhyAChainIsRefused(t *testing.T) {
	past, soon := now.Add(-time.Hour), now.Add(time.Hour)
	root, stranger := holder{}.authority("root"), holder{}.authority("root")
	rsaRoot := holder{}.sign(authorityTemplate("rsa", time.Time{}), must(rsa.GenerateKey(rand.Reader, 2048)))
	oldRoot := holder{}.sign(authorityTemplate("old root", past), newKey())
	middle, oldMiddle := root.authority("middle"), root.sign(authorityTemplate("old middle", past), newKey())
	revokedMiddle, revoked, revokedBelow := root.authority("revoked middle"), root.leaf(peer), middle.leaf(peer)
	framed := middle.leaf(peer)
	leaf := func(c x509.Certificate) []*x509.Certificate { return chain(root.sign(c, newKey())) }
	named := []string{peer}

	trust := must(certs.LoadTrust(peer, write(t, oldRoot.pem(), rsaRoot.pem(), root.pem()), write(t,
		block("X509 CRL", root.list(soon, revoked, revokedMiddle)),
		block("X509 CRL", middle.list(soon, revokedBelow)),
		block("X509 CRL", stranger.authority("middle").list(soon, framed)),
	)))
	for name, test := range map[string]struct {
		chain []*x509.Certificate
		want  error
	}{
		"under the last root in the file": {chain(root.leaf(peer)), nil},
		"under an RSA root":               {chain(rsaRoot.leaf(peer)), nil},
		"through an intermediate":         {chain(middle.leaf(peer), middle), nil},
		"name in another case":            {chain(root.leaf(strings.ToUpper(peer))), nil},
		"on a forged list":                {chain(framed, middle), nil},
		"no certificate":                  {nil, certs.ErrUntrusted},
		"another's root of the same name": {chain(stranger.leaf(peer), stranger), certs.ErrUntrusted},
		"intermediate left out":           {chain(middle.leaf(peer)), certs.ErrUntrusted},
		"signed by a leaf":                {chain(framed.leaf(peer), framed, middle), certs.ErrUntrusted},
		"for servers only": {
			leaf(x509.Certificate{DNSNames: named, ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth}}),
			certs.ErrUntrusted,
		},
		"another name":         {chain(root.leaf("gateway.c.example")), certs.ErrWrongName},
		"wildcard":             {chain(root.leaf("*.b.example")), certs.ErrWrongName},
		"common name only":     {leaf(x509.Certificate{Subject: pkix.Name{CommonName: peer}}), certs.ErrWrongName},
		"expired":              {leaf(x509.Certificate{DNSNames: named, NotAfter: past}), certs.ErrExpired},
		"not yet valid":        {leaf(x509.Certificate{DNSNames: named, NotBefore: soon}), certs.ErrExpired},
		"expired intermediate": {chain(oldMiddle.leaf(peer), oldMiddle), certs.ErrExpired},
		"expired root":         {chain(oldRoot.leaf(peer)), certs.ErrExpired},
		"revoked":              {chain(revoked), certs.ErrRevoked},
		"revoked intermediate": {chain(revokedMiddle.leaf(peer), revokedMiddle), certs.ErrRevoked},
		"revoked by middle":    {chain(revokedBelow, middle), certs.ErrRevoked},
	} {
		if _, err := trust.Verify(test.chain, x509.ExtKeyUsageClientAuth, now); !errors.Is(err, test.want) {
			t.Errorf("%s: got %v, want %v", name, err, test.want)
		}
	}
}

func TestAURINameMustMatchExactly(t *testing.T) {
	const name = "spiffe://b.example/gateway"
	root := holder{}.authority("root")
	trust := must(certs.LoadTrust(name, write(t, root.pem()), ""))
	for uri, want := range map[string]error{
		name: nil, name + "/2": certs.ErrWrongName, "spiffe://b.example": certs.ErrWrongName,
	} {
		leaf := root.sign(x509.Certificate{URIs: []*url.URL{must(url.Parse(uri))}}, newKey())
		if _, err := trust.Verify(chain(leaf), x509.ExtKeyUsageClientAuth, now); !errors.Is(err, want) {
			t.Errorf("%s: got %v, want %v", uri, err, want)
		}
	}
}

func TestTrustEndsWithTheFirstCertificateToExpire(t *testing.T) {
	end := now.Add(time.Hour)
	root := holder{}.authority("root")
	middle := root.sign(authorityTemplate("middle", end), newKey())
	trust, presented := must(certs.LoadTrust(peer, write(t, root.pem()), "")), chain(middle.leaf(peer), middle)
	if until, err := trust.Verify(presented, x509.ExtKeyUsageClientAuth, now); err != nil || !until.Equal(end) {
		t.Errorf("got %v, %v; want %v", until, err, end)
	}
	late := end.Add(time.Second)
	if _, err := trust.Verify(presented, x509.ExtKeyUsageClientAuth, late); !errors.Is(err, certs.ErrExpired) {
		t.Errorf("afterwards: %v", err)
	}
}

func TestAnOverdueListRevokesOnlyWhatItNames(t *testing.T) {
	due := now.Add(-time.Hour)
	root := holder{}.authority("root")
	revoked := root.leaf(peer)
	trust := must(certs.LoadTrust(peer, write(t, root.pem()), write(t, root.list(due, revoked))))
	if _, err := trust.Verify(chain(revoked), x509.ExtKeyUsageClientAuth, now); !errors.Is(err, certs.ErrRevoked) {
		t.Errorf("listed: %v", err)
	}
	if _, err := trust.Verify(chain(root.leaf(peer)), x509.ExtKeyUsageClientAuth, now); err != nil {
		t.Errorf("not listed: %v", err)
	}
	if !trust.NextUpdate().Equal(due) {
		t.Errorf("NextUpdate = %v, want %v", trust.NextUpdate(), due)
	}
}

func TestARevokedIntermediateIsRefusedThoughItIsInTheRootsFile(t *testing.T) {
	root := holder{}.authority("root")
	middle := root.authority("middle")
	trust := must(certs.LoadTrust(peer, write(t, middle.pem(), root.pem()), write(t, root.list(now, middle))))
	presented := chain(middle.leaf(peer))
	if _, err := trust.Verify(presented, x509.ExtKeyUsageClientAuth, now); !errors.Is(err, certs.ErrRevoked) {
		t.Errorf("got %v", err)
	}
}

func TestARootsListWithABadSignatureDoesNotLoad(t *testing.T) {
	root := holder{}.authority("root")
	list := root.list(now)
	list[len(list)-1] ^= 1
	_, err := certs.LoadTrust(peer, write(t, root.pem()), write(t, list))
	wantError(t, err, "is not signed by that authority")

	// The list of a retired root with the same name is not a forgery.
	if _, err := certs.LoadTrust(peer, write(t, root.pem()), write(t, holder{}.authority("root").list(now))); err != nil {
		t.Error(err)
	}
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("got error %v, want one with %q", err, text)
	}
}
