package certs_test

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"math/big"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"mcgw.example/mcgw/certs"
)

// This file stands in for an operator's own PKI, without using Authority.

const peer = "gateway.b.example"

var now = time.Now().Truncate(time.Second)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

type holder struct {
	cert *x509.Certificate
	key  crypto.Signer
}

func newKey() crypto.Signer { return must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader)) }

// sign makes a certificate for key, which is self-signed if h is the zero holder.
func (h holder) sign(c x509.Certificate, key crypto.Signer) holder {
	if c.NotBefore.IsZero() {
		c.NotBefore = now.Add(-48 * time.Hour)
	}
	if c.NotAfter.IsZero() {
		c.NotAfter = now.Add(48 * time.Hour)
	}
	if h.cert == nil {
		h = holder{&c, key}
	}
	der := must(x509.CreateCertificate(rand.Reader, &c, h.cert, key.Public(), h.key))
	return holder{must(x509.ParseCertificate(der)), key}
}

func authorityTemplate(name string, notAfter time.Time) x509.Certificate {
	return x509.Certificate{
		Subject: pkix.Name{CommonName: name}, NotAfter: notAfter,
		IsCA: true, BasicConstraintsValid: true, KeyUsage: x509.KeyUsageCertSign | x509.KeyUsageCRLSign,
	}
}

func (h holder) authority(name string) holder {
	return h.sign(authorityTemplate(name, time.Time{}), newKey())
}
func (h holder) leaf(name string) holder {
	return h.sign(x509.Certificate{DNSNames: []string{name}}, newKey())
}
func (h holder) pem() []byte { return certs.EncodeCertificates(h.cert) }

// list returns a DER revocation list.
func (h holder) list(nextUpdate time.Time, revoked ...holder) []byte {
	list := &x509.RevocationList{Number: big.NewInt(1), ThisUpdate: now.Add(-24 * time.Hour), NextUpdate: nextUpdate}
	for _, r := range revoked {
		list.RevokedCertificateEntries = append(list.RevokedCertificateEntries,
			x509.RevocationListEntry{SerialNumber: r.cert.SerialNumber, RevocationTime: now})
	}
	return must(x509.CreateRevocationList(rand.Reader, list, h.cert, h.key))
}

func (h holder) identity(t *testing.T) *certs.Identity {
	t.Helper()
	return must(certs.LoadIdentity(write(t, h.pem()), write(t, h.keyPEM())))
}

func (h holder) keyPEM() []byte {
	return block("PRIVATE KEY", must(x509.MarshalPKCS8PrivateKey(h.key)))
}

func block(kind string, der []byte) []byte {
	return pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der})
}

func chain(holders ...holder) []*x509.Certificate {
	var certificates []*x509.Certificate
	for _, h := range holders {
		certificates = append(certificates, h.cert)
	}
	return certificates
}

func write(t *testing.T, parts ...[]byte) string {
	t.Helper()
	file := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(file, slices.Concat(parts...), 0o600); err != nil {
		t.Fatal(err)
	}
	return file
}
