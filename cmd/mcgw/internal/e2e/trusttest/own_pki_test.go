package trusttest

import (
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"math/big"
	"net/url"
	"testing"
	"time"

	"mcgw.example/mcgw/certs"
	"mcgw.example/mcgw/gateway/config"
)

// signed is a certificate with an RSA key, made without package certs.
type signed struct {
	*x509.Certificate
	key *rsa.PrivateKey
}

// sign makes an authority, or with a URI a gateway's certificate. Without an issuer it is a root.
func sign(t *testing.T, issuer *signed, name string, uris ...*url.URL) *signed {
	key, err := rsa.GenerateKey(rand.Reader, 2048)
	check(t, err)
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: name}, URIs: uris,
		NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().AddDate(1, 0, 0),
		BasicConstraintsValid: true, IsCA: len(uris) == 0, KeyUsage: x509.KeyUsageDigitalSignature,
		ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageClientAuth, x509.ExtKeyUsageServerAuth},
	}
	if template.IsCA {
		template.KeyUsage = x509.KeyUsageCertSign | x509.KeyUsageCRLSign
	}
	if issuer == nil {
		issuer = &signed{template, key}
	}
	der, err := x509.CreateCertificate(rand.Reader, template, issuer.Certificate, key.Public(), issuer.key)
	check(t, err)
	certificate, err := x509.ParseCertificate(der)
	check(t, err)
	return &signed{certificate, key}
}

func TestAnAgencysOwnPKIWorksUntilItsIntermediateIsRevoked(t *testing.T) {
	t.Parallel()
	a, b := pair(t, spec("a"), spec("b"))
	name := &url.URL{Scheme: "spiffe", Host: "b.example", Path: "/gateway"}
	root := sign(t, nil, "root")
	intermediate := sign(t, root, "intermediate")
	leaf := sign(t, intermediate, "gateway", name)
	b.write("root.pem", string(certs.EncodeCertificates(root.Certificate)))
	b.write("chain.pem", string(certs.EncodeCertificates(leaf.Certificate, intermediate.Certificate)))
	b.write("key.pem", string(pem.EncodeToMemory(
		&pem.Block{Type: "RSA PRIVATE KEY", Bytes: x509.MarshalPKCS1PrivateKey(leaf.key)})))
	b.config.Identity = config.Identity{Certificate: b.file("chain.pem"), Key: b.file("key.pem")}
	b.reload()
	a.config.Partners = nil
	a.reload()

	a.write("b.card", b.mcgw("partners", "export", "--roots", "root.pem"))
	a.mcgw("partners", "add", "b.card")
	eventually(t, "the link came up", func() bool { return a.link(b).GetUp() })
	a.mcgw("partners", "check")
	b.mcgw("partners", "check")
	b.awaitJoin("bob", a.call(invitingBob(b)))

	list, err := x509.CreateRevocationList(rand.Reader, &x509.RevocationList{
		Number: big.NewInt(1), ThisUpdate: time.Now(), NextUpdate: time.Now().AddDate(0, 1, 0),
		RevokedCertificateEntries: []x509.RevocationListEntry{
			{SerialNumber: intermediate.SerialNumber, RevocationTime: time.Now()},
		},
	}, root.Certificate, root.key)
	check(t, err)
	a.write("b.crl", string(list))
	cfg, err := config.Load(a.gateway.ConfigFile, nil)
	check(t, err)
	*a.config = cfg
	a.config.Partners[0].Trust.Revocations = a.file("b.crl")
	a.reload()
	eventually(t, "both links went down", func() bool { return !a.link(b).GetUp() && !b.link(a).GetUp() })
}
