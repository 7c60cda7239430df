package certs

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"
)

// Identity is a certificate, the intermediates above it, and its private key.
type Identity struct {
	pair  tls.Certificate
	chain []*x509.Certificate
}

// LoadIdentity reads a certificate, followed by any intermediates, and its
// unencrypted key. The two may be in one file. An expired certificate loads:
// whether it will do is for the peer to say.
func LoadIdentity(certFile, keyFile string) (*Identity, error) {
	chain, err := ReadCertificates(certFile)
	if err != nil {
		return nil, err
	}
	data, err := os.ReadFile(keyFile)
	if err != nil {
		return nil, err
	}
	blocks, err := decode(data, keyBlock)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", keyFile, err)
	}
	key := blocks[0]
	if strings.Contains(key.Type+key.Headers["Proc-Type"], "ENCRYPTED") {
		return nil, fmt.Errorf("%s: the key has a passphrase; write a copy without one with `openssl pkey`", keyFile)
	}
	pair, err := tls.X509KeyPair(EncodeCertificates(chain...), pem.EncodeToMemory(key))
	if err != nil {
		return nil, fmt.Errorf("%s is not the key of the first certificate in %s: %w", keyFile, certFile, err)
	}
	return &Identity{pair: pair, chain: chain}, nil
}

// Chain returns the certificates that the identity presents, its own first.
func (i *Identity) Chain() []*x509.Certificate { return slices.Clone(i.chain) }

// NotAfter returns when the first certificate of the chain to expire does so.
func (i *Identity) NotAfter() time.Time { return firstExpiry(i.chain) }

func firstExpiry(chain []*x509.Certificate) time.Time {
	return slices.MinFunc(chain, func(a, b *x509.Certificate) int { return a.NotAfter.Compare(b.NotAfter) }).NotAfter
}
