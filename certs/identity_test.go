package certs_test

import (
	"crypto/x509"
	"encoding/asn1"
	"testing"
	"time"

	"mcgw.example/mcgw/certs"
)

func TestAnIdentityIsUnfitExactlyWhenAPeerRefusesIt(t *testing.T) {
	only := func(usages ...x509.ExtKeyUsage) func(*x509.Certificate) {
		return func(c *x509.Certificate) { c.ExtKeyUsage = usages }
	}
	root := holder{}.authority("root")
	trust := must(certs.LoadTrust(peer, write(t, root.pem()), ""))
	for name, test := range map[string]struct {
		change func(*x509.Certificate)
		want   string
	}{
		"no usages":     {only(), ""},
		"any usage":     {only(x509.ExtKeyUsageAny), ""},
		"both usages":   {only(x509.ExtKeyUsageServerAuth, x509.ExtKeyUsageClientAuth), ""},
		"server only":   {only(x509.ExtKeyUsageServerAuth), "lacks the extended key usage clientAuth"},
		"private usage": {func(c *x509.Certificate) { c.UnknownExtKeyUsage = []asn1.ObjectIdentifier{{2, 999}} }, "clientAuth"},
		"expired":       {func(c *x509.Certificate) { c.NotAfter = now.Add(-time.Second) }, "expired at"},
		"early":         {func(c *x509.Certificate) { c.NotBefore = now.Add(time.Second) }, "not valid until"},
	} {
		for i, changed := range []string{"leaf", "intermediate"} {
			t.Run(name+" in the "+changed, func(t *testing.T) {
				templates := []x509.Certificate{{DNSNames: []string{peer}}, authorityTemplate("intermediate", time.Time{})}
				test.change(&templates[i])
				intermediate := root.sign(templates[1], newKey())
				leaf := intermediate.sign(templates[0], newKey())
				identity := must(certs.LoadIdentity(write(t, leaf.pem(), intermediate.pem()), write(t, leaf.keyPEM())))

				err := identity.Check(x509.ExtKeyUsageClientAuth, now)
				if _, refusal := trust.Verify(identity.Chain(), x509.ExtKeyUsageClientAuth, now); (err == nil) != (refusal == nil) {
					t.Errorf("the check says %v, and the peer %v", err, refusal)
				}
				if err != nil || test.want != "" {
					wantError(t, err, test.want)
				}
			})
		}
	}
}

func TestAChainInTheWrongOrderIsNamed(t *testing.T) {
	root := holder{}.authority("root")
	leaf := root.leaf(peer)
	_, err := certs.LoadIdentity(write(t, root.pem(), leaf.pem()), write(t, leaf.keyPEM()))
	wantError(t, err, "but of certificate 2; move that one to the top")
}
