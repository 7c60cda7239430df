package certs

import (
	"bytes"
	"cmp"
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"net/url"
	"os"
	"regexp"
	"strings"
	"time"
)

const (
	year              = 365 * 24 * time.Hour
	authorityLifetime = 10 * year
	// clockSkew backdates certificates, so that a peer whose clock is behind accepts them.
	clockSkew = time.Hour
)

// Authority issues and revokes certificates.
type Authority struct {
	chain []*x509.Certificate
	key   crypto.Signer
}

// Request describes a certificate to issue. It is good for clients and servers.
type Request struct {
	// Names are DNS names, IP addresses or URIs. The first is also the subject.
	Names []string
	// Lifetime is a year if zero. No certificate outlives its authority.
	Lifetime time.Duration
}

// NewAuthority makes a root with a fresh ECDSA P-256 key, valid for ten years.
func NewAuthority(name string) (*Authority, error) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return nil, err
	}
	now := time.Now()
	template := &x509.Certificate{
		Subject:               pkix.Name{CommonName: name},
		NotBefore:             now.Add(-clockSkew),
		NotAfter:              now.Add(authorityLifetime),
		KeyUsage:              x509.KeyUsageCertSign | x509.KeyUsageCRLSign,
		BasicConstraintsValid: true,
		IsCA:                  true,
		MaxPathLenZero:        true,
	}
	der, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	if err != nil {
		return nil, fmt.Errorf("making the authority %q: %w", name, err)
	}
	root, err := x509.ParseCertificate(der)
	if err != nil {
		return nil, err
	}
	return &Authority{chain: []*x509.Certificate{root}, key: key}, nil
}

// LoadAuthority reads a root or an intermediate, and its key.
func LoadAuthority(certFile, keyFile string) (*Authority, error) {
	identity, err := LoadIdentity(certFile, keyFile)
	if err != nil {
		return nil, err
	}
	key, ok := identity.pair.PrivateKey.(crypto.Signer)
	if !ok || !identity.chain[0].IsCA {
		return nil, fmt.Errorf("%s is not the certificate of an authority", certFile)
	}
	return &Authority{chain: identity.chain, key: key}, nil
}

// Save writes the authority's certificate and key. A lost key cannot be made
// again, so it fails with [fs.ErrExist] if either file exists.
func (a *Authority) Save(certFile, keyFile string) error {
	for _, file := range []string{certFile, keyFile} {
		if _, err := os.Lstat(file); err == nil {
			return fmt.Errorf("%s: %w", file, fs.ErrExist)
		}
	}
	return savePair(certFile, EncodeCertificates(a.chain...), keyFile, a.key)
}

// Issue writes a new certificate and its fresh key, replacing any such files.
// Only the owner can read the key.
func (a *Authority) Issue(req Request, certFile, keyFile string) error {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return err
	}
	chain, err := a.sign(req, key.Public())
	if err != nil {
		return err
	}
	return savePair(certFile, chain, keyFile, key)
}

// Renew replaces the certificate in certFile with one from this authority for
// the same names and key. Since one file changes, in one step, a gateway that
// reloads never finds a certificate and a key that do not belong together.
func (a *Authority) Renew(certFile string, lifetime time.Duration) error {
	old, err := ReadCertificates(certFile)
	if err != nil {
		return err
	}
	if old[0].IsCA {
		return fmt.Errorf("%s is an authority, which is rotated rather than renewed", certFile)
	}
	data, err := os.ReadFile(certFile)
	if err != nil {
		return err
	}
	chain, err := a.sign(Request{Names: Names(old[0]), Lifetime: lifetime}, old[0].PublicKey)
	if err != nil {
		return err
	}
	// The file may hold the only copy of the key.
	if keys, err := decode(data, keyBlock); err == nil {
		return replace(certFile, append(chain, pem.EncodeToMemory(keys[0])...), secretMode)
	}
	return replace(certFile, chain, publicMode)
}

// sign returns a certificate for key and the intermediates above it, as PEM.
func (a *Authority) sign(req Request, key crypto.PublicKey) ([]byte, error) {
	now, issuer := time.Now(), a.chain[0]
	switch {
	case len(req.Names) == 0:
		return nil, errors.New("a certificate needs at least one DNS name, IP address or URI")
	case req.Lifetime < 0:
		return nil, fmt.Errorf("the lifetime %s is negative", req.Lifetime)
	case now.After(issuer.NotAfter):
		return nil, fmt.Errorf("%w: the authority %q has expired; make a new one", ErrExpired, issuer.Subject)
	}
	template := &x509.Certificate{
		Subject:               pkix.Name{CommonName: req.Names[0]},
		NotBefore:             now.Add(-clockSkew),
		NotAfter:              now.Add(min(cmp.Or(req.Lifetime, year), issuer.NotAfter.Sub(now))),
		KeyUsage:              x509.KeyUsageDigitalSignature,
		ExtKeyUsage:           []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth, x509.ExtKeyUsageClientAuth},
		BasicConstraintsValid: true,
	}
	for _, name := range req.Names {
		if err := addName(template, name); err != nil {
			return nil, err
		}
	}
	der, err := x509.CreateCertificate(rand.Reader, template, issuer, key, a.key)
	if err == nil {
		_, err = x509.ParseCertificate(der) // Reading is stricter about names than writing.
	}
	if err != nil {
		return nil, fmt.Errorf("issuing a certificate for %q: %w", req.Names, err)
	}
	chain := encode(certificateBlock, der)
	for _, c := range a.chain {
		if !bytes.Equal(c.RawIssuer, c.RawSubject) {
			chain = append(chain, EncodeCertificates(c)...)
		}
	}
	return chain, nil
}

var dnsName = regexp.MustCompile(`^[\w-]{1,63}(\.[\w-]{1,63})*$`)

func addName(c *x509.Certificate, name string) error {
	if ip := net.ParseIP(name); ip != nil {
		c.IPAddresses = append(c.IPAddresses, ip)
		return nil
	}
	if dnsName.MatchString(name) {
		c.DNSNames = append(c.DNSNames, strings.ToLower(name))
		return nil
	}
	// host:port parses as a URI too, but is always a slip.
	if uri, err := url.Parse(name); err == nil && uri.IsAbs() && uri.Host+strings.Trim(uri.Opaque, "0123456789") != "" {
		c.URIs = append(c.URIs, uri)
		return nil
	}
	return fmt.Errorf("%q is not a DNS name, an IP address or a URI; leave out any port or wildcard", name)
}

func savePair(certFile string, chain []byte, keyFile string, key crypto.Signer) error {
	der, err := x509.MarshalPKCS8PrivateKey(key)
	if err != nil {
		return err
	}
	if certFile == keyFile {
		return replace(certFile, append(chain, encode(keyBlock, der)...), secretMode)
	}
	if err := replace(keyFile, encode(keyBlock, der), secretMode); err != nil {
		return err
	}
	return replace(certFile, chain, publicMode)
}
